from tests.placement.conftest import agis, istn  # noqa: F401
