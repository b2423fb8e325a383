"""The Azores have no cable to the mainland here, so all that they send crosses the satellite."""

import json

import pytest

import istn
from istn.cli import main
from tests import ring, sky
from tests.testbed.checks import ROUNDING_MS, check_record, deployed, pings_ms

pytestmark = pytest.mark.side_by_side

FILE = ring.ROOT / "examples/networks/azores.csv"
GATEWAYS = ["Porto", "Ponta Delgada"]


def placed(controller):
    network = istn.load_network(FILE, disconnected="satellite")
    return istn.score(istn.build_problem(network, 2, 1), gateways=GATEWAYS, controllers=controller)


def test_an_islands_control_and_data_cross_the_satellite(tmp_path):
    placement = placed("Lisboa")
    link_ms = {frozenset((k.a, k.b)): k.delay_ms for k in placement.network.links}
    ends_ms = (
        link_ms[frozenset(("Lisboa", "Porto"))] + link_ms[frozenset(("Angra", "Ponta Delgada"))]
    )
    rtt_ms = 2 * (ends_ms + 2 * ring.GEO_MS)
    with deployed(placement, out=tmp_path) as testbed:
        rows = {row.switch: row for row in testbed.latency(samples=3)}
        assert rows["Angra"].predicted_rtt_ms == pytest.approx(rtt_ms)
        assert min(rows["Angra"].rtt_ms) > rtt_ms - ROUNDING_MS
        assert min(pings_ms(testbed, "Angra", "Lisboa")) >= int(rtt_ms)
        testbed.inject("gateway-down", "Ponta Delgada")
        ping = ["ping", "-c", 1, "-w", 1, testbed.host_address("Lisboa")]
        assert testbed.run("Angra", ping, host=True).returncode
        assert pings_ms(testbed, "Madrid", "Lisboa")
    assert istn.load_result(tmp_path)["placement"]["topology"]["islands"]


@pytest.mark.parametrize("controller", ["Lisboa", "sat"])
def test_static_routes_across_the_sky_are_the_models_paths(tmp_path, controller):
    istn.save_placement(placed(controller), tmp_path / "placement.json")
    flags = ["--placement", tmp_path / "placement.json", "--trials", 2, "--out", tmp_path / "run"]
    assert main(["validate", *map(str, flags)]) == 0
    trials = json.loads((tmp_path / "run/result.json").read_text())["validation"]["trials"]
    assert [trial["lost"] for trial in trials] == [trial["model_lost"] for trial in trials]
    assert min(len(trial["lost"]) for trial in trials) == 0
    assert istn.load_result(tmp_path / "run")["placement"]["controllers"] == [controller]


def test_an_island_that_leaves_contact_during_a_fault_has_still_lost_control(tmp_path):
    flags = ["--constellation", "delta:45:6/2/1:4000", "--controllers", "Lisboa", "--start", 990]
    flags += ["--duration", 5, "--fault", "gateway-down:Ponta Delgada", "--out", tmp_path]
    ring.command("deploy", *sky.FLAGS, *flags)
    [fault] = ring.result_in(tmp_path)["faults"]
    rows = {row["switch"]: row for row in fault["switches"]}
    for switch in ("Angra", "Ponta Delgada"):
        assert switch in fault["out_of_contact"]
        assert rows[switch]["lost_control"] and rows[switch]["outage_ms"] is None
    assert fault["streams"]
    assert all(each["lost"] > 0 and each["gap_ms"] is None for each in fault["streams"])
    check_record(tmp_path)


def test_a_stations_controller_stands_beside_its_gateway(tmp_path):
    stations = istn.load_network(FILE.with_name("stations.csv"), disconnected="satellite")
    placement = istn.solve(istn.build_problem(stations, 5, 1, required_controllers=["Oslo"]))
    with deployed(placement, out=tmp_path) as testbed:
        rows = {row.switch: row for row in testbed.latency(samples=3)}
    assert rows["Oslo"].predicted_rtt_ms == 0
    assert rows["Lima"].predicted_rtt_ms == pytest.approx(4 * ring.GEO_MS)
    assert min(rows["Lima"].rtt_ms) > 4 * ring.GEO_MS - ROUNDING_MS
