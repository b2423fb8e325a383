"""Figures whose right values are known beforehand, in each of the five states."""

import json
from dataclasses import replace

import pytest

from emulation.results import NamedFault
from emulation.results.congestion import RoundTrips
from emulation.results.load import FlowCount
from emulation.results.periods import Period
from istn.figures import faults
from istn.figures.aggregates import NEVER, Missing, percentile
from istn.figures.catalogue import FIGURES
from istn.figures.comparison import compared
from istn.figures.responses import knee, responses
from istn.results.reading import open_result
from istn.results.repeats import repeat_statistics
from istn.results.types import as_plain
from istn.results.upgrade import upgraded
from istn.studies.sweep.deployment import measured_row
from tests.figures.generated import (
    GROUND,
    gap,
    handover,
    load_round,
    requests,
    watch,
    without_contact,
)
from tests.figures.properties import tables_of
from tests.results.made import fault, latency, run, stream, switch
from topologies import InputError

CRASH = {"kind": "controller-crash", "target": "A", "sites": ("A",)}
OFF = switch("C", None, powered_off=True, lost_control=False)


def figure(name, *faults, **fields):
    return FIGURES[name].of(run(*faults, **fields))


def test_a_percentile_is_by_nearest_rank():
    assert [percentile(range(1, 201), p) for p in (50, 99, 100)] == [100, 198, 200]
    assert percentile([], 99) is None


@pytest.mark.parametrize(
    ("row", "how", "expected_ms"),
    [
        (switch("B", 40, control_back_ms=47), {}, 47),
        (switch("B", 40, "D", control_back_ms=47, failover_ms=900), {}, 47),
        (switch("B", 40, "D", control_back_ms=47, failover_ms=60), CRASH, 60),
        (switch("B", 40, "D", control_back_ms=70, failover_ms=60), CRASH, 70),
        (switch("B", 10, "D", outage_from_ms=500, failover_ms=35), CRASH, 35),
        (switch("B", 10, outage_from_ms=500), {}, 0),
        (switch("B", 300, control_back_ms=47, outage_from_ms=2000), {}, 300),
        (switch("B", 458, outage_from_ms=-10), {}, 448),
        (switch("B", None), {}, NEVER),
        (switch("B", None, out_of_contact=True), {}, NEVER),
    ],
)
def test_recovery_runs_from_the_injection_until_control_is_back(row, how, expected_ms):
    assert figure("recovery_max_ms", fault(row, **how)).value == expected_ms


def test_a_switch_that_is_powered_off_is_in_no_count_and_no_median():
    struck = fault(switch("B", 40, "D"), switch("E", 60, "D"), OFF)
    assert figure("outage_ms", struck) == (50, {Missing.POWERED_OFF: 1})
    assert figure("failover_ms", struck) == (55, {Missing.POWERED_OFF: 1})
    counts = "never_recovered", "lost_control", "powered_off"
    assert [figure(name, struck).value for name in counts] == [0, 2, 1]
    outages, *_ = repeat_statistics([struck, replace(struck, repeat=1)])
    assert (outages.samples, outages.never, outages.powered_off) == (4, 0, 2)
    *_, row = tables_of(run(struck))["failover.csv"]
    assert (row["powered_off"], row["recovered"], row["recovery_ms"]) == ("True", "", "")


def test_an_aggregate_says_what_it_left_out():
    struck = fault(switch("B", 40), out_of_contact=("B", "C"), already_silent=("D", "E"))
    found = figure("recovery_ms", struck)
    assert found == (40, {Missing.OUT_OF_CONTACT: 1, Missing.NOT_MEASURED: 2})
    unseen = fault(streams=[stream(None, sent=0, out_of_contact=640)])
    assert figure("data_gap_max_ms", unseen).reading is Missing.OUT_OF_CONTACT
    assert figure("dead_streams", unseen).value == 0


def test_a_window_with_no_echo_is_not_measured():
    times = dict.fromkeys(["propagation_ms", "least_ms", "median_ms", "worst_ms"])
    none, lost = (RoundTrips(switch="B", answered=0, unanswered=n, **times) for n in (0, 1))
    worst, _ = faults.congested_rtts_ms([none])
    assert (worst.worst, worst.left_out) == (None, {Missing.NOT_MEASURED: 1})
    assert faults.congested_rtts_ms([none, lost])[0].worst == NEVER


def test_requests_that_could_not_be_answered_are_counted_apart():
    found = responses([requests("B", [5.0] * 4, 6, out_of_contact=3, powered_off=2)])
    assert (found.sent, found.unanswered, found.out_of_contact, found.powered_off) == (10, 1, 3, 2)
    assert (found.median_ms, found.worst_ms) == (5, NEVER)


@pytest.mark.parametrize("silent", [[replace(latency(["B"])[0], rtt_ms=())], []])
def test_a_switch_that_answers_no_echo_is_the_worst_in_compare_and_sweep(silent):
    result = run(latency=[*latency([site for site in GROUND if site != "B"]), *silent])
    rows = {row.figure.id: row.by_run["it"].value for row in compared({"it": result})}
    row = measured_row(result)
    assert rows["rtt_max_ms"] == row["measured_rtt_max_ms"] == NEVER
    assert rows["rtt_mean_ms"] == row["measured_rtt_avg_ms"] == NEVER


def test_compare_sets_no_mean_of_the_survivors_beside_a_mean_of_all():
    first, *rest = compared({"apart": without_contact("B", "C"), "whole": run(latency=latency())})
    assert (first.figure.id, first.by_run["apart"].value) == ("out_of_contact", 2)
    (mean,) = (row for row in rest if row.figure.id == "rtt_mean_ms")
    assert mean.by_run == {"apart": (None, {Missing.OUT_OF_CONTACT: 2}), "whole": (8, {})}
    assert mean.best == "whole"


@pytest.mark.parametrize(
    ("motion", "expected"),
    [
        (watch(), (0, {})),
        (watch(samples=[]), (None, {Missing.NOT_MEASURED: 1})),
        (watch(handovers=[handover(None, measured=False)]), (None, {Missing.NOT_MEASURED: 1})),
        (
            watch(handovers=[handover(0)], out_of_contact=[gap("B")]),
            (None, {Missing.OUT_OF_CONTACT: 1}),
        ),
        (
            watch(handovers=[handover(12), handover(None, measured=False)]),
            (12, {Missing.NOT_MEASURED: 1}),
        ),
        (watch(handovers=[handover(None, measured=True)]), (NEVER, {})),
    ],
)
def test_the_worst_outage_in_motion_is_0_only_if_that_was_measured(motion, expected):
    assert figure("motion_outage_max_ms", motion=motion) == expected


def test_the_worst_round_trip_in_motion_is_of_all_echoes_and_not_of_the_samples():
    assert figure("motion_rtt_max_ms", motion=watch(rtt_max_ms=1727)).value == 1727
    assert figure("motion_rtt_max_ms", motion=watch()).value == 8


def test_the_mix_of_near_and_far_switches_makes_no_knee_and_hides_none():
    def held(per_s, near, far, queue_ms=0):
        times_ms = {"A": [1.5 + queue_ms] * near, "B": [23.5 + queue_ms] * far}
        return load_round(per_s, *(requests(site, ms) for site, ms in times_ms.items()))

    assert knee([held(100, 51, 49), held(200, 98, 102)]) is None
    assert knee([held(100, 49, 51), held(200, 98, 102), held(900, 460, 440, 15)]) == (200, 900)


def test_periods_and_the_flows_of_a_fault_are_numbers_in_columns():
    flows = FlowCount(sent=900, unanswered=70, longest_ms=41.5, powered_off=20)
    period = Period(
        from_s=1, to_s=2.5, faults=(NamedFault(**CRASH),), flows_unanswered=3, lost_control=("B",)
    )
    tables = tables_of(run(fault(flows=flows), periods=[period]))
    (row,) = tables["faults.csv"]
    columns = "flows", "flows_unanswered", "flows_powered_off", "unanswered", "flows_longest_ms"
    assert [row[name] for name in columns] == ["900", "70", "20", "50", "41.5"]
    (row,) = tables["periods.csv"]
    columns = "to_s", "faults", "flows_unanswered", "lost_control", "outage_max_ms"
    assert [row[name] for name in columns] == ["2.5", "controller-crash:A", "3", "1", ""]


def test_the_upgrade_gives_an_old_result_todays_states():
    before_outages = fault(switch("B", 40), switch("C", None), window_s=None)
    node_down = fault(switch("B", 40), switch("C", None), kind="node-down", sites=("C",))
    motion = watch(handovers=[handover(0), handover(0, switches=[switch("B", 0)])])
    result = upgraded(run(before_outages, node_down, motion=motion))
    first, second = result.faults
    assert figure("outage_max_ms", first) == (None, {Missing.NOT_MEASURED: 2})
    assert figure("first_answer_max_ms", first).value == NEVER
    assert figure("outage_max_ms", second) == (40, {Missing.POWERED_OFF: 1})
    assert [figure("never_recovered", each).value for each in result.faults] == [1, 0]
    handovers = [(each["measured"], each["outage_ms"]) for each in result.motion.handovers]
    assert handovers == [(False, None), (True, 0)]


@pytest.mark.parametrize(("part", "field"), [("switches", "outage_ms"), ("streams", "lost")])
def test_a_negative_outage_or_loss_is_refused(tmp_path, part, field):
    stored = as_plain(run(fault(switch("B", 40), streams=[stream(30)])))
    stored["faults"][0][part][0][field] = -5
    (tmp_path / "result.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=rf"{part}\[0\].{field} must be .* >= 0"):
        open_result(tmp_path)
