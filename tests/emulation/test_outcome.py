"""How records become figures. The fault is injected at 100 s, and watched until 105 s."""

import pytest

from emulation.analysis.outcome import Aftermath, Window
from emulation.analysis.trace import Echo, Event
from emulation.faults.catalogue import parse_fault
from emulation.measure.instrument import busy_signs
from emulation.plan.prediction import Prediction
from istn.results.statistics import mean_interval, validation_statistics
from tests import ring


def outcomes(plan, text, exposed, events, echoes, silent=(), probed_until=105):
    fault = parse_fault(plan, text)
    unharmed = [
        Echo(master, switch, 100.01, 100.01 + ring.RTT_MS[switch] / 1000)
        for switch, master in ring.MASTERS.items()
        if switch not in (*exposed, *silent)
    ]
    predictions = Prediction(plan), Prediction(plan, fault.damage)
    window = Window(100, 100.001, 105, 105, probed_until)
    aftermath = Aftermath(plan, fault, window, predictions, events, [*unharmed, *echoes])
    found = aftermath.switches(dict.fromkeys(exposed), dict.fromkeys(plan.sites, 0.01), lambda _: 0)
    return {outcome.switch: outcome for outcome in found}


def test_failover_runs_to_the_role_reply_and_the_floor_follows_the_new_master(plan):
    events = [Event("E", "master", 100.05, "B", 9)]
    echoes = [Echo("E", "B", 100.2, 100.227)]
    found = outcomes(plan, "controller-crash:A", "AB", events, echoes)
    assert found.keys() == {"A", "B"}
    b = found["B"]
    assert (b.old_master, b.new_master, b.failover_ms) == ("A", "E", 50)
    assert (b.floor_ms, b.predicted_rtt_ms, b.rtt_ms) == (9 + 26, 26, (27,))


def test_a_switch_with_no_record_of_recovery_never_recovered_whatever_the_model_expects(plan):
    a = outcomes(plan, "controller-crash:A", "AB", [], [])["A"]
    assert a.new_master is a.failover_ms is a.outage_ms is a.floor_ms is None


def test_a_reply_that_was_already_under_way_does_not_end_an_outage(plan):
    echoes = [Echo("A", "B", 99.999, 100.007), Echo("A", "B", 100.01, 100.09)]
    b = outcomes(plan, "link-down:A,B", "B", [], echoes)["B"]
    assert (b.new_master, b.failover_ms, b.outage_ms) == ("A", None, 90)


def test_a_late_reply_to_an_overtaken_claim_does_not_make_a_master(plan):
    first = Event("D", "master", 102.0, "B", generation=8, asked_at=100.1)
    second = Event("E", "master", 100.5, "B", generation=9, asked_at=100.4)
    assert outcomes(plan, "controller-crash:A", "B", [first, second], [])["B"].new_master == "E"
    after_restart = Event("D", "master", 103.0, "B", generation=1, asked_at=102.9)
    found = outcomes(plan, "controller-crash:A", "B", [second, after_restart], [])
    assert found["B"].new_master == "D"


def test_an_unforeseen_takeover_is_reported_too(plan):
    found = outcomes(plan, "link-down:A,B", "", [Event("A", "master", 100.3, "C", 9)], [])
    assert [(o.switch, o.new_master) for o in found.values()] == [("C", "A")]


def test_silence_is_a_hit_only_while_someone_is_asking(plan):
    assert list(outcomes(plan, "link-down:A,B", "", [], [], silent="E")) == ["E"]
    assert not outcomes(plan, "link-down:A,B", "", [], [], silent="E", probed_until=100.1)


def test_a_busy_machine_is_named_as_one():
    quiet = {"cpu_percent": 30, "wake_up_p90_ms": 0.1, "lateness_p99_ms": None}
    assert busy_signs(quiet | {"longest_stall_ms": 2}) == []
    assert busy_signs(quiet | {"longest_stall_ms": 250}) == ["the machine stalled for 250 ms"]


def test_the_interval_matches_students_table():
    half = 2.776 * 2.5**0.5 / 5**0.5
    assert mean_interval([11, 12, 13, 14, 15]) == pytest.approx([13 - half, 13 + half], abs=1e-3)
    assert mean_interval([0, 0, 9])[0] == 0


def test_trials_that_lost_nothing_do_not_prove_certainty():
    found = validation_statistics([{"probed": 9, "lost": [], "model_lost": []}] * 100)
    assert found["ci95"] == pytest.approx([1 - 3 / 100, 1], abs=1e-3)  # The rule of three.
