"""A switch's watch, on traces written by hand. The clock starts at 100 s, and runs at speed 10."""

import math
from dataclasses import astuple

from emulation.analysis.motion import Gap, Track
from emulation.analysis.trace import Event, Request
from emulation.plan.motion import Clock


def watched(answers_at, *no_path, until_at=110.0):
    holder = Event("A", "master", 90.0, "s", 1)
    track = Track("s", Clock(100.0, 0.0, 10.0), (100.0, until_at), no_path, holder)
    for at in answers_at:
        track.add(Request("A", "s", "echo", at - 0.05, 0.5, at, True))
    track.end(until_at + 5)
    return [astuple(o)[1:] for o in track.outages], [astuple(g)[1:] for g in track.out_of_contact]


def steady(start, end):
    return [start + n / 2 for n in range(round(2 * (end - start)) + 1)]


def test_a_switch_that_keeps_answering_has_nothing_to_report():
    assert watched(steady(99, 110.5)) == ([], [])


def test_a_silence_with_a_path_is_an_outage_of_its_length():
    assert watched(steady(99, 103) + steady(104.25, 111.25)) == ([(35.0, 750.0)], [])


def test_one_that_never_ends_has_no_length():
    assert watched(steady(99, 103)) == ([(35.0, None)], [])


def test_a_silence_with_no_path_is_no_outage():
    found = watched(steady(99, 103) + steady(107.25, 111.25), Gap(103.2, 106))
    assert found == ([], [(32.0, 60.0, 1250.0)])
    assert watched([], Gap(-math.inf, math.inf)) == ([], [(0.0, None, None)])


def test_a_gap_does_not_hide_a_silence_that_began_before_it():
    assert watched(steady(99, 101), Gap(104, math.inf)) == ([(15.0, 2500.0)], [(40.0, None, None)])


def test_a_pass_without_an_answer_is_told_from_one_with():
    found = watched(steady(108.5, 111), Gap(-math.inf, 102), Gap(103, 107))
    assert found == ([], [(0.0, 20.0, None), (30.0, 70.0, 1500.0)])
