"""The benchmarks keep the worst outcome, and pass on nothing that they did not measure."""

import math
from types import SimpleNamespace

from benchmarks.testbed_common import Scorecard
from benchmarks.testbed_failover import above_floor_ms, gap_ms


def test_only_the_floor_is_subtracted_and_a_switch_with_no_new_master_is_infinite():
    rows = [
        SimpleNamespace(switch="a", failover_ms=100, floor_ms=30, rerouting_ms=600),
        SimpleNamespace(switch="b", failover_ms=None, floor_ms=None, rerouting_ms=None),
    ]
    found = above_floor_ms(SimpleNamespace(switches=rows), ["a", "b", "forgotten"])
    assert found == {"a": 70, "b": math.inf, "forgotten": math.inf}


def test_a_stream_that_only_the_healing_revived_is_dead():
    assert gap_ms(SimpleNamespace(gap_ms=40, until_healed=False)) == 40
    assert gap_ms(SimpleNamespace(gap_ms=40, until_healed=True)) == math.inf
    assert gap_ms(SimpleNamespace(gap_ms=None, until_healed=False)) == math.inf


def test_a_target_is_missed_by_outcomes_that_never_ended_and_by_no_outcome():
    def status(values):
        card = Scorecard()
        card("gap", values, 50)
        return card.status

    assert [status(values) for values in ([1, 2], [1, math.inf], [])] == [0, 1, 1]
