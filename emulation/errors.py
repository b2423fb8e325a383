"""The exception for a testbed that could not do what was asked."""

from topologies.errors import IstnError

__all__ = ["TestbedError"]


class TestbedError(IstnError):
    """The testbed failed; commands exit with status 1."""

    __test__ = False  # pytest would take it for a test class by its name.
