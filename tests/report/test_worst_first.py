"""The page tells the terminal's story, on results whose truth is known."""

import html
import re
from dataclasses import replace

import pytest

from emulation.results import LatencyRound, NamedFault
from emulation.results.apps import AppError
from emulation.results.instrument import Instrument
from emulation.results.load import FlowCount
from istn.report import render_report
from istn.report.blocks import Figure, figures_in, with_detail
from istn.report.charts.timeline import fault_timeline, milestones
from istn.report.summary import print_summary
from istn.report.topics import sections
from istn.report.topics.faults import blocks, tables
from istn.report.verdict import comparison_verdict, run_verdict
from istn.results.repeats import repeat_statistics
from istn.results.types import Comparison, NamedRun
from tests.report.opening import opened
from tests.results.made import fault, handover, latency, run, stream, switch, watch


@pytest.fixture
def lines_of(monkeypatch):
    """The lines of a page's text. Its figures are left undrawn, which is much quicker."""
    monkeypatch.setattr(Figure, "svg", lambda *_: "")

    def lines_of(result):
        main = re.search(r"<main>(.*)</main>", render_report(result), re.DOTALL)[1]
        parts = re.split(r"<[^>]*>", re.sub(r"</t[dh]><t[dh][^>]*>", " | ", main))
        return [html.unescape(part.strip()) for part in parts if part.strip()]

    return lines_of


def tiles(result):
    return {tile.label: (tile.value, tile.note) for tile in run_verdict(result).tiles}


def failovers(result):
    """The worst and the median."""
    return next(row[1:] for row in tables.times(result.faults).rows if row[0] == "New master after")


def bars(found, meaning):
    (axes,) = fault_timeline(found, run().names, 600).axes
    drawn = (lines for lines in axes.collections if lines.get_label() == meaning)
    return [tuple(ends[:, 0]) for lines in drawn for ends in lines.get_segments()]


def test_a_total_loss_is_the_first_line_as_in_the_terminal(lines_of, capsys):
    total = fault(switch("B", None), total_loss="no controller was running", stall_ms=200.0)
    result = run(fault(switch("B", 40, "E")), total, partial=True, latency=latency())
    print_summary(result)
    first = lines_of(result)[0]
    assert first == capsys.readouterr().out.splitlines()[0]
    assert first.startswith("Every switch lost control")
    assert "no controller was running" in first


def test_no_tile_drops_a_switch_that_never_recovered():
    cut = fault(switch("B", 35, "E"), switch("C", 55, "E"), switch("D", None))
    assert tiles(run(cut))["Slowest recovery"] == ("never", "1 switch did not come back")
    assert failovers(run(cut)) == ["never", "60.0"]


def test_lying_on_a_faults_path_is_not_losing_control():
    harmless = fault(switch("B", 2, first_answer_ms=257.0), streams=[stream(5)])
    verdict = run_verdict(run(harmless))
    assert verdict.findings == ["link-down A–B: no switch lost control."]
    assert not verdict.alarms
    assert "Slowest recovery" not in tiles(run(harmless))
    assert bars(harmless, "Without control") == []


def test_a_switch_that_waited_for_the_healing_did_not_recover_by_itself():
    result = run(fault(switch("B", 3000, "E", until_healed=True)))
    (finding,) = run_verdict(result).findings
    assert finding.endswith("1 switch had no control until the fault was healed.")
    assert failovers(result) == ["never", "never"]


def test_an_outage_is_drawn_when_it_happened():
    late = switch("B", 2000, first_answer_ms=8.0, outage_from_ms=700.0)
    assert bars(fault(late), "Without control") == [(700, 2700)]
    assert bars(fault(late, detection_ms=900.0), "Fault not yet noticed") == [(700, 900)]


def test_bars_reach_the_return_of_control_and_stop_with_the_watch():
    twice = switch("B", 251, control_back_ms=302.0)
    assert bars(fault(twice), "Without control") == [(0, 302)]
    relapsed = switch("B", 40, outage_from_ms=700.0, control_back_ms=60.0)
    assert bars(fault(relapsed), "Without control") == [(0, 60), (700, 740)]
    assert bars(fault(switch("B", None), observed_s=4.1), "Never recovered") == [(0, 4100)]


@pytest.mark.parametrize("others", [(), (switch("C", None),)])
@pytest.mark.parametrize("kind", ["link-congest", "controller-crash"])
def test_the_length_of_a_later_outage_is_not_called_a_time_from_the_fault(kind, others, lines_of):
    late = switch("B", 850, "D", outage_from_ms=689.0, control_back_ms=None, failover_ms=700.0)
    found = fault(late, *others, kind=kind)
    text = "\n".join(lines_of(run(found, replace(found, at_s=9.0))))
    assert "B lost control for up to 850 ms" in text
    assert not re.search("within|counted from|Times count from|ecovered after", text)
    assert "All recovered" not in dict(milestones(found))


def test_a_timeline_with_nothing_on_it_is_not_drawn(lines_of):
    result = run(fault(kind="flash-crowd", sites=("A",), settings={"rate": 400}))
    assert list(figures_in(blocks(result))) == []
    assert "With rate 400 a second." in lines_of(result)


def test_the_count_of_switches_that_lost_control_is_the_tables(lines_of):
    crash = {"kind": "controller-crash", "sites": ("A",)}
    lines = lines_of(run(fault(switch("B", 9, "D"), switch("C", 60, "D"), **crash)))
    assert "Found a new master too quickly to count as losing control: B" in lines
    lines = lines_of(run(fault(switch("B", 9, "D"), switch("C", 60), **crash)))
    assert lines[0].startswith("controller-crash A: C lost control")


def unanswered(count, **fields):
    return fault(flows=FlowCount(sent=2000, unanswered=count, longest_ms=9), **fields)


def test_the_headline_and_the_overview_rank_faults_by_their_losses_too():
    mildest_first = [
        fault(switch("B", 9)),
        fault(switch("D", None, powered_off=True)),
        fault(switch("B", 30)),
        fault(streams=[stream(9, lost=100)]),
        fault(switch("B", 850)),
        unanswered(1162, kind="flash-crowd", sites=("A",)),
    ]
    result = run(*(replace(each, at_s=n) for n, each in enumerate(mildest_first)))
    rows = tables.overview(result.faults, result.names).rows
    assert [float(row[1]) for row in rows] == [5, 4, 3, 2, 1, 0]
    assert "The worst of 6 faults was flash-crowd" in run_verdict(result).findings[0]


def test_repeats_count_unanswered_requests_and_show_the_one_with_most(lines_of):
    repeats = [unanswered(count, repeat=n) for n, count in enumerate([853, 901, 885])]
    lines = lines_of(run(*repeats))
    assert any(line.startswith("Requests for new flows: 901 of") for line in lines)
    assert any(line.startswith("unanswered requests in faults | 3 | 0 | 901") for line in lines)
    assert "unanswered_in_faults" not in [row.figure for row in repeat_statistics([fault()])]


def test_the_first_handover_is_the_one_on_the_tile(lines_of):
    lossy = handover(524, 1108) | {"gateway": "B", "outage_ms": 477.0}
    long = handover(539, 584) | {"gateway": "B", "outage_ms": 1470.0}
    result = run(motion=watch(handovers=[lossy, long]))
    assert tiles(result)["Worst outage at a handover"][0] == "1470 ms"
    assert [line[:3] for line in lines_of(result) if "| sat-0-0 |" in line] == ["539", "524"]


def test_there_and_back_is_shown(lines_of):
    lines = lines_of(run(fault(switch("B", 0, "E", "A"))))
    assert "link-down A–B: no switch lost control, but B changed master." in lines
    assert any(re.fullmatch(r".* changed master twice: (.*) → .* → \1", line) for line in lines)


def test_repeats_show_the_worst_one_and_no_percentile_without_samples(lines_of):
    good = fault(switch("B", 40), streams=[stream(10)])
    result = run(good, fault(switch("B", 60), streams=[stream(None, 500)], repeat=1))
    lines = lines_of(result)
    assert "Traffic never came back" in lines[0]
    assert any(line.startswith("outage (ms) | 2 | 0 | 60 | 50 | – | – |") for line in lines)
    assert any(line.startswith("data gap (ms) | 2 | 1 | never | never | – | – |") for line in lines)
    assert [figure.name for figure in figures_in(blocks(result))] == ["fault-2"]


def test_of_many_faults_the_worst_are_drawn_and_all_are_listed():
    result = run(*(fault(switch("B", 30 + n), at_s=float(n)) for n in range(40)))
    _, overview, *_ = found = with_detail(blocks(result))
    assert [row[1] for row in overview.blocks[0].rows] == [f"{n}.0" for n in range(39, -1, -1)]
    assert [figure.name for figure in figures_in(found)] == [f"fault-{40 - n}" for n in range(12)]


def test_a_released_result_is_labelled_for_what_it_holds(stored, lines_of):
    slowest = max(s["outage_ms"] for each in stored("deploy")["faults"] for s in each["switches"])
    result = opened(stored("deploy"))
    assert tiles(result)["Slowest first answer"][0] == f"{slowest:.0f} ms"
    mentions = [line for line in lines_of(result) if "outage" in line.lower()]
    assert len(mentions) == 2
    assert mentions[0] == "An earlier release made this result, and it measured no outages."


def test_only_echoes_are_called_measured_availability(stored, lines_of):
    static, ospf = (lines_of(opened(stored(name))) for name in ("validate", "validate-ospf"))
    assert static[0].startswith("Check of the paths.")
    assert not [line for line in static if "measured" in line.lower()]
    assert ospf[0].startswith("Measured control-plane availability.")


def test_an_apps_errors_are_said_first_and_its_traceback_stays_text(lines_of):
    last = 'Traceback:\n  File "app.py", line 3\nKeyError: <b>x</b>'
    result = run(latency=latency(), app_errors=[AppError(controller="A", count=3, last=last)])
    lines = lines_of(result)
    assert lines[0] == "An app raised 3 exceptions."
    assert last in lines
    assert "Errors in apps" not in lines_of(replace(result, app_errors=[]))


def test_latency_measured_only_under_a_fault_is_shown(lines_of):
    cut = NamedFault(kind="link-down", target="A,B", sites=("A", "B"))
    only = LatencyRound(at_s=2.0, faults=[cut], latency=latency(), instrument=Instrument(busy=[]))
    lines = lines_of(run(latency_rounds=[only]))
    assert lines[0] == "Latency was measured only while a fault was in force."
    assert any(line.startswith("At 2.0 s, with link-down") for line in lines)


def test_a_comparison_keeps_the_run_that_never_recovered():
    outcomes = {"good": 40, "bad": None}
    runs = {name: run(fault(switch("B", ms)), latency=latency()) for name, ms in outcomes.items()}
    comparison = Comparison(partial=False, runs=[NamedRun(*each) for each in runs.items()])
    verdict = comparison_verdict(comparison)
    assert verdict.alarms[0].startswith("bad: 1 switch never recovered")
    assert ["did not recover" in tile.note for tile in verdict.tiles] == [False, True]
    worst = next(f for f in figures_in(sections(comparison)) if f.name == "comparison-3").draw(400)
    assert "Worst recovery" in worst.texts[0].get_text()
    assert [text.get_text() for text in worst.axes[0].texts] == ["40.0", "never"]


def test_the_median_failover_counts_the_switches_that_no_standby_took():
    crash = {"kind": "controller-crash", "sites": ("A",)}
    waited = [switch(site, 5000, until_healed=True) for site in "BC"]
    total = fault(*waited, switch("D", 5800, "E", until_healed=True), total_loss="all", **crash)
    result = run(fault(switch("B", 75, "E"), switch("C", 75, "E"), **crash), total)
    assert failovers(result) == ["never", "never"]


def test_a_switch_that_was_cut_off_for_a_while_needed_no_failover():
    result = run(fault(switch("B", 75, "E")), fault(switch("C", 900, until_healed=True)))
    assert failovers(result) == ["80.0", "80.0"]


def test_the_overview_counts_what_only_the_healing_revived(lines_of):
    streams = [stream(4000, 590, until_healed=True)] * 2
    cut = fault(switch("B", 4000, until_healed=True), streams=streams, at_s=5.0)
    lines = lines_of(run(fault(switch("B", 40)), cut))
    assert any(line.startswith("link-down A–B | 5.0 | 4000 | 1 | 2 | 1") for line in lines)
