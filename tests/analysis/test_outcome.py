"""A whole fault's report on the ring, from traces whose truth is known."""

import pytest

from emulation.analysis.outcome import Aftermath, Change
from emulation.analysis.trace import Event
from emulation.faults.catalogue import parse_fault
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from emulation.plan.prediction import Prediction
from tests import ring
from tests.analysis.traces import INTERVAL_S, START, claim, echoes, in_order, window

NOW = 106.0


@pytest.fixture(scope="module")
def plan():
    return make_plan(ring.placement(), Options())


def change_of(plan, text, *earlier):
    before = Prediction(plan)
    for each in earlier:
        before = Prediction(plan, before.damage + parse_fault(plan, each).damage)
    fault = parse_fault(plan, text)
    return Change(plan, fault, before, Prediction(plan, before.damage + fault.damage))


def aftermath(*records, silent=()):
    """The `silent` switches stop answering their planned masters at the injection."""
    holders = {s: Event(master, "master", 50.0, s, 1) for s, master in ring.MASTERS.items()}
    made = Aftermath(window(), holders, START, dict.fromkeys(holders, INTERVAL_S))
    answers = [
        echo
        for switch, master in ring.MASTERS.items()
        for echo in echoes(master, switch, end=100 if switch in silent else NOW)
    ]
    for record in in_order(*answers, *records):
        made.add(record)
    return made


def switches(made, change, on_path=()):
    return {o.switch: o for o in made.switches(change, on_path, NOW, lambda path: 0.0)}


def test_the_floor_and_the_prediction_follow_the_master_that_really_took_over(plan):
    records = claim("E", "B", 100.05, 9) + echoes("E", "B", 100.05, rtt_s=0.027)
    found = switches(aftermath(*records, silent="AB"), change_of(plan, "controller-crash:A"), "AB")
    assert found.keys() == {"A", "B"}
    b = found["B"]
    assert (b.old_master, b.new_master, b.failover_ms) == ("A", "E", 50)
    assert (b.floor_ms, b.predicted_rtt_ms, b.rtt_ms) == (9 + 26, 26, (27,) * 20)


def test_a_switch_with_no_record_of_recovery_never_recovered_whatever_the_model_expects(plan):
    a = switches(aftermath(silent="A"), change_of(plan, "controller-crash:A"), "A")["A"]
    assert a.new_master is a.failover_ms is a.outage_ms is a.floor_ms is None


def test_lying_on_the_faults_path_is_not_losing_control(plan):
    made, change = aftermath(), change_of(plan, "link-down:A,B")
    [b] = switches(made, change, "B").values()
    assert (b.on_path, b.lost_control, b.outage_ms) == (True, False, 0)
    assert made.detection_ms(change) is made.topology_change_ms(change) is None
    assert not made.all_silent(NOW) and made.stall_ms(()) == 0


def test_what_the_model_did_not_foresee_is_reported_too(plan):
    made = aftermath(*claim("A", "C", 100.3, 9), silent="E")
    found = switches(made, change_of(plan, "link-down:A,B"))
    assert {s: (o.on_path, o.new_master) for s, o in found.items()} == {
        "C": (False, "A"),
        "E": (False, None),
    }


def test_detection_is_the_first_news_of_this_fault_and_of_no_other(plan):
    made = aftermath(
        Event("D", "suspected", 99.5, peer="A"),
        Event("D", "suspected", 100.01, peer="E"),
        Event("E", "suspected", 100.02, peer="A"),
        Event("D", "suspected", 100.03, peer="A"),
        Event("D", "links", 100.04, down=[3]),
        Event("D", "links", 100.06, down=[0, 3]),
    )
    assert made.detection_ms(change_of(plan, "controller-crash:A")) == 20
    assert made.detection_ms(change_of(plan, "link-down:A,B")) == 60


def test_a_frozen_controllers_pause_is_no_stall_of_the_machine():
    pauses = Event("A", "paused", 103, duration_ms=3000), Event("D", "paused", 101, duration_ms=70)
    assert aftermath(*pauses).stall_ms({"A"}) == 70


def test_total_loss_needs_every_switch_to_be_silent_and_names_its_cause(plan):
    assert aftermath(silent=ring.MASTERS).all_silent(NOW)
    assert not aftermath(silent="ABCDEFG").all_silent(NOW)
    last = change_of(plan, "controller-crash:A", "controller-crash:D", "controller-freeze:E")
    assert last.cause_of_total_loss == "every controller was down or frozen"


def test_a_total_loss_counts_even_if_it_ends_before_the_window_does():
    back = [echo for site in ring.MASTERS for echo in echoes("D", site, 101.5)]
    assert aftermath(*back, silent=ring.MASTERS).all_silent(NOW)


def test_switches_that_fall_silent_in_turn_are_no_total_loss():
    back = [echo for site in ring.MASTERS for echo in echoes("D", site, 101.5) if site != "A"]
    last = echoes("A", "A", 100, 102) + echoes("A", "A", 104)
    assert not aftermath(*back, *last, silent=ring.MASTERS).all_silent(NOW)


def test_a_route_that_left_a_lossy_link_has_no_prediction(plan):
    change = change_of(plan, "link-degrade:A,B:loss=40")
    [kept] = aftermath().switches(change, "B", NOW, lambda path: 0.0)
    [moved] = aftermath().switches(change, "B", NOW, lambda path: 102.0)
    assert (kept.predicted_rtt_ms, kept.rerouting_ms) == (8, None)
    assert (moved.predicted_rtt_ms, moved.rerouting_ms) == (None, 2000)


@pytest.mark.parametrize(("late_s", "slow_s"), [(0, 0), (0.04, 0), (0, 0.04)])
def test_an_outage_that_is_a_late_probe_is_marked_and_a_slow_answer_is_not(plan, late_s, slow_s):
    made = Aftermath(window(), {"B": Event("A", "master", 50.0, "B", 1)}, START, {"B": INTERVAL_S})
    later = echoes("A", "B", 101 + late_s, rtt_s=0.008 + slow_s)
    for echo in echoes("A", "B", end=101) + later:
        made.add(echo._replace(answered_at=None))
        made.add(echo)
    found = switches(made, change_of(plan, "link-down:F,G")).values()
    assert [each.outage_ms for each in found] == ([40] if late_s or slow_s else [])
    signs = ["a controller stalled, and sent an echo 40 ms late"] if late_s else []
    assert made.late_probes(found, frozen=()) == signs
    assert made.late_probes(found, frozen="A") == []
