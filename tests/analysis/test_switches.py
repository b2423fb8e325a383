"""What a fault did to switches, from traces whose truth is known."""

import random

import pytest

from emulation.analysis.findings import Analysis
from emulation.trace import marks
from emulation.trace.records import Event, Request
from tests import ring
from tests.analysis.traces import INTERVAL_S, Trace, moments, rows


def cut(trace):
    trace.fault()
    return rows(trace.report())["B"]


def crash(trace, on_path="AB"):
    trace.fault("controller-crash:A", on_path)
    return trace.report()


@pytest.mark.parametrize("rtt_s", [0.0, 0.008, 0.245])
def test_when_nothing_happens_distance_adds_to_the_first_answer_and_not_to_the_outage(rtt_s):
    trace = Trace(rtt_s=rtt_s)
    trace.fault()
    report = trace.report()
    [found] = report.switches
    assert (found.outage_ms, found.master_changes, found.lost_control) == (0, 0, False)
    assert (found.on_path, found.new_master, found.failover_ms) == (True, "A", None)
    assert found.first_answer_ms == 10 + rtt_s * 1000
    assert report.detection_ms is report.topology_change_ms is report.total_loss is None
    assert (report.window_s, report.stall_ms, report.busy, report.flows) == (5, 0, (), None)


@pytest.mark.parametrize("rtt_s", [0.008, 0.245])
def test_a_silence_of_300_ms_is_an_outage_of_300_ms(rtt_s):
    found = cut(Trace(rtt_s=rtt_s).silent("B", 100, 100.3))
    assert (found.outage_ms, found.master_changes, found.lost_control) == (300, 0, True)


def test_the_longest_silence_counts_though_the_first_answer_came_at_once():
    found = cut(Trace().silent("B", 100.5, 100.6).silent("B", 101, 103))
    assert (found.outage_ms, found.first_answer_ms) == (2000, 18)
    assert found.control_back_ms is None
    assert found.outage_from_ms == 1008  # The last answer before it came at 100.998.


def test_the_outage_that_began_with_the_fault_is_timed_from_it_though_a_later_one_is_longer():
    found = cut(Trace(rtt_s=0.245).silent("B", 100, 100.3).silent("B", 103, 103.4))
    assert (found.control_back_ms, found.outage_ms) == (545, 400)


def test_a_reply_that_was_already_under_way_is_not_the_first_answer():
    assert cut(Trace().silent("B", 100, 100.08)).first_answer_ms == 88


def test_a_role_reply_ends_an_outage_and_is_the_failover():
    found = rows(crash(Trace().silent("B", 100, 100.05).claim("E", "B", 100.05)))["B"]
    assert (found.old_master, found.new_master, found.master_changes) == ("A", "E", 1)
    # The last answer came at 99.998, so the next was due at 100.008.
    assert (found.failover_ms, found.outage_ms) == (50, 42)
    assert (found.floor_ms, found.predicted_rtt_ms, found.rtt_ms) == (9 + 26, 26, (8,) * 20)


def test_there_and_back_is_two_changes():
    found = cut(Trace().claim("E", "B", 100.1).claim("A", "B", 100.4))
    assert (found.new_master, found.master_changes, found.failover_ms) == ("A", 2, None)
    assert found.takeovers == (("E", 100), ("A", 400))


def test_a_master_that_raises_its_own_generation_is_no_change():
    assert cut(Trace().claim("A", "B", 100.1)).master_changes == 0


def test_claims_stand_in_the_order_in_which_the_switch_took_them():
    late_reply = Event("D", "master", 102.0, "B", generation=8, asked_at=100.1)
    after_restart = Event("A", "master", 103.0, "B", generation=1, asked_at=102.9)
    found = cut(Trace().claim("E", "B", 100.5, generation=9).add(late_reply, after_restart))
    assert [master for master, _ in found.takeovers] == ["D", "E", "A"]


def test_a_late_reply_to_the_old_master_is_no_change_in_any_period():
    late_reply = Event("A", "master", 102.0, "B", generation=8, asked_at=100.1)
    trace = Trace().claim("E", "B", 100.5, generation=9).add(late_reply)
    assert sum(period.master_changes for period in trace.run().periods) == 1


def test_answers_to_a_standby_do_not_end_an_outage():
    to_standby = Request("E", "B", "echo", 101.0, INTERVAL_S, 101.01, as_master=False)
    found = cut(Trace().silent("B", 100).add(to_standby))
    assert found.new_master is found.outage_ms is found.first_answer_ms is found.floor_ms is None
    assert found.lost_control


def test_a_switch_that_answers_and_then_dies_never_recovered():
    found = cut(Trace().silent("B", 101))
    assert (found.first_answer_ms, found.outage_ms, found.new_master) == (18, None, None)


def test_what_the_model_did_not_foresee_is_reported_too():
    trace = Trace().claim("A", "C", 100.3).silent("E", 100)
    trace.fault(on_path="")
    found = {s: (row.on_path, row.new_master) for s, row in rows(trace.report()).items()}
    assert found == {"C": (False, "A"), "E": (False, None)}


def test_a_switch_that_is_powered_off_is_named_so_and_has_no_outage():
    trace = Trace().silent("B", 100, 104.5)
    trace.fault("node-down:B", healed=103)
    run = trace.run()
    [found] = run.faults[0].switches
    assert (found.powered_off, found.lost_control, found.outage_ms) == (True, False, None)
    assert [period.powered_off for period in run.periods] == [(), ("B",), ()]
    assert not any(period.lost_control for period in run.periods)


def test_a_switch_that_has_power_again_and_stays_silent_never_recovered():
    trace = Trace(end=135, quick="").silent("B", 100)
    trace.fault("node-down:B", healed=103)
    assert [period.never_recovered for period in trace.run().periods] == [(), (), ("B",)]


def two_faults(trace):
    trace.fault(at=100)
    trace.fault("link-down:F,G", at=102)
    return trace.run().faults


def test_a_silence_belongs_whole_to_the_fault_under_which_it_began():
    first, second = two_faults(Trace().silent("B", 101, 103).claim("E", "B", 103))
    first, second = rows(first)["B"], rows(second)["B"]
    assert (first.outage_ms, first.master_changes) == (1992, 1)
    assert (second.outage_ms, second.master_changes, second.old_master) == (0, 0, "E")


def test_a_switch_that_an_older_fault_keeps_silent_is_named_and_not_counted_again():
    first, second = two_faults(Trace().silent("B", 100))
    assert rows(first)["B"].new_master is None
    assert (second.switches, second.already_silent, second.other_faults) == ((), ("B",), 1)


def test_each_silence_is_counted_under_exactly_one_of_two_faults():
    chance = random.Random(1)
    for begins in [102, *(chance.randrange(10_000, 10_400) / 100 for _ in range(15))]:
        length_ms = chance.randrange(5, 100) * 10
        faults = two_faults(Trace().silent("B", begins, round(begins + length_ms / 1000, 6)))
        found = [rows(fault)["B"].outage_ms for fault in faults]
        assert found == ([0, length_ms] if begins > 101.96 else [length_ms, 0])


def test_a_silence_that_only_healing_ended_says_so():
    trace = Trace().silent("B", 100, 102.5).claim("E", "B", 102.5)
    trace.fault(healed=102)
    run = trace.run()
    found = rows(run.faults[0])["B"]
    assert (found.outage_ms, found.until_healed, found.master_changes) == (2492, True, 1)
    assert [period.master_changes for period in run.periods] == [0, 1, 0]


def test_a_long_fault_answers_for_the_time_after_a_short_one_inside_it():
    trace = Trace().silent("B", 103, 103.5)
    trace.fault(at=100, healed=105)
    trace.fault("link-down:F,G", at=100.2, healed=100.4)
    long, short = trace.run().faults
    assert (long.window_s, rows(long)["B"].outage_ms) == (4.8, 500)
    assert (short.window_s, rows(short)["B"].outage_ms) == (0.2, 0)


def test_what_happens_after_a_healing_is_in_a_period_of_its_own():
    trace = Trace().silent("B", 103, 103.5)
    trace.fault(healed=102)
    run = trace.run()
    assert rows(run.faults[0])["B"].outage_ms == 0
    assert [(p.from_s, p.to_s, p.cause, p.shown_in, p.outage_max_ms) for p in run.periods] == [
        (0, 100, "ready", None, 0),
        (100, 102, "injection", "faults", 0),
        (102, 107, "healing", None, 500),
    ]


def test_a_fault_that_was_over_before_a_probe_was_due_is_not_measured():
    trace = Trace(quick="")
    trace.fault(at=100.05, healed=100.1)
    run = trace.run()
    [found] = run.faults[0].switches
    assert (found.outage_ms, found.new_master, found.lost_control) == (None, "A", False)
    assert (run.periods[1].outage_max_ms, run.periods[1].never_recovered) == (None, ())


def test_faults_that_start_together_each_take_their_own_switches_and_requests():
    trace = Trace().silent("BC", 100, 100.5).silent("G", 101, 102)
    trace.flows(100, 101, None).flows(100, 100.5, None, source="G")
    trace.faults("link-down:C,D", "link-down:A,B", on_path=["C", "B"])
    first, second = trace.run().faults
    assert (set(rows(first)), first.flows.unanswered) == ({"C", "G"}, 50)
    assert (set(rows(second)), second.flows.unanswered) == ({"B"}, 100)


def test_detection_is_the_first_news_of_this_fault_and_of_no_other():
    news = (
        Event("D", "suspected", 99.5, peer="A"),
        Event("D", "suspected", 100.01, peer="E"),
        Event("E", "suspected", 100.02, peer="A"),
        Event("D", "suspected", 100.03, peer="A"),
        Event("D", "links", 100.04, down=[3]),
        Event("D", "links", 100.06, down=[0, 3]),
    )
    assert crash(Trace().add(*news)).detection_ms == 20
    trace = Trace().add(*news)
    trace.fault()
    assert trace.report().detection_ms == trace.report().topology_change_ms == 60


def test_a_frozen_controllers_pause_is_no_stall_of_the_machine():
    pauses = Event("A", "paused", 103, duration_ms=3000), Event("D", "paused", 101, duration_ms=70)
    trace = Trace().add(*pauses)
    trace.fault("controller-freeze:A", healed=102.99)
    run = trace.run()
    assert run.faults[0].stall_ms == 70
    assert [period.stall_ms for period in run.periods] == [0, 70, 0]


def test_a_stall_of_the_machine_marks_the_fault_that_it_fell_in():
    trace = Trace().add(marks.Stalled(99.5, 300, 0), marks.Stalled(101, 40, 1))
    trace.fault()
    assert trace.report().busy == ("part of the testbed stalled for 40 ms",)


def test_total_loss_needs_every_switch_to_be_silent_and_names_its_cause():
    assert crash(Trace().silent("ABCDEFG", 100)).total_loss is None
    trace = Trace().silent(ring.MASTERS, 102)
    for at, kind in ((100, "crash:D"), (101, "freeze:E"), (102, "crash:A")):
        trace.fault(f"controller-{kind}", at=at)
    found = [fault.total_loss for fault in trace.run().faults]
    assert found == [None, None, "every controller was down or frozen"]


def test_a_total_loss_counts_even_if_it_ends_but_silences_in_turn_are_none():
    assert crash(Trace().silent(ring.MASTERS, 100, 101.5)).total_loss
    in_turn = Trace().silent(ring.MASTERS.keys() - "A", 100, 101.5).silent("A", 102, 104)
    assert crash(in_turn).total_loss is None


def test_a_route_that_left_a_lossy_link_has_no_prediction():
    found = []
    for routes in ([], [marks.Rerouted(102, ("B",)), marks.Rerouted(105.5, ("B",))]):
        trace = Trace().add(*routes)
        trace.fault("link-degrade:A,B:loss=40")
        found += [(row.predicted_rtt_ms, row.rerouting_ms) for row in trace.report().switches]
    assert found == [(8, None), (None, 2000)]


@pytest.mark.parametrize(("late_s", "slow_s"), [(0, 0), (0.04, 0), (0, 0.04)])
def test_an_outage_that_is_a_late_probe_is_marked_and_a_slow_answer_is_not(late_s, slow_s):
    trace = Trace().silent("B", 101)
    for at in moments(101 + late_s, 107, INTERVAL_S):
        trace.add(Request("A", "B", "echo", at, INTERVAL_S, round(at + 0.008 + slow_s, 6), True))
    trace.fault("link-down:F,G", on_path="")
    report = trace.report()
    assert [each.outage_ms for each in report.switches] == ([40] if late_s or slow_s else [])
    late = ("a controller stalled, and sent an echo 40 ms late",)
    assert report.busy == (late if late_s else ())


def test_a_killed_run_gives_the_fault_that_was_under_way():
    trace = Trace(quick="BG").silent("B", 100.5)
    trace.fault()
    run = trace.run(killed_at=102.01)
    [report] = run.faults
    assert (report.interrupted, report.window_s, rows(report)["B"].lost_control) == (True, 2, True)
    assert run.periods[-1].to_s == 102


def test_a_harmless_fault_just_after_a_crash_is_not_given_its_outages():
    trace = Trace().silent("B", 100.02, 100.07).claim("E", "B", 100.07)
    trace.fault("controller-crash:A", at=100)
    trace.fault("link-degrade:F,G", on_path="G", at=100.01)
    crash, harmless = trace.run().faults
    assert (rows(crash)["B"].lost_control, rows(crash)["B"].new_master) == (True, "E")
    assert "B" not in rows(harmless)


def test_an_outage_that_begins_within_noise_of_the_fault_is_timed_from_the_fault():
    trace = Trace().silent("B", 100.015, 100.5)
    trace.fault()
    assert rows(trace.report())["B"].control_back_ms == 508


def test_an_old_answer_from_a_dying_connection_ends_no_outage():
    trace = Trace().silent("B", 100, 104.5).add(Request("A", "B", "echo", 100, 0.01, 103.5, True))
    trace.fault()
    assert rows(trace.report())["B"].outage_ms == 4500


def test_of_two_healings_of_one_fault_the_first_counts():
    trace = Trace(end=110)
    number = trace.fault(healed=103)
    trace.records.remove(marks.Ended(110, number))
    trace.add(marks.Ended(104, number))
    trace.add(marks.Restored(105, (number,), 2.0), marks.Restored(106, (number,), 3.0))
    assert trace.report().restored_s == 2


def test_a_role_reply_does_not_make_slow_probes_pass_for_quick_ones():
    trace = Trace(quick="").silent("B", 100, 101)
    trace.add(Request("A", "B", "role", 99.9, INTERVAL_S, 99.908, as_master=True)).fault()
    assert rows(trace.report())["B"].interval_ms == 250


def test_old_periods_are_emptied_and_no_figure_changes():
    trace = Trace(end=200, quick="").silent("B", 100, 101).silent("C", 120, 170).silent("G", 180)
    for at in (100, 110, 190):
        number = trace.fault(at=at, healed=at + 2)
        trace.records.remove(marks.Ended(200, number))
        trace.add(marks.Ended(at + 5, number)).flows(at, at + 3, None)
    analysis, periods = Analysis(trace.plan), []
    for batch in trace.batches(1):
        analysis.add(batch)
        first, later = analysis.so_far()[-1]
        periods[first:] = later
    assert not any(period.longest or period.flows for period in analysis.history.periods.all[:4])
    assert periods == list(trace.run(1).periods)
