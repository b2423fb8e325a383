"""Load on the ring. D is master of four of its seven ground sites, A of two, and E of one."""

import statistics

import pytest

from emulation.trace.files import read_records
from emulation.trace.records import Flow
from istn.cli import main
from istn.figures.responses import of_controller
from tests import ring
from tests.testbed.checks import check_record, deployed

RATE = 100
SERVICE_MS = 1000 / RATE


@pytest.fixture(scope="module")
def _deployed(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    with deployed(ring.placement(), out=out, controller_rate_per_s=RATE) as testbed:
        yield testbed


def controller(found, site):
    return next(each for each in found.controllers if each.controller == site)


def test_a_light_load_takes_the_round_trip_and_one_service_time(testbed):
    found = testbed.load(35, duration_s=2)
    assert [row.sent for row in found.switches] == [10] * 7
    for row in found.switches:
        least_ms = ring.RTT_MS[row.switch] + SERVICE_MS
        assert (row.controller, row.unanswered) == (ring.MASTERS[row.switch], 0)
        assert least_ms <= min(row.response_ms) < least_ms + SERVICE_MS / 2
    # D: ρ = 20/100, so M/D/1 adds 10 × 0.2 / 1.6 ms of waiting.
    [far] = (row for row in found.switches if row.switch == "C")
    assert far.predicted_ms == pytest.approx(10 + 10 + 1.25)
    assert controller(found, "D").predicted_utilisation == 0.2
    # The four flows across domains are served too, and the last requests only after the end.
    assert controller(found, "D").utilisation == pytest.approx(0.2, abs=0.04)
    assert found.saturation_per_s == 175
    assert len(found.setups) == 4
    for flow in found.setups:
        assert flow.setup_ms >= flow.predicted_delay_ms + 2 * SERVICE_MS
    saved = [f for f in read_records(testbed.folder, Flow) if (f.source, f.target) == ("C", None)]
    took_ms = sorted(1000 * (flow.arrived_at - flow.sent_at) for flow in saved[-10:])
    assert took_ms == pytest.approx(sorted(far.response_ms), abs=0.003)
    # The paths that were just set up have not expired, and would take no controller's time.
    for flow in testbed.load(7, duration_s=1).setups:
        assert flow.setup_ms >= flow.predicted_delay_ms + 2 * SERVICE_MS


def test_control_connections_do_not_take_the_hosts_congestion_control(testbed):
    assert "reno" in testbed.run("B", ["ss", "-tin", "dport", "=", ":6653"]).stdout


def test_overload_delays_and_drops_but_moves_no_master(testbed):
    found = testbed.load(350, duration_s=3)
    full, spare = of_controller(found, "D"), of_controller(found, "E")
    # Of 600 requests, it serves 300 in the three seconds and 100 from its full queue.
    assert full.unanswered == pytest.approx(200, abs=15)
    assert controller(found, "D").dropped >= full.unanswered
    assert controller(found, "D").answered_per_s == pytest.approx(RATE, rel=0.05)
    assert controller(found, "D").utilisation > 0.95
    assert max(ms for row in found.switches for ms in row.response_ms) >= 990
    assert (spare.unanswered, controller(found, "E").dropped) == (0, 0)
    assert (found.master_changes, testbed.masters()) == (0, ring.MASTERS)
    assert not [sign for sign in found.busy if "requests" in sign]


def test_a_flash_crowd_fills_its_controller_and_costs_no_switch_its_master(testbed):
    report = testbed.inject("flash-crowd", "B", rate=200)
    last = [each for each in report.load if 3 <= each.at_s < 6]
    assert {each.controller for each in report.load} == {"A"}
    assert sum(each.unanswered for each in last) / sum(each.sent for each in last) == pytest.approx(
        0.5, abs=0.07
    )
    assert not [row for row in report.switches if row.lost_control or row.master_changes]
    assert testbed.load(7, duration_s=1).saturation_per_s == 0  # The crowd alone fills A.
    testbed.heal()
    # The crowd left a second of requests in A's queue, which is no part of the next load.
    assert of_controller(testbed.load(70, duration_s=1), "A").worst_ms < 400


def test_a_crash_overloads_the_standby_that_inherits_the_switches(tmp_path):
    flags = "--topo", ring.FILE, "--objective", "avg-latency", "--gateways", "B"
    flags += "--controllers", "A,D", "--samples", 1, "--out", tmp_path
    flags += "--load", "20,140", "--load-duration", 1, "--controller-rate", RATE
    done = ring.command("deploy", *flags, "--fault", "controller-crash:D")
    assert "The controller at A was overloaded, and dropped requests, after" in done.stdout
    result = ring.result_in(tmp_path)
    assert [row["offered_per_s"] for row in result["load"]] == [20, 140]
    slices = [each for each in result["faults"][0]["load"] if each["controller"] == "A"]
    assert statistics.median(each["median_ms"] for each in slices if each["at_s"] < 0) < 50
    assert not any(each["dropped"] for each in slices if each["at_s"] < 1)
    # The window's last slice can be so short that none of its requests is answered.
    assert max(each["longest_ms"] or 0 for each in slices) >= 990
    # Nothing is lost before the crash, so every unanswered request since the load began is its.
    crash = result["faults"][0]
    sent = (f for f in read_records(tmp_path, Flow) if f.target is None and not f.arrived_at)
    lost = [f for f in sent if -2 < f.sent_at - crash["at_s"] < crash["window_s"]]
    assert crash["flows"]["unanswered"] == len(lost) > 0
    assert (tmp_path / "load_timeline.csv").exists()
    check_record(tmp_path)


@pytest.mark.side_by_side
def test_a_users_app_gets_the_rate_too_and_never_sees_the_load(tmp_path):
    placement, app = ring.placement("B", "A"), "ryu.app.simple_switch_13"
    with deployed(placement, out=tmp_path, apps=app, controller_rate_per_s=20) as testbed:
        found = testbed.load(7, duration_s=2)
        ping = testbed.run("A", ["ping", "-c1", "-W5", testbed.host_address("B")], host=True)
    assert [(row.sent, row.unanswered) for row in found.switches] == [(2, 0)] * 7
    assert min(ms for row in found.switches for ms in row.response_ms) >= 50
    # The app sees an ARP request and its reply at each of the two switches, one after another.
    assert float(ping.stdout.split("time=")[1].split()[0]) >= 4 * 50
    assert "02:00:00:00:ff:fe" not in (tmp_path / "logs/s1-controller.log").read_text()


@pytest.mark.side_by_side
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--load", "0"], "give requests a second, above 0"),
        (["--load", "100,nan"], "give requests a second, above 0"),
        (["--controller-rate", "-5"], "--controller-rate is -5"),
        (["--load", "1e7"], "far more than this machine can emulate"),
        (["--load-duration", "5"], "give that with --load"),
        (["--fault", "flash-crowd:B:rate=0"], "needs a rate above 0"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_built(tmp_path, capsys, flags, message):
    assert main(["deploy", *map(str, ring.FLAGS), *flags, "--out", str(tmp_path / "run")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
