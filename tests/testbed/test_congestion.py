"""Control in band: first on one real link with nothing else on it, then on the whole testbed."""

import statistics

import pytest

import istn
from emulation.plan.damage import Impairment
from tests import ring
from tests.testbed import wire_bench
from tests.testbed.test_wires import EARLY_MS, arrived, assert_takes

CONTROL, DATA = 0, 2
BOTH_WAYS_OF_SHARING = pytest.mark.parametrize("control_plane", ["in-band", "prioritised"])


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with wire_bench.opened("userspace", tmp_path_factory.mktemp("wires")) as opened:
        yield opened


def control_behind_data(bench, control_plane):
    """Five data frames of 60 ms each, and then a control frame of 20 ms."""
    bench.lay_in_band(control_plane, 5, 0.2)
    bench.send(5, size=1500, end=DATA)
    bench.send(1, size=500, end=CONTROL)
    frames = bench.collect(1)
    return {f.number: (f.arrived_at - min(frames).sent_at) * 1000 - 5 for f in frames}


def test_in_band_control_and_data_take_turns_at_one_bandwidth(bench):
    took_ms = control_behind_data(bench, "in-band")
    assert 320 - EARLY_MS < max(took_ms.values()) < 380


def test_prioritised_control_overtakes_and_the_data_pays_for_it(bench):
    took_ms = control_behind_data(bench, "prioritised")
    assert took_ms[5] < took_ms[1]
    assert 320 - EARLY_MS < took_ms[4] < 380


@BOTH_WAYS_OF_SHARING
def test_a_change_of_bandwidth_applies_to_control_too(bench, control_plane):
    bench.lay_in_band(control_plane, 5, 1)
    bench.set_bandwidth(0.4)
    assert_takes(bench, 5 + 2, gap_s=0.005, end=CONTROL)
    bench.impair(Impairment(bandwidth_mbps=0.2))
    assert_takes(bench, 5 + 4, gap_s=0.005, end=CONTROL + 1)


@BOTH_WAYS_OF_SHARING
def test_a_cut_empties_the_shared_queue(bench, control_plane):
    bench.lay_in_band(control_plane, 1, 0.02)
    bench.send(5, size=1500, end=DATA)
    bench.send(1, size=1500, gap_s=0.02, end=CONTROL)
    bench.impair(Impairment(loss=1))
    bench.impair(Impairment())
    bench.send(1, size=60, end=CONTROL)
    assert [frame.number for frame in arrived(bench.collect(0))] == [6]


@pytest.mark.parametrize(
    ("control_plane", "least_ms", "most_ms"), [("in-band", 45, 55), ("prioritised", 0.3, 3.5)]
)
def test_control_waits_for_the_whole_queue_or_for_one_frame(
    bench, control_plane, least_ms, most_ms
):
    bench.lay_in_band(control_plane, 5, 5)
    bench.congest(10)
    bench.send(100, gap_s=0.005, end=CONTROL)
    frames = bench.collect(0)
    bench.congest(None)
    assert least_ms < statistics.median(f.delay_ms for f in arrived(frames)) - 5 < most_ms
    assert (len(arrived(frames)) == 100) == (control_plane == "prioritised")


@pytest.mark.slow
def test_congestion_in_band_ousts_a_running_controller_and_the_run_says_so(tmp_path):
    """A's heartbeats to C cross the link. C's way to B, one of A's switches, does not.

    Frames are lost by chance, and a few lucky heartbeats can keep C from suspecting A for a second.
    So the link loses 29 frames in 30, and for long enough that A's hold on B would lapse as well.
    """
    scenario = tmp_path / "scenario.yaml"
    scenario.write_text(
        "faults:\n"
        "- {at: 0s, kind: link-congest, target: [A, B], rate: 1Mbit/s, duration: 1s}\n"
        "- {at: 1.2s, kind: link-congest, target: [A, B], rate: 60, duration: 4s}\n"
    )
    flags = ["--topo", ring.FILE, "--objective", "avg-latency", "-k", 0, "--controllers", "A,C"]
    flags += ["--bandwidth", 2, "--control-plane", "in-band", "--routing", "static"]
    done = ring.command(
        "deploy", *flags, "--samples", 3, "--scenario", scenario, "--out", tmp_path / "run"
    )
    result = ring.result_in(tmp_path / "run")
    gentle, heavy = (fault["congestion"] for fault in result["faults"])
    assert result["environment"]["control_plane"] == "in-band"
    assert gentle["offered_mbps"] == pytest.approx(1, rel=0.03)
    assert (gentle["false_suspicions"], gentle["takeovers_from_running"]) == (0, 0)
    assert heavy["false_suspicions"] > 0
    assert heavy["takeovers_from_running"] > 0
    assert "taken over from a controller that had not failed" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("control_plane", "least_ms", "most_ms"),
    [("out-of-band", 0, 2), ("in-band", 90, 10_000), ("prioritised", 0.5, 2 * 2.5 + 2)],
)
def test_the_control_round_trip_during_congestion(tmp_path, control_plane, least_ms, most_ms):
    scenario = tmp_path / "scenario.yaml"
    scenario.write_text("faults: [{at: 0, kind: link-congest, target: [A, B], duration: 1.5s}]")
    options = {"bandwidth_mbps": 5, "control_plane": control_plane, "routing": "static"}
    with istn.deploy(ring.placement("", "A"), out=tmp_path / "run", **options) as testbed:
        [report] = testbed.play(scenario)
    [row] = [row for row in report.congestion.round_trips if row.switch == "B"]
    assert row.propagation_ms == 8
    assert least_ms < row.median_ms - 8 < most_ms
    assert report.congestion.offered_mbps == pytest.approx(6, rel=0.03)
    assert len(report.streams) == 2
    assert sum(stream.lost for stream in report.streams) > 0
