"""Rounds of latency and of steady load, from traces whose truth is known."""

import pytest

from emulation.trace import marks
from emulation.trace.records import Event
from istn.figures.responses import responses
from tests import ring
from tests.analysis.traces import Trace, planned


def latency(trace, samples=4):
    number = trace.number()
    trace.add(marks.LatencyBegun(101.1, number, samples), marks.Ended(103, number))
    return trace.run()


def test_every_switch_has_its_first_samples_beside_the_prediction():
    run = latency(Trace().add(marks.MachineRead(102, 30, 100, {100: 99})))
    assert {row.switch: row.controller for row in run.latency} == ring.MASTERS
    for row in run.latency:
        assert (row.rtt_ms, row.lost) == ((8,) * 4, 0)
        assert row.predicted_rtt_ms == pytest.approx(ring.RTT_MS[row.switch])
    assert (run.instrument.cpu_percent, run.instrument.busy) == (30, [])


def test_a_switch_that_stops_answering_keeps_its_row_and_one_with_no_master_has_none():
    run = latency(Trace().silent("C", 101.6).silent("G", 100))
    found = {row.switch: (len(row.rtt_ms), row.lost) for row in run.latency}
    assert found["C"] == (2, 2) and "G" not in found


def test_a_round_under_a_fault_names_it_and_is_not_the_runs_latency():
    trace = Trace().silent("B", 100)
    trace.fault("node-down:B")
    run = latency(trace)
    [found] = run.latency_rounds
    assert ([fault.kind for fault in found.faults], found.powered_off) == (["node-down"], ("B",))
    assert run.latency == []


def steady(trace):
    number = trace.number()
    trace.add(marks.LoadBegun(100.0, number, 100, 2), marks.Ended(106, number))
    run = trace.add(marks.ProcessorsUsed(102, number, {"A": 0.5})).run()
    [found] = run.load
    return found, next(row for row in found.switches if row.switch == "B"), run


def test_a_load_that_is_all_answered():
    trace = Trace(setting=planned(controller_rate_per_s=400)).flows(99, 103, 0.008)
    found, row, run = steady(trace.add(Event("A", "served", 101.9, amount=200)))
    assert (row.response_ms, row.sent) == ((8.0,) * 200, 200)
    assert (found.sent_per_s, found.master_changes, found.busy) == (100, 0, ())
    a = found.controllers[0]
    assert (a.answered_per_s, a.utilisation, a.cpu_percent, a.dropped) == (100, 0.25, 25, 0)
    assert [(p.cause, p.shown_in, p.flows_sent) for p in run.periods] == [
        ("ready", None, 100),
        ("load", "load", 200),
        ("rest", None, 100),
    ]


def test_requests_that_a_queue_dropped_are_told_from_those_that_the_machine_lost():
    trace = Trace().flows(100, 101.5, 0.008).flows(101.5, 102, None).claim("E", "C", 101)
    found, row, _ = steady(trace.add(Event("A", "dropped", 101.5, amount=30)))
    assert (row.sent, row.unanswered, found.controllers[0].dropped) == (200, 50, 30)
    assert found.busy == ("20 of 200 requests were lost outside the controllers' queues",)
    assert found.master_changes == 1


def test_hosts_that_fall_behind_are_noticed_and_their_lateness_is_no_response_time():
    found, row, _ = steady(Trace().flows(100, 101, 0.008).flows(101, 102, 0.008, late_s=0.505))
    assert found.sent_per_s == pytest.approx(75, abs=0.5)
    assert found.busy == ("50% of the requests left over 10 ms late",)
    assert set(row.response_ms) == {8.0}


def test_the_predicted_mean_is_of_the_same_requests_as_the_measured_one():
    trace = Trace().silent("B", 100.5).flows(100, 102, 0.010, source="C")
    trace.flows(100, 100.5, 0.008).flows(100.5, 102, None).fault("node-down:B", at=100.5)
    trace.add(marks.LoadBegun(100.0, number := trace.number(), 50, 2), marks.Ended(106, number))
    found = responses(trace.run().load[0].switches)
    assert found.powered_off == 150
    # Each took just the round trip that the model gives.
    assert (found.mean_answered_ms, found.predicted_ms) == pytest.approx((9.6, 9.6))
