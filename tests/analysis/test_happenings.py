"""A trace told step by step. A switch that is `quick` is probed every 10 ms, as B usually is.

An echo takes 8 ms, so the first answer that a fault at 100 s holds back is due at 100.008 s.
"""

import math
import random
from dataclasses import replace

import pytest

from emulation.analysis.findings import Analysis
from emulation.analysis.situation import Situation
from emulation.plan.damage import Damage
from emulation.trace import marks
from emulation.trace.records import Event
from tests import ring
from tests.analysis.test_motion import ISLAND, apart, moving, watched
from tests.analysis.test_properties import SEEDS, drawn
from tests.analysis.traces import START, Trace

BATCHES_S = [0.01, 0.05, 0.7]


def brief(happenings):
    """Milliseconds from 100 s, the kind, what it is about and who did it."""
    return [
        (round((h.at_s - 100) * 1000, 3), h.kind, *h.sites, *map("-".join, h.links))
        + ((f"by {h.controller}",) if h.controller else ())
        for h in happenings
    ]


def told(trace):
    """All that the live page would be sent, once probing has begun."""
    analysis, found = Analysis(trace.plan), []
    for batch in trace.batches():
        analysis.add(batch)
        found += analysis.happenings
    return [each for each in found if each.at_s >= START]


def folded(happenings, at_s=math.inf):
    situation = Situation()
    for each in happenings:
        if each.at_s <= at_s:
            situation.add(each)
    return situation


def masters(report, at_s=math.inf):
    situation = folded(report.before + report.happenings, at_s)
    return {switch: situation.master(switch) for switch in ring.MASTERS}


def test_of_a_quiet_trace_nothing_is_told():
    assert told(Trace().flows(99, 101, 0.008)) == []


def test_an_answer_that_is_late_within_noise_is_not_told():
    assert told(Trace().silent("B", 100, 100.02)) == []
    late = told(Trace().silent("B", 100, 100.03))
    assert brief(late) == [(8, "silent", "B"), (38, "answered", "B")]


@pytest.mark.parametrize("every_s", BATCHES_S)
def test_a_crash_from_its_last_heartbeats_to_the_new_masters(every_s):
    [report] = Trace(quick="AB").failover("A", "E", "AB").run(every_s).faults
    assert brief(report.happenings) == [
        (-43, "heartbeat", "A", "by E"),
        (-23, "heartbeat", "A", "by E"),
        (-3, "heartbeat", "A", "by E"),
        (0, "injected", "A"),
        (0, "crashed", "A"),
        (0, "orphaned", "A", "B"),
        (8, "silent", "A"),
        (8, "silent", "B"),
        (9, "closed", "A", "by E"),
        (10, "suspected", "A", "by E"),
        (32, "claimed", "A", "by E"),
        (40, "master", "A", "by E"),
        (40, "answered", "A"),
        (42, "claimed", "B", "by E"),
        (50, "master", "B", "by E"),
        (50, "answered", "B"),
    ]
    assert [h.since_s for h in report.happenings if "B" in h.sites][-2:] == [100.042, 100.008]
    assert masters(report, 100.045) == ring.MASTERS | {"A": "E", "B": None}
    assert masters(report) == ring.MASTERS | {"A": "E", "B": "E"}
    assert masters(replace(report, happenings=())) == ring.MASTERS


@pytest.mark.parametrize("every_s", BATCHES_S)
def test_a_second_fault_starts_from_what_the_first_left(every_s):
    trace = Trace(quick="ABE").failover("A", "E", "AB", closed=100.1)
    _, second = trace.failover("E", "D", "ABE", at=100.3).run(every_s).faults
    assert brief(second.before) == [
        (300, "crashed", "A"),
        (300, "master", "C", "D", "F", "G", "sat", "by D"),
        (300, "master", "A", "B", "E", "by E"),
    ]
    assert brief(second.happenings)[0] == (257, "heartbeat", "E", "by D")
    assert set(masters(second).values()) == {"D"}


def test_a_frozen_master_keeps_its_switch_until_another_claims_it():
    trace = Trace().silent("B", 100, 100.09).claim("E", "B", 100.09)
    trace.add(Event("E", "suspected", 100.08, peer="A"), Event("E", "trusted", 101.01, peer="A"))
    trace.add(Event("A", "demoted", 101.002, "B"))
    trace.fault("controller-freeze:A", healed=101)
    assert brief(told(trace)) == [
        (0, "injected", "A"),
        (0, "frozen", "A"),
        (8, "silent", "B"),
        (80, "suspected", "A", "by E"),
        (90, "master", "B", "by E"),
        (90, "answered", "B"),
        (1000, "healed", "A"),
        (1000, "running", "A"),
        (1002, "demoted", "B", "by A"),
        (1010, "trusted", "A", "by E"),
    ]


def test_a_cut_is_told_with_who_learned_of_it_and_where_routes_changed():
    trace = Trace().silent("B", 100, 100.2)
    [link] = trace.plan.links_on("AB")
    trace.add(Event("A", "links", 100.003, down=(link.number,)), Event("A", "links", 101.004))
    trace.add(marks.Rerouted(100.03, ("A", "C")))
    number = trace.fault("link-down:A,B", healed=101)
    trace.add(marks.Restored(101.5, (number,), 0.5))
    assert brief(found := told(trace)) == [
        (0, "injected", "A", "B"),
        (0, "link down", "A-B"),
        (3, "saw link down", "A-B", "by A"),
        (30, "rerouted", "A", "C"),
        (8, "silent", "B"),
        (208, "answered", "B"),
        (1000, "healed", "A", "B"),
        (1000, "link up", "A-B"),
        (1004, "saw link up", "A-B", "by A"),
        (1500, "restored"),
    ]
    assert (found[0].fault, found[-1].since_s) == ("link-down", 101)


def test_a_link_under_two_faults_is_up_only_when_both_are_healed():
    trace = Trace()
    trace.fault("link-blackhole:A,B", at=100, healed=103)
    trace.fault("link-down:A,B", at=101, healed=102)
    assert [each[:2] for each in brief(h for h in told(trace) if h.links)] == [
        (0, "link blackholed"),
        (1000, "link down"),
        (2000, "link blackholed"),
        (3000, "link up"),
    ]


def test_a_switch_without_power_is_not_called_silent_and_is_back_only_once_it_answers():
    trace = Trace().silent("B", 100, 102.3).claim("A", "B", 102.3)
    trace.fault("node-down:B", healed=102)
    found = [each for each in told(trace) if not each.links]
    assert brief(found) == [
        (0, "injected", "B"),
        (0, "orphaned", "B"),
        (0, "powered off", "B"),
        (2000, "healed", "B"),
        (2000, "powered on", "B"),
        (2300, "master", "B", "by A"),
        (2300, "back", "B"),
    ]
    assert found[-1].since_s == 102
    assert [folded(found, at).master("B") for at in (101, 102.2, 102.3)] == [None, None, "A"]


def test_a_switch_that_never_answers_after_its_power_is_back_falls_silent():
    trace = Trace(end=120).silent("B", 100)
    trace.fault("node-down:B", healed=101)
    grace_ms = trace.plan.timers.patience_s / 2 * 1000
    assert brief(told(trace))[-1] == (1000 + grace_ms, "silent", "B")


def test_a_switch_out_of_contact_is_not_called_silent():
    trace = apart(moving(quick=ISLAND), 103.2, 106).silent(ISLAND, 103.2, 107.25)
    found = [each for each in brief(told(trace)) if "Angra" in each]
    assert [each[:2] for each in found] == [
        (3200, "out of contact"),
        (6000, "in contact"),
        (7258, "back"),
    ]


def test_a_reload_leaves_every_switch_without_a_master():
    trace = Trace().add(marks.ReloadBegun(100), marks.ReloadEnded(101)).claim("A", "B", 100.5)
    assert brief(told(trace)) == [
        (0, "reload"),
        (0, "orphaned", *trace.plan.sites),
        (500, "master", "B", "by A"),
    ]


def test_a_reply_that_comes_after_a_later_claims_does_not_change_the_master():
    trace = Trace().claim("D", "B", 100.05, generation=9).claim("E", "B", 100.053, generation=5)
    trace.fault("controller-freeze:A")
    report = trace.report()
    assert brief(report.happenings)[2:] == [
        (50, "master", "B", "by D"),
        (53, "overtaken", "B", "by E"),
    ]
    assert masters(report)["B"] == report.switches[0].new_master == "D"


def test_a_refused_claim_changes_no_master():
    trace = Trace().add(Event("E", "claimed", 100.1, "B"))
    trace.add(Event("E", "refused", 100.126, "B", asked_at=100.1)).fault("controller-freeze:D")
    report = trace.report()
    assert brief(report.happenings)[2:] == [
        (100, "claimed", "B", "by E"),
        (126, "refused", "B", "by E"),
    ]
    assert report.happenings[-1].since_s == 100.1
    assert masters(report) == ring.MASTERS


def test_a_stall_that_several_threads_notice_is_told_once():
    trace = Trace().add(marks.Stalled(100.2, 200), marks.Stalled(100.201, 190))
    [stall] = told(trace.add(marks.Stalled(101, 5)))
    assert (stall.kind, stall.since_s, stall.at_s) == ("stalled", 100, 100.2)


def test_a_fault_that_goes_on_and_on_is_cut_short_and_says_so():
    trace = Trace()
    trace.fault()
    for n in range(700):
        trace.claim("ED"[n % 2], "C", round(100.5 + n / 500, 6))
    *kept, last = trace.report().happenings
    assert len(kept) == 600
    assert (last.kind, last.at_s) == ("cut short", kept[-1].at_s)


def test_much_rerouting_leaves_room_for_a_later_change_of_master():
    trace = Trace().add(*(marks.Rerouted(100.1 + n / 1000, ("C",)) for n in range(700)))
    trace.claim("E", "B", 102).fault()
    kinds = [each.kind for each in trace.report().happenings]
    assert kinds == ["injected", "link down", *["rerouted"] * 100, "master"]


def test_a_fault_that_is_healed_at_once_is_told_until_its_last_figure():
    trace = Trace().silent("B", 100, 100.09).claim("E", "B", 100.09).claim("E", "C", 103)
    trace.fault("controller-freeze:A", healed=100.05)
    report = trace.report()
    assert report.switches[0].failover_ms == 90
    assert brief(report.happenings)[-2:] == [(90, "master", "B", "by E"), (90, "answered", "B")]


@pytest.mark.parametrize("reported_at", [101.2, 101.5, 104])
def test_a_fault_has_its_time_to_restore_whether_that_or_its_report_comes_first(reported_at):
    trace = Trace()
    number = trace.fault(healed=101)
    trace.add(marks.Restored(101.5, (number,), 0.5), marks.Restored(102, (number,), 1.0))
    assert trace.add(marks.Ended(reported_at, number)).report().restored_s == 0.5


@pytest.mark.parametrize(("next_at", "expected"), [(101.6, [(1500, "restored")]), (101.4, [])])
def test_a_recovery_is_told_at_its_own_time_unless_a_fault_came_first(next_at, expected):
    trace = Trace()
    trace.add(marks.Restored(104, (trace.fault(healed=101),), 0.5))
    trace.fault("link-down:D,F", at=next_at)
    assert brief(each for each in told(trace) if each.kind == "restored") == expected


def test_a_flash_crowd_lasts_until_it_is_healed():
    trace = Trace()
    trace.fault("flash-crowd:B", healed=102)
    assert [folded(told(trace), at_s).state("host", "B") for at_s in (99.5, 101, 103)] == [
        "crowd gone",
        "crowd",
        "crowd gone",
    ]


# Under a moving sky


def test_a_fault_inside_a_watch_is_in_both_and_the_watch_has_only_the_damage():
    trace = moving(quick=["Porto"]).failover("Lisboa", "Madrid", ["Porto"], at=101, healed=103)
    watched(trace)
    run = trace.run()
    assert brief(run.motion.happenings) == [
        (1000, "injected", "Lisboa"),
        (1000, "crashed", "Lisboa"),
        (3000, "healed", "Lisboa"),
        (3000, "running", "Lisboa"),
    ]
    [fault] = run.faults
    assert (1040, "master", "Porto", "by Madrid") in brief(fault.happenings)
    assert fault.orbit_s == (490, 610)
    assert "link on" in {each.kind for each in fault.before}


@pytest.mark.parametrize("every_s", BATCHES_S)
@pytest.mark.parametrize(("healed", "state"), [(99.49, "running"), (104, "frozen")])
def test_a_watch_starts_with_what_is_broken_then(healed, state, every_s):
    trace = moving()
    trace.fault("controller-freeze:Madrid", [], at=99.2, healed=healed)
    watched(trace)
    found = sorted(trace.run(every_s).motion.happenings, key=lambda each: each.at_s)
    assert folded(found, 100).state("process", "Madrid") == state


def test_a_fault_that_is_healed_between_two_watches_is_over_in_the_second():
    trace = moving()
    trace.fault("controller-freeze:Madrid", [], at=101, healed=104)
    for from_at in (100.0, 106.0):
        number = trace.number()
        trace.add(marks.WatchBegun(from_at - 0.5, number, from_at, 20))
        trace.add(marks.Ended(from_at + 3, number))
    found = trace.run().motion.happenings
    states = [folded(found, at).state("process", "Madrid") for at in (100.5, 101.5, 107)]
    assert states == ["running", "frozen", "running"]


# Over traces drawn at random


def times_ms(report, switch, *kinds):
    found = (each for each in report.happenings if each.kind in kinds and switch in each.sites)
    return [(each, pytest.approx((each.at_s - report.at_s) * 1000, abs=0.002)) for each in found]


def disturbed(seed):
    """With a crash whose switches are probed quickly, so that each trace has every figure."""
    at = random.Random(seed).choice([100.2, 101.4, 102.5])
    return drawn(seed).failover("E", "D", "E", at=at, closed=104)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_time_of_a_report_is_that_of_a_happening(seed):
    checked = 0
    for report in disturbed(seed).run().faults:
        assert list(report.happenings) == sorted(report.happenings, key=lambda each: each.at_s)
        for row in report.switches:
            accepted = times_ms(report, row.switch, "master", "overtaken")
            claims = [(each.controller, ms) for each, ms in accepted]
            assert all(takeover in claims for takeover in row.takeovers)
            assert row.failover_ms is None or (row.new_master, row.failover_ms) in claims
            checked += len(row.takeovers)
            if not row.lost_control:
                continue
            if row.outage_from_ms not in [ms for _, ms in times_ms(report, row.switch, "silent")]:
                assert row.outage_from_ms < 0
                assert folded(report.before).state("contact", row.switch) == "silent"
            ends = [
                each.at_s - each.since_s
                for each, _ in times_ms(report, row.switch, "answered")
                if (each.since_s - report.at_s) * 1000 == pytest.approx(row.outage_from_ms)
            ]
            assert ends == pytest.approx([] if row.outage_ms is None else [row.outage_ms / 1000])
    assert checked


@pytest.mark.parametrize("seed", SEEDS)
def test_a_replay_ends_with_the_masters_that_the_history_has(seed):
    trace = disturbed(seed)
    analysis, batches = Analysis(trace.plan), list(trace.batches(0.001))
    for report in sorted(trace.run().faults, key=lambda each: each.happenings[-1].at_s):
        end_s, history = report.happenings[-1].at_s, analysis.history
        while batches[0].until <= end_s + 0.0001:
            analysis.add(batches.pop(0))
        summary = folded(report.before + report.happenings).summary(end_s)
        shown = {site: h.controller for h in summary if h.kind == "master" for site in h.sites}
        damage = sum((period.damage for period in history.periods.all), Damage())
        for switch, master in history.mastership.masters().items():
            # The history has the last master, even if that has died since.
            may_have_none = master in damage.crashed or switch in damage.switches_off
            assert shown.get(switch, master if may_have_none else None) == master
