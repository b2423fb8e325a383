"""Fault figures against truths known beforehand: nothing, 300 ms of silence, and a capture."""

import itertools
import os
import re
import signal
import threading

import pytest

from benchmarks import capture
from emulation.analysis.silences import NOISE_S
from emulation.trace.files import read_records
from emulation.trace.records import Datagram, Request
from tests import ring
from tests.testbed.checks import by_switch, deployed

NOISE_MS = NOISE_S * 1000


@pytest.fixture(scope="module")
def _deployed(tmp_path_factory):
    with deployed(ring.placement(), out=tmp_path_factory.mktemp("run"), pcap=True) as testbed:
        yield testbed


def play(testbed, *faults):
    scenario = testbed.folder.parent / "faults.yaml"
    scenario.write_text("faults:\n" + "".join(f"  - {{{fault}}}\n" for fault in faults))
    return testbed.play(scenario)


def seen(testbed, report, switch):
    session = testbed._session
    heard = capture.answers(testbed.folder, session.plan, switch)
    return capture.seen_during(report, session.remote.call(capture.wall_clock_when_ready), heard)


def test_a_fault_that_does_nothing_shows_nothing(testbed):
    [report] = play(testbed, "at: 0, kind: rain-fade, target: F, loss: 0, duration: 1")
    [satellite] = report.switches
    assert (satellite.switch, satellite.on_path, satellite.lost_control) == ("sat", True, False)
    assert satellite.outage_ms < NOISE_MS
    assert satellite.first_answer_ms > ring.RTT_MS["sat"]
    assert (satellite.master_changes, satellite.failover_ms) == (0, None)
    assert report.detection_ms is report.rerouting_ms is report.total_loss is None
    assert not [sign for sign in report.busy if "scenario" in sign]
    assert [stream.lost for stream in report.streams] == [0, 0]
    for stream in report.streams:
        assert 150 < stream.sent < 205
        assert stream.gap_ms < 5 + NOISE_MS


def test_echoes_go_on_between_two_faults_and_a_change_of_their_pace_is_no_outage(testbed):
    first, second = (
        testbed.inject("link-degrade", "F,G", delay=ms, loss=0, jitter=0) for ms in (0, 0.001)
    )
    assert "G" in by_switch(second) and "sat" not in by_switch(second)
    assert not any(row.lost_control for row in first.switches + second.switches)
    for switch in ("G", "sat"):
        asked = (r for r in read_records(testbed.folder, Request) if r.switch == switch)
        moments = (r.sent_at for r in asked if r.kind == "echo" and r.sent_at > first.at_s)
        assert longest_ms(moments) < 250 + NOISE_MS


def test_a_fault_that_the_testbed_injects_late_says_so(testbed):
    # Probes start a second ahead, so the fault is due after 2 s. The testbed stands still until 3.
    agent = testbed._session.remote.agent_pid
    for after_s, number in ((1, signal.SIGSTOP), (3, signal.SIGCONT)):
        threading.Timer(after_s, os.kill, [agent, number]).start()
    [report] = play(testbed, "at: 1, kind: rain-fade, target: F, loss: 0, duration: 100ms")
    [late_ms] = re.findall(r"the fault came (\d+) ms after its time", " ".join(report.busy))
    assert int(late_ms) == pytest.approx(1000, abs=500)


def test_300_ms_of_silence_are_measured_as_that_and_the_saved_trace_agrees(testbed):
    # G has no other link, and 300 ms are too few for OSPF or BFD to give this one up.
    [report] = play(testbed, "at: 0, kind: link-blackhole, target: [F, G], duration: 300ms")
    assert report.window_s == pytest.approx(0.3, abs=NOISE_S)
    assert len(report.streams) == 2
    for stream in report.streams:
        assert stream.lost == pytest.approx(60, abs=NOISE_MS / 5)
        assert stream.gap_ms == pytest.approx(305, abs=NOISE_MS)
        saved = [d for d in read_records(testbed.folder, Datagram) if d.stream == stream.stream]
        assert longest_ms(d.arrived_at for d in saved) == pytest.approx(stream.gap_ms, abs=0.01)

    # TCP adds the wait for its next retransmission, which only a capture can tell.
    [g] = report.switches
    assert (g.switch, g.master_changes, g.until_healed) == ("G", 0, True)
    assert g.outage_ms > report.window_s * 1000 - g.interval_ms
    silence_ms = g.outage_ms + g.interval_ms
    assert silence_ms == pytest.approx(seen(testbed, report, "G").silence_ms, abs=g.interval_ms + 5)
    saved = [r for r in read_records(testbed.folder, Request) if r.switch == "G" and r.as_master]
    moments = (r.answered_at for r in saved if r.answered_at > report.at_s - 0.1)
    assert longest_ms(moments) == pytest.approx(silence_ms, abs=g.interval_ms)


def longest_ms(moments):
    return max(b - a for a, b in itertools.pairwise(sorted(filter(None, moments)))) * 1000


@pytest.mark.parametrize("kind", ["controller-crash", "controller-freeze"])
def test_a_capture_confirms_failover_and_outage(testbed, kind):
    report = testbed.inject(kind, "D")
    for switch in ("C", "G", "sat"):
        ours, theirs = by_switch(report)[switch], seen(testbed, report, switch)
        assert (ours.master_changes, ours.lost_control) == (1, ours.outage_ms > NOISE_MS)
        # The capture has each answer first, since the controller reads it from the kernel.
        assert -0.1 < ours.failover_ms - theirs.masters[ours.new_master] < NOISE_MS
        assert ours.outage_ms + ours.interval_ms == pytest.approx(theirs.silence_ms, abs=NOISE_MS)


def test_a_crash_is_not_blamed_for_a_later_fault_and_a_dead_stream_is_dead(testbed):
    crash, cut = play(
        testbed,
        "at: 0, kind: controller-crash, target: A",
        "at: 1, kind: link-down, target: [F, G], duration: 0.5",
    )
    assert [stream.lost for stream in crash.streams if stream.target] == [0]
    assert by_switch(crash).keys() == {"A", "B"}
    assert by_switch(cut)["G"].outage_ms > 500 - NOISE_MS
    dead = testbed.inject("link-blackhole", "F,G")
    assert [(s.gap_ms, s.lost > 100) for s in dead.streams] == [(None, True)] * 2
    assert by_switch(dead)["G"].outage_ms is dead.total_loss is None


def test_faults_that_start_together_each_take_their_own_switches(testbed):
    found = play(
        testbed,
        "at: 0, kind: controller-crash, target: A, duration: 1.5",
        "at: 0, kind: rain-fade, target: F, loss: 0, duration: 1",
    )
    crash, fade = sorted(found, key=lambda report: report.kind)
    assert [by_switch(crash)[switch].master_changes for switch in "AB"] == [1, 1]
    assert [(s.switch, s.master_changes) for s in fade.switches] == [("sat", 0)]
    assert (crash.duration_s, crash.other_faults) == (1.5, 1)
    assert (crash.window_s, fade.window_s) == pytest.approx((1.5, 1), abs=0.1)


def test_total_loss_of_control_is_reported_with_its_cause(testbed):
    kinds = {"A": "crash", "D": "crash", "E": "freeze"}
    steps = [
        f"at: {n / 2}, kind: controller-{kind}, target: {site}, duration: {2 - n / 2}"
        for n, (site, kind) in enumerate(kinds.items())
    ]
    *earlier, last = play(testbed, *steps)
    assert [report.total_loss for report in earlier] == [None, None]
    assert last.total_loss == "every controller was down or frozen"
    assert [outcome.until_healed for outcome in last.switches] == [True] * len(ring.MASTERS)
