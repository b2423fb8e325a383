"""Real switches, routers and controllers under a sky that moves."""

import re
import statistics

import pytest

import istn
from tests import ring, sky
from tests.testbed.checks import by_switch, check_record, deployed, pings_ms

TICK_MS = 0.1
"""Wires keep one delay for a tick, which can make a path this much shorter than the model's."""


def happened(handovers):
    return [(h["gateway"], round(h["t_s"]), h["from"], h["to"]) for h in handovers]


def check_samples(samples, placed):
    """Every switch is sampled, and the median sample has the delay of its path."""
    assert {s["switch"] for s in samples} == {*placed.network.index, *placed.problem.satellites}
    errors_ms = [s["rtt_ms"] - s["predicted_rtt_ms"] for s in samples]
    assert -TICK_MS < statistics.median(errors_ms) < 2
    for s in samples[::10]:
        least_ms = sky.least_rtt_ms(placed, s["t_s"], s["controller"], s["switch"])
        assert s["least_rtt_ms"] == pytest.approx(least_ms, abs=0.01)


@pytest.fixture
def moving(request, tmp_path):
    """Never shared: the sky cannot be turned back for another test, or for another try."""
    with deployed(sky.placement(start_s=request.param), out=tmp_path, speed=10) as testbed:
        yield testbed


def from_second(start_s):
    return pytest.mark.parametrize("moving", [start_s], indirect=True)


@from_second(480)
def test_make_before_break_loses_nothing_of_an_islands_traffic(moving):
    found = moving.watch(60)
    motion = moving.result["motion"]
    assert happened(motion["handovers"]) == sky.HANDOVERS
    for handover in found.handovers:
        ends = {(stream.source, stream.target) for stream in handover["streams"]}
        assert ends == {("Porto", "Ponta Delgada"), ("Ponta Delgada", "Porto")}
        assert handover["sent"] > 1000
        assert (handover["lost"], handover["master_changes"]) == (0, 0)
    assert "Angra" in {switch.switch for switch in found.handovers[0]["switches"]}
    assert found.master_changes == found.out_of_contact == []
    # Paths grow by up to 100 ms here, and routers hear of it one after another.
    assert all(outage.outage_ms < 1000 for outage in found.outages)
    check_samples(motion["samples"], sky.placement())
    # The island's path is now another, and the packets show it.
    angra = [s for s in found.samples if s.switch == "Angra"]
    assert angra[-1].predicted_rtt_ms - angra[0].predicted_rtt_ms > 20
    assert min(s.rtt_ms for s in angra[-3:]) - min(s.rtt_ms for s in angra[:3]) > 20
    shown = moving.run("sat-1-2", ["ip", "-brief", "link"]).stdout
    assert sum("-ctl" in line and "LOWER_UP" in line for line in shown.splitlines()) == len(
        sky.graph_at(sky.placement(), found.end_s + 40)["sat-1-2"]
    )


@from_second(590)
def test_faults_and_load_in_motion(moving):
    report = moving.inject("satellite-down", "sat-1-4")
    dead = [switch for switch, outcome in by_switch(report).items() if outcome.new_master is None]
    assert dead == ["sat-1-4"]
    assert by_switch(report)["sat-1-4"].on_path
    assert moving.heal() is not None
    assert pings_ms(moving, "Angra", "sat-1-4")
    rows = {row.switch: row for row in moving.load(50, duration_s=1).switches}
    island = rows["Angra"]
    assert statistics.median(island.response_ms) == pytest.approx(island.predicted_ms, abs=10)
    assert min(island.response_ms) > 50


def test_static_routes_and_masters_follow_the_clock(tmp_path):
    flags = ["--constellation", sky.SHELL, "--controllers", "Lisboa,Angra", "--start", 510]
    flags += ["--duration", 40, "--routing", "static"]
    flags += ["--assignment", "follow", "--fault", "none", "--out", tmp_path]
    shown = ring.command("deploy", *sky.FLAGS, *flags).stdout
    motion = istn.load_result(tmp_path)["motion"]
    assert happened(motion["handovers"]) == sky.HANDOVERS
    assert [(h["lost"], h["master_changes"]) for h in motion["handovers"]] == [(0, 0)] * 2
    check_samples(motion["samples"], sky.placement(controllers=["Lisboa", "Angra"]))
    stretches_ms = [s["predicted_rtt_ms"] - s["least_rtt_ms"] for s in motion["samples"]]
    assert statistics.median(stretches_ms) < 0.01
    changes = motion["master_changes"]
    assert changes
    assert all(change["planned"] for change in changes)
    last = {s["switch"]: s["controller"] for s in motion["samples"]}
    assert {c["switch"]: c["new_master"] for c in changes if c["t_s"] < 545}.items() <= last.items()
    assert "2 handovers, make-before-break" in shown
    assert "following the nearest controller made paths" in shown
    assert len((tmp_path / "handovers.csv").read_text().splitlines()) == 3
    assert (tmp_path / "report.html").exists()
    check_record(tmp_path)


def test_out_of_contact_is_no_failure_with_an_app_at_the_prompt(tmp_path):
    """With no links between satellites, the island has control while both gateways share one."""
    flags = ["--constellation", "delta:0:6/1/0:8062", "--isl", "none", "--controllers", "Lisboa"]
    flags += ["--start", 1230, "--app", "examples/apps/learning_switch.py", "--cli"]
    typed = "sky\nwatch 60\nh1 ping -c 1 -w 5 h2\nsky\nexit\n"
    done = ring.command("deploy", *sky.FLAGS, *flags, "--out", tmp_path, typed=typed)
    shown = done.stdout + done.stderr
    result = istn.load_result(tmp_path)
    motion = result["motion"]
    assert happened(motion["handovers"]) == [("Porto", 1283, "sat-0-0", "sat-0-5")]
    gaps = {gap["switch"]: gap for gap in motion["out_of_contact"]}
    assert round(gaps["Angra"]["until_s"]) == 1253  # The new uplink is made 3 s early.
    assert 0 < gaps["Angra"]["regained_ms"] < 6000
    assert gaps["sat-0-2"]["until_s"] is None
    assert "sat-0-2" not in {sample["switch"] for sample in motion["samples"]}
    assert motion["outages"] == result["app_errors"] == []
    assert re.search(r" [1-9] received", shown)  # With -w, ping sends more until one is answered.
    assert "never recovered" not in shown
    assert shown.count("Out of contact: ") == 2
    assert int(re.search(r"t = (\d+) s of orbit, at", shown)[1]) >= 1230
    assert "In (s): seconds of the network" in shown
    check_record(tmp_path)
