import statistics

import pytest

from istn.report import render_report
from istn.report.blocks import Command, figures_in
from istn.report.charts.timeline import milestones
from istn.report.drawing.style import tip
from istn.report.topics import sections
from istn.report.verdict import comparison_verdict, run_verdict
from istn.results.checking import typed_result
from istn.results.record import Record
from istn.results.types import COMPARISON_FORMAT, RUN_FORMAT
from istn.session import reported
from tests.report.opening import opened


def titles(result):
    return [section.title for section in sections(opened(result))]


def drawn(result, name):
    return next(f for f in figures_in(sections(opened(result))) if f.name == name).draw(600)


def quiet(result):
    """On a quiet machine, and with its `outage_ms` taken as real outages."""
    result["instrument"]["busy"] = []
    for fault in result["faults"]:
        fault |= {"stall_ms": 0, "window_s": fault["observed_s"]}
        for switch in fault["switches"]:
            switch["lost_control"] = True
    return result


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("deploy", ["Placement", "Faults", "Latency"]),
        ("validate", ["Placement", "Validation"]),
        ("compare", ["Comparison", "Placements", "Faults"]),
        ("interrupted", ["Placement"]),
    ],
)
def test_a_section_for_each_stage_that_ran(name, expected, stored):
    assert titles(stored(name)) == [*expected, "Repeat this run"]


def test_the_verdict_gives_the_figures_of_the_raw_samples(stored):
    result = quiet(stored("deploy"))
    errors = [statistics.median(r["rtt_ms"]) - r["predicted_rtt_ms"] for r in result["latency"]]
    slowest = max(s["outage_ms"] for fault in result["faults"] for s in fault["switches"])
    verdict = run_verdict(opened(result))
    assert f"a median {statistics.median(errors):.2f} ms above the model" in verdict.findings[1]
    assert verdict.findings[0].startswith("The worst of 3 faults")
    assert verdict.findings[0].endswith(f"within {slowest:.0f} ms.")
    assert not verdict.doubts


def test_switches_that_never_recovered_lead_the_verdict(stored):
    result = stored("stranded")
    verdict = run_verdict(opened(result))
    assert "node-down Suva: 2 switches never recovered." in verdict.findings
    assert "Apia" in verdict.alarms[0]
    assert "All answered" not in dict(milestones(opened(result).faults[0]))


def test_a_busy_or_stalled_machine_is_said_before_any_finding(stored):
    result = quiet(stored("deploy"))
    result["instrument"]["busy"] = ["the processors were 99% busy"]
    result["faults"][1]["stall_ms"] = 180
    page = render_report(opened(result))
    for doubt in ("too busy", "99% busy", "Sydney: the testbed paused for 180 ms"):
        assert page.index(doubt) < page.index("Measured control round trips")


@pytest.mark.parametrize(
    ("error", "cause"),
    [("interrupted", "was interrupted"), ("ospfd died", "early: ospfd died"), (None, "was killed")],
)
def test_a_partial_result_says_so_and_why(error, cause, stored):
    (doubt,) = run_verdict(
        opened(quiet(stored("deploy")) | {"partial": True, "error": error})
    ).doubts
    assert doubt.heading == "This result is partial."
    assert cause in doubt.detail


@pytest.mark.parametrize("form", [RUN_FORMAT, COMPARISON_FORMAT])
def test_a_run_that_fails_at_once_still_writes_its_page(form, stored, tmp_path):
    fields = {"placement": stored("deploy")["placement"], "environment": {}, "ready_s": None}
    fields |= {"notes": [], "latency": [], "faults": []}
    record = Record(tmp_path, typed_result(fields | {"format": form}))
    with pytest.raises(RuntimeError, match="no switch"), reported(record):
        raise RuntimeError("no switch came up")
    assert "The run ended early: no switch came up" in (tmp_path / "report.html").read_text("utf-8")


def test_switches_that_answered_no_echo_are_counted_not_drawn(stored):
    result = stored("deploy")
    for row in result["latency"]:
        row |= {"rtt_ms": [], "lost": 5}
    assert run_verdict(opened(result)).alarms[0].startswith("9 of 9 switches answered no echo")
    assert not [f for f in figures_in(sections(opened(result))) if f.name.startswith("latency")]


def test_a_comparison_names_the_fastest_and_does_not_rank_equal_sites(stored):
    comparison = stored("compare")
    exact, random = (run["result"] for run in comparison["runs"])
    for row in exact["latency"]:
        row["rtt_ms"] = [500.0]
    assert "round trip: random, at" in comparison_verdict(opened(comparison)).findings[0]
    exact["placement"] = random["placement"]
    assert "exact and random (the same sites)" in comparison_verdict(opened(comparison)).findings[0]


def test_trials_that_disagree_with_the_model_are_listed(stored):
    result = stored("validate")
    assert "testbed and the model differ" not in render_report(opened(result))
    result["validation"]["trials"][0] |= {"lost": ["apw", "sat:akl"], "model_lost": []}
    assert "<td>Apia; Satellite by Auckland</td><td>none</td>" in render_report(opened(result))


@pytest.mark.parametrize("out", ["--out 'my run'", "--out=run"])
def test_the_command_can_be_run_again_as_it_is_shown(out, stored):
    result = stored("deploy") | {"command": f"istn deploy --topo 'a b.csv' {out} -k 2"}
    assert sections(opened(result))[-1].blocks[0] == Command("istn deploy --topo 'a b.csv' -k 2")


def test_a_takeover_is_drawn_where_the_axis_says(stored):
    result = stored("deploy")
    fault, (axes,) = result["faults"][0], drawn(result, "fault-1").axes
    assert [name for name, _ in milestones(opened(result).faults[0])] == [
        "Fault",
        "Noticed",
        "First new master",
        "All answered",
    ]
    (marks,) = (dots for dots in axes.collections if dots.get_label() == "New master")
    assert sorted(marks.get_offsets()[:, 0]) == pytest.approx(
        sorted(switch["failover_ms"] for switch in fault["switches"])
    )


def test_a_point_is_drawn_where_both_axes_say(stored):
    result = stored("deploy")
    (axes,) = drawn(result, "latency-predicted-measured").axes
    points = (zip(dots.get_urls(), dots.get_offsets(), strict=True) for dots in axes.collections)
    ((x, y),) = (at for each in points for url, at in each if url.startswith(tip("Apia")))
    row = next(row for row in result["latency"] if row["switch"] == "apw")
    assert (x, y) == pytest.approx((row["predicted_rtt_ms"], statistics.median(row["rtt_ms"])))
    assert axes.get_xlabel().startswith("Predicted")


def test_the_histogram_accounts_for_every_echo(stored):
    result = stored("deploy")
    for row in result["latency"]:
        row["rtt_ms"] = [row["predicted_rtt_ms"] + n / 100 for n in range(50)]
    result["latency"][0]["rtt_ms"][0] += 900
    (axes,) = drawn(result, "latency-error-distribution").axes
    beyond, _, note = axes.get_title("right").partition(" ")
    assert sum(bar.get_height() for bar in axes.patches) + int(beyond) == 9 * 50
    assert note == "more, up to 900.0 ms →"
