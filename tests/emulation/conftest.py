import pytest

from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from tests import ring


@pytest.fixture(scope="session")
def plan():
    return make_plan(ring.placement(), Options())
