"""These tests run real Mininet, Open vSwitch, FRR and controllers, and so need root."""

import pytest

from tests import ring
from tests.retry import note_earlier_marks, pytest_itemcollected, pytest_runtest_makereport  # noqa: F401
from tests.testbed.checks import deployed


@pytest.fixture(scope="module")
def _deployed(tmp_path_factory):
    with deployed(ring.placement(), out=tmp_path_factory.mktemp("run")) as testbed:
        yield testbed


@pytest.fixture
def testbed(_deployed):
    """The ring, shared by a module's tests and healed after each."""
    yield _deployed
    _deployed.heal()
