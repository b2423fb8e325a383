"""Figures under a moving sky. It starts at 100 s from t = 480 s of orbit, at speed 10.

So Ponta Delgada hands over at about 104.4 s, and Porto at 105.9 s.
"""

import functools
import math
from dataclasses import astuple

from emulation.plan.options import MotionOptions, Options
from emulation.plan.planner import make_plan
from emulation.trace import marks
from emulation.trace.records import Request
from istn.figures.catalogue import FIGURES
from istn.words import handover_loss, handover_outage
from tests import sky
from tests.analysis.traces import Trace, rows

ISLAND = ["Ponta Delgada", "Angra"]


@functools.cache
def setting():
    placement = sky.placement()
    return placement, make_plan(placement, Options(motion=MotionOptions(duration_s=100, speed=10)))


def moving(end=113.0, quick=()):
    return Trace(end, quick=quick, setting=setting()).add(marks.SkyStarted(99.0, 100.0))


def apart(trace, from_at, until=None):
    trace.add(marks.SkyChanged(from_at, 0, 0, out_of_contact=tuple(ISLAND)))
    return trace.add(marks.SkyChanged(until, 0, 0)) if until else trace


def watched(trace, duration_s=100):
    number = trace.number()
    trace.add(marks.WatchBegun(99.5, number, 100.0, duration_s), marks.Ended(trace.end, number))
    return number


def of_angra(trace):
    watched(trace)
    found = trace.run().motion
    lists = found.outages, found.out_of_contact
    return tuple([astuple(each)[1:] for each in some if each.switch == "Angra"] for some in lists)


def test_when_nothing_happens_there_is_nothing_to_report():
    trace = moving()
    watched(trace)
    found = trace.run().motion
    assert found.outages == found.out_of_contact == found.master_changes == found.busy == []
    assert (found.start_s, found.end_s, found.rtt_max_ms) == (480, 580, 8)
    assert found.echoes == 40 * len(trace.plan.sites)


def test_a_silence_with_a_path_is_an_outage_and_one_that_never_ends_has_no_length():
    assert of_angra(moving().silent(["Angra"], 103, 103.75)) == ([(510.08, 750, False)], [])
    assert of_angra(moving().silent(["Angra"], 103)) == ([(510.08, None, False)], [])


def test_a_silence_with_no_path_is_no_outage():
    found = of_angra(apart(moving(), 103.2, 106).silent(ISLAND, 103.2, 107.25))
    assert found == ([], [(512, 540, 1258)])


def test_going_out_of_contact_does_not_hide_a_silence_that_began_before():
    found = of_angra(apart(moving(), 104).silent(ISLAND, 101.5))
    assert found == ([(495.08, None, True)], [(520, None, None)])


def test_a_pass_without_an_answer_is_told_from_one_with():
    trace = apart(apart(moving(), 100, 102), 103, 107).silent(ISLAND, 100, 108.5)
    assert of_angra(trace) == ([], [(480, 500, None), (510, 550, 1508)])


def test_the_worst_round_trip_is_of_all_echoes_and_not_only_of_the_samples():
    trace = moving(quick=["Angra"]).add(
        Request("Lisboa", "Angra", "echo", 103.001, 0.01, 104.728, True)
    )
    watched(trace)
    run = trace.run()
    assert max(sample.rtt_ms for sample in run.motion.samples) == 8
    assert FIGURES["motion_rtt_max_ms"].of(run).value == 1727


def test_a_killed_watch_keeps_its_changes_of_master():
    trace = moving().claim("Madrid", "Porto", 101).claim("Lisboa", "Porto", 102)
    watched(trace)
    found = trace.run(killed_at=103).motion
    assert [(c.t_s, c.new_master, c.planned) for c in found.master_changes] == [
        (490, "Madrid", False),
        (500, "Lisboa", False),
    ]
    assert found.end_s < 510


def test_two_watches_are_one_with_the_time_between_them():
    trace = moving()
    for from_at in (100.0, 106.0):
        number = trace.number()
        trace.add(marks.WatchBegun(from_at - 0.5, number, from_at, 20))
        trace.add(marks.Ended(from_at + 3, number))
    found = trace.run().motion
    assert (found.start_s, found.end_s, found.unwatched_s) == (480, 560, 40)
    assert found.echoes == 16 * len(trace.plan.sites)


def handovers(trace, exposed, *lost):
    watch = watched(trace)
    for index in (0, 1):
        number = trace.number()
        trace.add(marks.HandoverArmed(99.6, number, watch, index, exposed))
        trace.add(marks.Ended(112.99, number))
        if exposed and not index:
            trace.stream(number, *lost, ends=("Ponta Delgada", "Porto"), start=99.6)
    trace.records.sort(key=lambda each: isinstance(each, marks.Ended) and each.at)
    return trace.run()


def test_a_handover_that_a_kill_cut_short_is_not_said_to_have_never_ended():
    trace = moving(113.0, ["Angra"]).silent(["Angra"], 104.5)
    handovers(trace, ("Angra",), (104.5, math.inf))
    [found] = trace.run(killed_at=105.8).motion.handovers
    assert (found["interrupted"], found["outage_ms"]) == (True, None)
    assert "never" not in handover_outage(found) + handover_loss(found)


def test_each_outage_is_counted_at_one_handover():
    trace = moving(113.0, ["Angra"]).silent(["Angra"], 104.5, 105).silent(["Angra"], 106, 106.2)
    first, second = handovers(trace, ("Angra",), (104.5, 104.8)).motion.handovers
    assert (first["outage_ms"], first["lost"], first["measured"]) == (500, 60, True)
    assert (second["outage_ms"], second["lost"]) == (200, None)


def test_a_handover_that_no_switch_used_is_not_measured():
    run = handovers(moving(), ())
    assert [(h["measured"], h["outage_ms"]) for h in run.motion.handovers] == [(False, None)] * 2
    assert [period.cause for period in run.periods].count("handover") >= 2


def test_an_island_that_a_fault_cut_off_lost_control_though_it_then_left_contact():
    trace = apart(moving(107), 102).silent(ISLAND, 100.5)
    number = trace.fault("gateway-down:Ponta Delgada", ISLAND, at=100.5)
    run = trace.stream(number, (100.5, math.inf), ends=("Ponta Delgada", "Porto")).run()
    [report] = run.faults
    for row in map(rows(report).get, ISLAND):
        assert (row.lost_control, row.new_master, row.out_of_contact) == (True, None, True)
    [stream] = report.streams
    assert (stream.sent, stream.lost, stream.out_of_contact, stream.gap_ms) == (300, 300, 600, None)
    assert FIGURES["never_recovered"].of(run).value == 2


def test_a_harmless_fault_is_not_blamed_for_an_island_that_leaves_contact():
    trace = apart(moving(107), 102).silent(ISLAND, 102).flows(101, 101.9, 0.008, source="Angra")
    number = trace.fault("controller-crash:Madrid", (), at=100.5)
    trace.stream(number, (102, math.inf), ends=("Ponta Delgada", "Porto"))
    report = trace.flows(102, 103, None, source="Angra").report()
    assert (report.switches, set(report.out_of_contact)) == ((), set(ISLAND))
    assert [(stream.lost, stream.gap_ms) for stream in report.streams] == [(0, 5)]
    assert (report.flows.unanswered, report.flows.out_of_contact) == (100, 100)


def test_a_load_that_an_island_leaves_is_not_the_machines_fault():
    trace = apart(moving(107), 101).silent(ISLAND, 101)
    trace.flows(100, 101, 0.008, source="Angra").flows(101, 102, None, source="Angra")
    trace.add(marks.LoadBegun(100.0, number := trace.number(), 50, 2), marks.Ended(106, number))
    [found] = trace.run().load
    [row] = (row for row in found.switches if row.sent)
    assert (row.unanswered, row.out_of_contact, found.busy) == (100, 100, ())
