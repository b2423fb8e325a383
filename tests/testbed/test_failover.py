"""Every kind of fault, with its recovery. The `testbed` fixture checks that healing settles."""

import json
import os
import signal
import subprocess
import time

import pytest

from emulation.network.registry import running_testbeds
from tests import ring
from tests.testbed.checks import by_switch, eventually, obeys_physics, pings_ms

HEIRS_OF_D = {"C": "A", "D": "E", "F": "E", "G": "E", "sat": "A"}


@pytest.mark.parametrize("kind", ["controller-crash", "controller-freeze"])
def test_standbys_take_over_and_hand_back(testbed, kind):
    report = testbed.inject(kind, "D")
    hit = by_switch(report)
    for switch, heir in HEIRS_OF_D.items():
        assert (hit[switch].old_master, hit[switch].new_master) == ("D", heir)
        assert hit[switch].failover_ms > hit[switch].predicted_rtt_ms
        assert len(hit[switch].rtt_ms) == 20
    assert hit["C"].floor_ms == 15 + 20
    assert obeys_physics(report)
    to_controller, across = report.streams
    assert to_controller.target is None and to_controller.lost > 0 and to_controller.gap_ms > 14
    assert across.sent > 50 and across.lost == 0
    testbed.heal(report)
    assert testbed.masters() == ring.MASTERS


@pytest.mark.parametrize("kind", ["link-down", "link-blackhole"])
def test_control_and_data_go_round_a_cut_link(testbed, kind):
    report = testbed.inject(kind, ["A", "B"])
    b = by_switch(report)["B"]
    assert (b.new_master, b.predicted_rtt_ms) == ("A", 34)
    assert b.first_answer_ms > 17 and b.rtt_ms and obeys_physics(report)
    assert report.topology_change_ms > 0 and report.rerouting_ms > 0
    assert [stream.gap_ms is not None for stream in report.streams] == [True, True]
    assert min(pings_ms(testbed, "A", "B")) >= 34
    carrier = testbed.run("A", ["ip", "-brief", "link", "show", "s1-eth2"]).stdout
    assert ("LOWER_UP" in carrier) == (kind == "link-blackhole")


def test_a_degraded_link_delays_and_loses(testbed):
    report = testbed.inject("link-degrade", "A,B", delay=10, jitter=2)
    b = by_switch(report)["B"]
    assert b.predicted_rtt_ms == 28
    assert min(b.rtt_ms) >= 24
    testbed.heal()
    assert sum(stream.lost for stream in testbed.inject("link-degrade", "A,B", loss=15).streams) > 0


def test_a_site_without_power_never_recovers_and_the_rest_do(testbed):
    report = testbed.inject("node-down", "A")
    hit = by_switch(report)
    assert hit["A"].new_master is hit["A"].failover_ms is hit["A"].outage_ms is None
    assert hit["B"].new_master == "D" and obeys_physics(report)
    assert testbed.masters()["A"] is None
    testbed.heal()
    assert pings_ms(testbed, "A", "G")


def test_the_satellite_moves_to_another_gateway(testbed):
    report = testbed.inject("gateway-down")
    satellite = by_switch(report)["sat"]
    assert report.target == "F"
    assert satellite.predicted_rtt_ms == pytest.approx(2 * (11 + ring.GEO_MS))
    assert satellite.first_answer_ms > 2 * ring.GEO_MS and satellite.lost_control
    assert satellite.rtt_ms and obeys_physics(report)


def test_rain_loses_frames_on_the_satellite_link(testbed):
    report = testbed.inject("rain-fade", "F", loss=10)
    assert "sat" in by_switch(report)
    assert 0 < sum(s.lost for s in report.streams) < sum(s.sent for s in report.streams) / 2


def test_an_island_regains_control_through_the_satellite(testbed):
    g = by_switch(testbed.inject("partition", ["F", "G"]))["G"]
    assert g.new_master == "D"
    assert min(g.rtt_ms) > 4 * ring.GEO_MS + 22


def test_failover_needs_no_orchestrator(testbed):
    (running,) = [each for each in running_testbeds() if each.folder == testbed.folder]

    def at(site, *words):
        command = running.command(running.plan.sites[site].name, list(words))
        return subprocess.check_output(command, text=True)

    def role_of_b(controller):
        return json.loads(at(controller, "curl", "-s", "127.0.0.1:6680/roles"))["B"]["role"]

    pid = testbed._session.remote.call(controller_pid, "A")
    os.kill(testbed._session.remote.agent_pid, signal.SIGSTOP)
    try:
        assert role_of_b("D") == "slave"
        at("A", "sh", "-c", f"kill -STOP {pid}")
        eventually(lambda: role_of_b("D") == "master")
        at("A", "sh", "-c", f"kill -CONT {pid}")
        eventually(lambda: (role_of_b("A"), role_of_b("D")) == ("master", "slave"))
    finally:
        os.kill(testbed._session.remote.agent_pid, signal.SIGCONT)


def controller_pid(inside, site):
    return inside.services.controllers.pids()[site]


def test_a_scenario_keeps_to_its_clock_and_overlaps_its_faults(testbed, tmp_path):
    (tmp_path / "both.yaml").write_text(
        "faults:\n"
        "  - {at: 0, kind: controller-crash, target: A, duration: 4}\n"
        "  - {at: 1.5, kind: link-down, target: [B, C], duration: 2}\n"
    )
    began = time.monotonic()
    crash, cut = testbed.play(tmp_path / "both.yaml")
    assert time.monotonic() - began > 4
    # The crash is the newest fault until the cut, and again once that has healed.
    assert crash.window_s + cut.window_s == pytest.approx(4, abs=0.1)
    assert (cut.at_s - crash.at_s, cut.window_s) == pytest.approx((1.5, 2), abs=0.1)
    assert by_switch(crash)["B"].new_master == by_switch(cut)["B"].old_master == "D"
    assert testbed.masters() == ring.MASTERS
