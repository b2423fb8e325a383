import pytest

from benchmarks.chaos import chaos
from benchmarks.witness import Witness

pytestmark = pytest.mark.side_by_side


def test_mastership_holds_under_random_faults(testbed):
    *_, tally = testbed._session.remote.stream(chaos, 10, 4)
    assert tally["broken_rules"] == []
    assert tally["faults"] == 10 and tally["writes"] > 0


def test_the_witness_notices_a_write_from_an_equal_connection():
    witness = Witness()
    for message in ("received: OFPT_HELLO (OF1.3)", "received: OFPT_FLOW_MOD (OF1.3) ADD"):
        witness.read(f"2026-01-01T00:00:00Z|00001|vconn|DBG|tcp:10.2.0.1:6653: {message}")
    assert len(witness.broken_rules) == 1
