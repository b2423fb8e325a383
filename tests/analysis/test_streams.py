"""One data stream's figures, from traces whose truth is known."""

import math

from emulation.analysis.streams import Route, StreamHistory
from tests.analysis.traces import START, datagrams, window


def outcome(records, during=None, now=107.0):
    history = StreamHistory(during or window(), START, 0.005)
    for record in records:
        history.add(record)
    return history.outcome(Route("A", "B"), 1, now)


def test_when_nothing_happens_five_seconds_hold_a_thousand_and_the_gap_is_one_interval():
    found = outcome(datagrams())
    assert (found.sent, found.lost, found.gap_ms) == (1000, 0, 5)


def test_a_wire_that_is_dead_for_300_ms_loses_sixty():
    found = outcome(datagrams(lost=(100, 100.3)))
    assert (found.sent, found.lost, found.gap_ms) == (1000, 60, 305)


def test_a_stream_that_died_has_no_gap_and_its_losses_so_far():
    found = outcome(datagrams(lost=(101, math.inf)))
    assert (found.sent, found.lost, found.gap_ms) == (1000, 800, None)


def test_a_fault_is_not_blamed_for_the_next_ones_losses():
    first = outcome(datagrams(lost=(102, 104)), window(100, 102, next_is_a_fault=True))
    second = outcome(datagrams(lost=(102, 104)), window(102, 105, after=100))
    assert (first.lost, first.gap_ms) == (0, 5)
    assert (second.lost, second.gap_ms) == (400, 2005)


def test_a_stream_that_the_next_fault_kills_is_dead_under_that_fault_alone():
    first = outcome(datagrams(lost=(102, math.inf)), window(100, 102, next_is_a_fault=True))
    second = outcome(datagrams(lost=(102, math.inf)), window(102, 105, after=100))
    assert (first.gap_ms, second.gap_ms) == (5, None)


def test_datagrams_that_overtake_each_other_make_no_gap():
    records = list(datagrams())
    records[300] = records[300]._replace(arrived_at=records[302].arrived_at + 0.001)
    found = outcome(records)
    assert (found.lost, found.gap_ms) == (0, 10)
