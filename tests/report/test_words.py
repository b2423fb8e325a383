"""The summary is understood at first reading, and tells the five states of a figure apart."""

import re
import subprocess
import sys
from dataclasses import replace
from unittest.mock import MagicMock

import pytest

from emulation.analysis.views.outcomes import unharmed
from emulation.results import LatencyRound, NamedFault
from emulation.results.congestion import Congestion, RoundTrips
from emulation.results.instrument import Instrument
from emulation.results.load import FlowCount
from emulation.results.motion import MasterChange, Outage, OutOfContact, Sample
from emulation.results.periods import Period
from emulation.results.rfc8456 import ControllerBenchmarks, PathProvisioning
from emulation.results.validation import Trial
from istn.report.blocks import Section, Table, with_detail
from istn.report.charts.motion import handover_outages
from istn.report.charts.timeline import fault_timeline
from istn.report.maps.network import network_map
from istn.report.maps.watch import histories
from istn.report.summary import print_comparison, print_fault, print_round, print_summary
from istn.report.topics import TOPICS, faults, periods, sections
from istn.report.verdict import run_alarms, run_verdict
from istn.results.types import Comparison, NamedRun
from istn.results.validation import validation_of
from istn.studies.experiment import Programme, carry_out
from tests import ring
from tests.results.made import fault, handover, held, latency, row, run, stream, switch, watch

CRASH = {"kind": "controller-crash", "sites": ("A",)}
NAMES = run().names


@pytest.fixture
def said(capsys):
    def said(*reports, **fields):
        print_summary(run(*reports, **fields))
        return capsys.readouterr().out

    return said


def tables_in(blocks):
    for block in with_detail(blocks):
        if isinstance(block, Table):
            yield block
        elif isinstance(block, Section):
            yield from tables_in(block.blocks)


def cells(blocks):
    return [cell for table in tables_in(blocks) for line in table.rows for cell in line]


def test_a_crash_has_one_time_and_it_counts_from_the_fault(capsys):
    near = switch("B", 3, "D", failover_ms=38.0, floor_ms=35.0)
    far = switch("C", 34, "D", outage_from_ms=40.0, failover_ms=74.0, floor_ms=70.0)
    print_fault(fault(near, far, streams=[stream(11)], **CRASH), NAMES)
    text = capsys.readouterr().out
    assert text.startswith("controller-crash A: all 2 of its switches found a new master within")
    assert re.findall(r"\d+ ms", text) == ["74 ms"]


def test_a_later_silence_is_not_called_a_slow_search_for_a_master(said):
    relapsed = switch("B", 99, "D", failover_ms=45.0, outage_from_ms=355.0)
    assert "but control broke again, for at most 454 ms" in said(fault(relapsed, **CRASH))


def test_all_of_its_switches_is_not_said_if_one_is_missing(said):
    moved = [switch(site, 40, "D") for site in "BC"]
    assert "all 2" not in said(fault(*moved, already_silent=("F",), **CRASH))


def test_round_trips_are_headed_by_the_switch_that_they_are_of(said):
    rows = [
        replace(each, predicted_rtt_ms=ms, rtt_ms=(ms + 0.5,))
        for each, ms in zip(latency("ABC"), (0, 8, 20), strict=True)
    ]
    text = said(latency=rows)
    assert re.search(r"Median switch +Farthest switch", text) and "measured (predicted)" in text
    assert re.search(r"A +3 +8.50 \(8.00\) +20.50 \(20.00\) +C", text)


def test_none_of_our_own_shorthand_is_shown(said):
    environment = {"delay": "userspace", "routing": "ospf", "framework": "os-ken 5"}
    dead = fault(streams=[stream(None, 9)])
    fields = {"environment": environment, "ready_s": 4.0, "latency": latency()}
    result = run(dead, replace(dead, sites=("D", "F")), **fields)
    page = repr([with_detail(topic.blocks(result)) for topic in TOPICS])
    for text in (said(*result.faults, **fields), page):
        assert not re.search("less its|At s|Dead streams|userspace delay|propagation|Floor", text)
    for words in ("minus the prediction", "Time (s)", "Traffic that never came back"):
        assert words in page


def test_a_busy_machine_gets_one_warning_with_the_figures_and_the_flags(said):
    busy = ["the processors were 99% busy"]
    reports = fault(busy=tuple(busy)), fault(sites=("D", "F"), stall_ms=180.0)
    fields = {"instrument": Instrument(busy=busy), "motion": watch(busy=busy)}
    fields["load"] = [held(50, row((25.0,)), busy=tuple(busy))]
    assert said(*reports, **fields).count("machine") == 1
    (doubt,) = run_verdict(run(*reports, **fields)).doubts
    for words in ("link-down A–B", "link-down D–F", "at 50 flows", "in motion", "the round trips"):
        assert words in doubt.detail
    assert re.findall(r"--[\w-]+", doubt.detail) == ["--slow-motion"]


def test_a_switch_with_no_power_is_named_and_not_counted(said):
    off = switch("D", None, powered_off=True)
    down = fault(off, switch("B", 60), kind="node-down", sites=("D",))
    text = said(down)
    assert "never" not in text and "Powered off, and not counted: D" in text
    assert "B lost control, and had it back within 60 ms" in text
    assert "powered off" in cells(faults.blocks(run(down)))
    assert "left out: 1 powered off" in next(faults.tiles(run(down))).note
    assert "D was powered off; no other switch" in said(replace(down, switches=(off,)))


def test_a_flash_crowd_is_not_said_to_have_struck_an_unused_part(said):
    assert "since none used that part" in said(fault())
    crowd = said(fault(kind="flash-crowd", sites=("A",)))
    assert "flash-crowd A: no switch lost control" in crowd.splitlines()


@pytest.mark.parametrize(
    ("fields", "apart", "headline", "label"),
    [
        ({}, False, "1 switch never recovered", "never"),
        ({"interrupted": True}, False, "the measurement stopped before 1 switch", "run stopped"),
        ({}, True, "1 switch lost control, and went out of contact", "not recovered"),
    ],
)
def test_a_recovery_that_was_not_seen_says_why(fields, apart, headline, label, said):
    lost = fault(switch("B", None, out_of_contact=apart), **fields)
    text = said(lost)
    assert f"link-down A–B: {headline}" in text and "B." in text.splitlines()[0]
    assert ("never" in text) == (label == "never")
    assert next(faults.tiles(run(lost))).value == label
    shown = cells(faults.blocks(run(lost, lost)))
    assert label in shown and ("never" in shown) == (label == "never")
    assert label in [each.get_text() for each in fault_timeline(lost, NAMES, 600).axes[0].texts]


@pytest.mark.parametrize(
    ("fields", "but", "detail"),
    [
        ({"streams": [stream(900, 180)]}, "packets were lost", "180 of 600 packets lost"),
        (
            {"streams": [stream(None, sent=0, out_of_contact=640)]},
            "packets were lost",
            "640 of them while a site was out of contact",
        ),
        ({"streams": [stream(40, 7, target=None)]}, "packets were lost", "and back: 7 of 600 lost"),
        ({"already_silent": ("F",)}, "some switches had no control already", "earlier fault: F"),
        ({"out_of_contact": ("G",)}, "some switches were out of contact", "of the time: G"),
        (
            {"flows": FlowCount(sent=90, unanswered=7, longest_ms=9, powered_off=7)},
            "requests were not answered",
            "7 of them while a site was powered off",
        ),
    ],
)
def test_no_switch_lost_control_never_stands_alone_over_a_loss(fields, but, detail, said):
    text = said(fault(**fields))
    assert f"no switch lost control, but {but}" in text and detail in text
    assert but in run_verdict(run(fault(switch("B", 9)), fault(**fields))).findings[0]


def test_a_short_watch_is_not_said_to_take_no_time():
    session, stages = MagicMock(), []
    session.plan.motion.options.configure_mock(duration_s=5, speed=10)
    session.plan.options.factor = 1
    carry_out(session, Programme(samples=1), stages.append)
    assert "Watching 5 s of orbit, which takes 1 s" in stages


def test_slow_probes_are_owned_up_to(said):
    assert "Probes were up to 400 ms apart" in said(fault(switch("B", 2, interval_ms=400.0)))
    assert "Probes" not in said(fault(switch("B", 90, interval_ms=10.0)))


def test_a_window_with_no_echo_was_not_measured(said):
    none = dict.fromkeys(["least_ms", "median_ms", "worst_ms"])
    rows = (RoundTrips(switch="B", propagation_ms=8, answered=0, unanswered=0, **none),)
    link = {"control_plane": "in-band", "bandwidth_mbps": 10, "offered_mbps": 12, "queue_ms": 50}
    found = Congestion(false_suspicions=0, takeovers_from_running=0, round_trips=rows, **link)
    text = said(fault(congestion=found))
    assert "during the congestion: not measured" in text and "never" not in text


def test_requests_from_an_island_out_of_contact_blame_its_coverage(said):
    text = said(load=[held(50, replace(row((25.0,) * 60, 100), out_of_contact=40))])
    assert text.startswith("1 switch on the ground left satellite coverage")
    assert "B left satellite coverage, so 40 requests could not be answered" in text
    assert not re.search("machine|never|lost or too late", text)


def test_a_handover_that_was_not_measured_is_not_drawn_or_summed_as_zero():
    unseen = handover(524, None) | {"gateway": "B", "measured": False, "outage_ms": None}
    result = run(motion=watch(handovers=[unseen]))
    assert "not measured" in [tile.value for tile in run_verdict(result).tiles]
    (axes,) = handover_outages(result.motion, NAMES, 400).axes
    assert axes.get_legend_handles_labels()[1] == ["Not measured"]


def test_the_worst_round_trip_in_motion_is_of_all_echoes(said):
    kept = [Sample(switch="B", controller="A", t_s=1, rtt_ms=1587, predicted_rtt_ms=None)]
    text = said(motion=watch(samples=kept, rtt_max_ms=1727, echoes=9000))
    assert "worst 1727.0 ms of 9,000 echoes" in text


def test_an_unplanned_change_of_master_is_counted_and_explained(said):
    change = MasterChange(switch="B", t_s=5, old_master="A", new_master="D", planned=False)
    text = said(motion=watch(master_changes=[change]))
    assert "1 unplanned change of master" in text and "came over 5 s late" in text
    assert "is unplanned if" not in said(
        motion=watch(master_changes=[replace(change, planned=True)])
    )


def test_an_outage_that_ran_into_lost_contact_is_not_given_a_length(said):
    cut_off = Outage(switch="B", t_s=5, outage_ms=300, out_of_contact=True)
    gap = OutOfContact(switch="B", from_s=9, until_s=20, regained_ms=50)
    motion = watch(outages=[cut_off], out_of_contact=[gap])
    assert histories(run(), motion)["B"].silent == [(5, 9)]
    text = said(motion=motion)
    assert "until the switch went out of contact" in text and "300" not in text


def test_a_comparison_shows_what_a_figure_left_out(capsys):
    down = fault(switch("D", None, powered_off=True), switch("B", 60), kind="node-down")
    apart = LatencyRound(
        at_s=1, faults=[], latency=[], instrument=Instrument(busy=[]), out_of_contact=("G",)
    )
    gap = OutOfContact(switch="G", from_s=0, until_s=None, regained_ms=None)
    island = run(
        latency=latency("ABCDEF"), latency_rounds=[apart], motion=watch(out_of_contact=[gap])
    )
    runs = [NamedRun("own", run(down, latency=latency())), NamedRun("island", island)]
    print_comparison(Comparison(runs=runs))
    text = capsys.readouterr().out
    assert text.startswith("island: 1 switch on the ground left satellite coverage")
    assert re.search(r"Mean round trip of ground switches \(ms\) +8.0 +out of contact", text)
    assert re.search(r"Worst recovery time \(ms\) +60.0\*", text)
    assert "* Worst recovery time (ms) of own leaves out 1 powered off." in text


def test_a_round_of_latency_tells_silence_from_lost_power_and_contact(capsys):
    down = NamedFault(kind="node-down", target="D", sites=("D",))
    fields = {"instrument": Instrument(busy=[]), "out_of_contact": ("F",), "powered_off": ("D",)}
    print_round(LatencyRound(at_s=2, faults=[down], latency=latency("B"), **fields), NAMES, "BCDF")
    last_cells = [
        re.split(r"  +", line.strip())[-1] for line in capsys.readouterr().out.splitlines()
    ]
    assert last_cells[2:] == ["8.00", "no answer", "powered off", "out of contact"]


def period(cause="healing", **fields):
    return Period(from_s=4, to_s=6, cause=cause, **{"outage_max_ms": 2.0} | fields)


def test_periods_that_lost_nothing_print_nothing(said):
    back_home = period(master_changes=5, flows_sent=80, datagrams_sent=90)
    told_elsewhere = period("injection", shown_in="faults", lost_control=("B",), datagrams_lost=9)
    assert said(periods=[back_home, told_elsewhere]) == said()


def test_what_was_lost_between_the_faults_is_shown(said):
    lost = {"lost_control": ("B", "C"), "outage_max_ms": 80.0, "interval_ms": 250.0}
    lost |= {"datagrams_sent": 90, "datagrams_lost": 12, "datagrams_out_of_contact": 2}
    text = said(periods=[period(**lost), period("rest", master_changes=1)])
    assert "healed (4.0 to 6.0 s): 2 switches lost control, and the longest silence was 80" in text
    assert "Probes were up to 250 ms apart" in text
    assert "12 of 90 packets lost, 2 of them while a site was out of contact" in text
    assert "Between measurements (4.0 to 6.0 s): 1 change of master" in text


def test_lost_packets_that_no_fault_counts_are_shown_once(said):
    lost = {"shown_in": "faults", "datagrams_sent": 400, "datagrams_lost": 160}
    assert "Lost at other times" not in said(periods=[period("injection", **lost)])
    text = said(periods=[period("injection", datagrams_unlisted=148, **lost)])
    assert "148 more packets lost" in text


def test_packets_of_unknown_fate_are_not_taken_for_delivered(said):
    text = said(periods=[period(datagrams_sent=424, datagrams_lost=11, datagrams_unknown=201)])
    assert "11 of 223 packets lost, and 201 more had not come" in text


def test_unanswered_requests_lead_with_the_total_of_the_whole_run(said):
    in_fault = period("injection", shown_in="faults", flows_sent=117, flows_unanswered=6)
    after = period(flows_sent=2725, flows_unanswered=1240)
    blip = fault(flows=FlowCount(sent=117, unanswered=6, longest_ms=9))
    assert said(blip, periods=[in_fault, after]).splitlines()[0] == (
        "1,246 of 2,842 requests were not answered (6 during faults; 1,240 at other times)."
    )


def test_a_switch_lost_between_the_faults_is_an_alarm_unless_a_trial_broke_it():
    lost = {"lost_control": ("B",), "never_recovered": ("B",), "outage_max_ms": None}
    (alarm,) = run_alarms(run(periods=[period(**lost)]))
    assert "never recovered, after a fault was healed" in alarm and alarm.endswith(": B.")
    (alarm,) = run_alarms(run(periods=[period(**lost)], partial=True))
    assert alarm.startswith("The run stopped before")
    assert not run_alarms(run(periods=[period(powered_off=("B",), **lost)]))
    trial = Trial(failed_nodes=[], failed_links=[], probed=4, lost=["B"], model_lost=["B"])
    trials = run(
        periods=[period("injection", **lost)], validation=validation_of([trial], "ospf", 1)
    )
    assert not run_alarms(trials)
    assert "as expected" in repr(with_detail(periods.blocks(trials)))


def test_the_page_has_a_row_for_each_period_and_no_empty_column():
    spans = [period("ready", outage_max_ms=None), period(datagrams_sent=90, datagrams_lost=4)]
    (table,) = tables_in(periods.blocks(run(periods=spans)))
    assert [line[1:] for line in table.rows] == [
        ["after the start", 0, "not measured", "–", 0],
        ["after a fault was healed", 0, "2", "4 of 90", 0],
    ]


def test_detail_is_on_the_page_and_not_in_the_terminal(said):
    result = run(fault(switch("B", 40)), latency=latency())
    assert "Masters in turn" not in said(*result.faults)
    assert any("Masters in turn" in table.columns for table in tables_in(faults.blocks(result)))


@pytest.mark.slow
def test_the_summary_draws_nothing():
    program = """
import sys
from istn.report.summary import print_summary
from istn.results.reading import open_result
print_summary(open_result("tests/report/fixtures/motion.json"))
sys.exit("matplotlib" in sys.modules or "jinja2" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ring.ROOT, capture_output=True)
    assert (done.returncode, b"In motion" in done.stdout) == (0, True)


def test_a_fault_that_was_over_before_any_probe_is_not_called_endless(said):
    brief, crash = fault(unharmed("B", "A", on_path=True)), fault(switch("C", 900, "D"), **CRASH)
    assert "1 switch lay on its path or changed master, but no time was measured" in said(brief)
    assert not {"never", "out of contact"} & set(cells(faults.blocks(run(brief, crash))))
    assert list(faults.tiles(run(brief))) == []
    (tile,) = faults.tiles(run(brief, crash))
    assert tile[:2] == ("Slowest recovery", "905 ms") and "1 not measured" in tile.note


def test_only_a_watch_with_answers_can_say_that_there_was_no_outage(said):
    sample = Sample(switch="B", controller="A", t_s=1, rtt_ms=8, predicted_rtt_ms=8)
    assert "No outage" in said(motion=watch(samples=[sample]))
    assert "No outage" not in said(motion=watch())


def test_the_packets_lost_at_handovers_say_which_handovers_they_leave_out():
    handovers = [handover(t_s, lost) | {"gateway": "B"} for t_s, lost in ((5, 0), (90, None))]
    *_, finding = run_verdict(run(motion=watch(handovers=handovers))).findings
    assert "leaves out 1 handover" in finding


def test_echoes_with_no_answer_stand_beside_the_medians_of_the_rest(said):
    first, second = latency("BC")
    assert "no answer" not in said(latency=[first, second])
    assert "Echoes with no answer: 19 of 21" in said(latency=[replace(first, lost=19), second])
    drawing = network_map(run().placement, 600, [replace(first, rtt_ms=())])
    assert any("It answered no echo" in getattr(shape, "tip", ()) for shape in drawing.shapes)


def test_a_benchmarks_packet_that_never_arrived_is_not_a_dash():
    times = {"first_packet_ms": None, "second_packet_ms": 9.0, "predicted_delay_ms": 8.0}
    lost = PathProvisioning(source="B", target="C", **times)
    found = ControllerBenchmarks(message_processing=[], path_provisioning=[lost])
    assert cells(sections(run(rfc8456_adapted=found))) == ["B", "C", "never", "9.00", "8.00"]
