"""Figures of load, from traces written by hand."""

import pytest

from emulation.analysis.load import LoadTimeline, SteadyLoad
from emulation.analysis.trace import Event, Flow
from tests.analysis.traces import claim, moments, window

HOLDERS = {"s": claim("A", "s", 1.0, 1)[0]}


def flows(start, end, took_s, *, late_s=0.0):
    """One every 10 ms. With no `took_s`, none is answered."""
    return [
        Flow("s", None, at, at + late_s, took_s and at + late_s + took_s)
        for at in moments(start, end, 0.01)
    ]


def steady(*records):
    found = SteadyLoad(HOLDERS)
    found.start, found.end = 100.0, 102.0
    for record in records:
        found.add(record)
    return found


def test_a_load_that_is_all_answered():
    found = steady(*flows(99, 103, 0.008))
    assert found.response_ms("s") == (8.0,) * 200
    assert (found.sent_per_s, found.answered_per_s("s")) == (100, 100)
    assert (found.lost_elsewhere, found.master_changes, found.punctuality.signs()) == (0, 0, [])


def test_requests_that_a_queue_dropped_are_told_from_those_that_the_machine_lost():
    dropped = Event("A", "dropped", 101.5, amount=30)
    found = steady(*flows(100, 101.5, 0.008), *flows(101.5, 102, None), dropped)
    assert (len(found.requests["s"]), len(found.response_ms("s"))) == (200, 150)
    assert (found.dropped["A"], found.lost_elsewhere) == (30, 20)


def test_hosts_that_fall_behind_are_noticed_and_their_lateness_is_no_response_time():
    found = steady(*flows(100, 101, 0.008), *flows(101, 102, 0.008, late_s=0.505))
    assert found.sent_per_s == pytest.approx(75, abs=0.5)
    assert found.punctuality.signs() == ["50% of the requests left over 10 ms late"]
    assert set(found.response_ms("s")) == {8.0}


def timeline(*records):
    found = LoadTimeline(window(100, 102), HOLDERS)
    for record in records:
        found.add(record)
    return list(found.slices())


def test_a_fault_that_does_nothing_leaves_the_timeline_level():
    slices = timeline(*flows(97, 103, 0.008))
    assert [each.at_s for each in slices] == [n / 4 for n in range(-8, 8)]
    assert {(s.controller, s.sent, s.unanswered, s.median_ms, s.dropped) for s in slices} == {
        ("A", 25, 0, 8.0, 0)
    }


def test_a_crash_shows_as_unanswered_requests_and_then_as_the_standbys_time():
    slices = timeline(
        claim("B", "s", 100.5, 2)[0],
        *flows(98, 100, 0.008),
        *flows(100, 100.5, None),
        *flows(100.5, 102, 0.3),
        Event("B", "dropped", 101.8, amount=4),
    )
    shown = [(s.controller, s.unanswered, s.median_ms, s.dropped) for s in slices]
    before, silent, taken_over = ("A", 0, 8.0, 0), ("A", 25, None, 0), ("B", 0, 300.0, 0)
    assert shown == [before] * 8 + [silent] * 2 + [taken_over] * 5 + [("B", 0, 300.0, 4)]


def test_a_day_long_window_has_few_slices():
    found = LoadTimeline(window(100, 86_500), HOLDERS)
    for at in range(100, 86_500, 3):
        found.add(Flow("s", None, at, at, at + 0.008))
    slices = list(found.slices())
    assert len(slices) < 1000
    assert sum(each.sent for each in slices) == 28_800
