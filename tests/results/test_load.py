"""What is said of a load whose figures are known beforehand."""

import csv
import io
from dataclasses import replace

import pytest

from emulation.plan.load import saturation_per_s
from emulation.results.load import (
    FlowCount,
    LoadSlice,
)
from istn.figures import responses as load
from istn.figures.aggregates import NEVER
from istn.report.blocks import figures_in
from istn.report.summary import print_summary
from istn.report.topics import sections
from istn.report.verdict import comparison_alarms, run_verdict
from istn.results.tables import comparison_rows, csv_tables
from istn.results.types import Comparison, NamedRun
from tests.results import made
from tests.results.made import held, row

LIGHT = held(10, row((20.0,) * 20))
MIDDLE = held(50, row((25.0,) * 100))
FULL = held(200, row((900.0,) * 300, 400, None), dropped=100)


def summary(capsys, *faults, **fields):
    print_summary(made.run(*faults, **fields))
    return capsys.readouterr().out


def test_unanswered_requests_count_as_endless_and_percentiles_need_their_samples():
    found = load.responses([row(tuple(map(float, range(1, 99))), 100)])
    assert (found.unanswered, found.worst_ms, found.p99_ms) == (2, NEVER, NEVER)
    assert (found.p95_ms, found.median_ms, found.mean_answered_ms) == (95, 50.5, 49.5)
    few = load.responses([row((1.0,) * 19)])
    assert (few.median_ms, few.p95_ms, few.p99_ms) == (1, None, None)


def test_the_prediction_is_weighted_by_requests():
    found = load.responses([row((1.0,), predicted_ms=10), row((1.0,) * 3, predicted_ms=30)])
    assert found.predicted_ms == pytest.approx(25)


def test_a_switch_that_is_cut_off_does_not_make_the_model_full():
    cut_off = replace(row((), 5, None), reachable=False)
    assert load.responses([cut_off]).predicted_ms is None
    assert load.responses([cut_off, row((21.0,))]).predicted_ms == 20
    assert load.responses([row((900.0,), 5, None), row((21.0,))]).predicted_ms == NEVER


def test_the_knee_lies_where_the_median_doubles():
    assert load.knee([FULL, LIGHT, MIDDLE]) == (50, 200)
    assert load.knee([LIGHT, MIDDLE]) is None


def test_a_curve_that_starts_saturated_or_empty_does_not_read_as_healthy(capsys):
    text = summary(capsys, load=[FULL, replace(FULL, offered_per_s=400)])
    assert "full already at 200 flows a second" in text
    assert load.knee([held(0.05, row(())), LIGHT, FULL]) == (10, 200)


def test_requests_that_links_lost_are_told_apart_from_those_that_queues_dropped(capsys):
    assert "lost or too late" not in summary(capsys, load=[FULL])
    text = summary(capsys, load=[held(50, row((25.0,) * 90, 100))])
    assert "10 of 100 requests were lost or too late" in text
    assert "too busy" not in text


def test_overload_comes_first_and_is_not_blamed_on_the_machine(capsys):
    text = summary(capsys, load=[LIGHT, FULL, MIDDLE])
    unanswered, overload = text.splitlines()[:2]
    assert unanswered == "100 of 520 requests were not answered (at 200 flows a second)."
    assert overload.startswith("The controller at A was overloaded at 200 flows a second")
    assert "dropped 100" in overload
    assert "between 50 and 200 flows a second" in text
    assert "too busy" not in text


def test_a_light_load_raises_no_alarm_and_a_slow_machine_is_named(capsys):
    assert "overloaded" not in summary(capsys, load=[LIGHT, MIDDLE])
    text = summary(capsys, load=[replace(MIDDLE, busy=("the processors were 99% busy",))])
    assert "Do not trust the response times at 50 flows a second" in text
    assert "overloaded" not in text


def piece(at_s, median_ms, dropped=0):
    times = {"at_s": at_s, "length_s": 1, "median_ms": median_ms, "longest_ms": median_ms}
    return LoadSlice(controller="D", sent=100, unanswered=dropped, dropped=dropped, **times)


def counted(unanswered, longest_ms=12.0):
    return FlowCount(sent=200, unanswered=unanswered, longest_ms=longest_ms)


def test_a_standby_that_a_fault_overloads_is_named_first(capsys):
    slices = piece(-1, 12.0), piece(0, 400.0), piece(1, 990.0, dropped=20)
    text = summary(capsys, made.fault(load=slices, flows=counted(20)))
    assert text.splitlines()[1].startswith("The controller at D was overloaded")
    assert "new flows: 20 of 200 not answered; full queues dropped 20" in text
    assert "median response 990 ms (12 ms before the fault)" in text
    assert "overloaded" not in summary(capsys, made.fault(load=(piece(-1, 12.0), piece(0, 12.0))))


@pytest.mark.parametrize(
    ("sent", "dropped", "said"),
    [
        ((80, 90), 0, None),
        ((80, 112), 0, "was overloaded, and its queue grew, after link-down"),
        ((112, 112), 5, "was overloaded already before link-down A–B, and dropped requests"),
    ],
)
def test_overload_in_a_fault_is_judged_by_the_rate_before_and_after(capsys, sent, dropped, said):
    pieces = piece(-1, 12.0), piece(0, 400.0, dropped)
    slices = tuple(replace(each, sent=count) for each, count in zip(pieces, sent, strict=True))
    text = summary(capsys, made.fault(load=slices, window_s=1, controller_rate_per_s=100))
    assert said in text if said else "overloaded" not in text


def test_a_slow_answer_is_told_though_the_fault_ends_with_quick_ones(capsys):
    slices = piece(-1, 3000.0), piece(0, 1800.0), piece(1, 12.0)
    fault = made.fault(load=slices, flows=counted(0, 1800.0))
    assert "the slowest answer took 1800 ms" in summary(capsys, fault)


def test_compare_tells_of_requests_that_a_fault_left_unanswered():
    full = made.fault(load=(piece(-1, 12.0), piece(1, 990.0, 20)), flows=counted(25))
    calm = made.fault(load=(piece(-1, 12.0, 3), piece(0, 12.0)), flows=counted(0))
    faults = {"calm": [calm], "full": [full, full], "idle": [made.fault()]}
    runs = [NamedRun(n, made.run(*each, latency=made.latency())) for n, each in faults.items()]
    comparison = Comparison(runs=runs)
    row = {"figure": "link-down: unanswered requests", "calm": 0, "full": 50, "idle": None}
    assert row in comparison_rows(comparison)
    assert comparison_alarms(comparison) == [
        "full: 50 of 400 requests were not answered (during faults).",
        "full: The controller at D was overloaded, and dropped requests, after link-down A–B.",
    ]


@pytest.mark.parametrize(
    ("shares", "crowds", "full_at"),
    [
        ({"A": 0.2, "D": 0.8}, {}, 125),
        ({"A": 0.2, "D": 0.8}, {"A": 90}, 50),
        ({"A": 0.2, "D": 0.8}, {"A": 150}, 0),
        ({"A": 0.0}, {}, None),
    ],
)
def test_a_flash_crowd_leaves_less_room_for_the_load(shares, crowds, full_at):
    assert saturation_per_s(100, shares, crowds) == full_at


def test_the_report_plots_the_same_figures():
    run = made.run(made.fault(load=(piece(-1, 12.0), piece(0, None, 60))), load=[FULL, LIGHT])
    figures = {figure.name: figure for figure in figures_in(sections(run))}
    lines = {line.get_label(): line for line in figures["load"].draw(600).axes[0].lines}
    assert list(lines["Mean of the answered"].get_ydata()) == [20, 900]
    assert list(lines["Some unanswered"].get_xdata()) == [200]
    lines = {line.get_label(): line for line in figures["fault-1-load"].draw(600).axes[0].lines}
    assert (lines["D"].get_ydata()[0], list(lines["Some unanswered"].get_xdata())) == (12, [0.5])
    assert ("900.0 ms", "not answered: 100 of 400") in [tile[1:] for tile in run_verdict(run).tiles]


def test_the_tables_hold_the_same_figures():
    tables = csv_tables(made.run(made.fault(load=(piece(0, 12.0),)), load=[FULL]))
    [switch], [controller], [moment] = (
        list(csv.DictReader(io.StringIO(tables[f"{name}.csv"].removeprefix("\ufeff"))))
        for name in ("load", "load_controllers", "load_timeline")
    )
    assert (switch["unanswered"], switch["median_ms"], switch["p95_ms"]) == ("100", "900.0", "")
    assert (controller["dropped"], controller["utilisation"]) == ("100", "1.0")
    assert (moment["controller"], moment["median_ms"]) == ("D", "12.0")
