import csv
import json
import math
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from istn import Placement, build_problem, load_placement, save_placement, solve
from istn.display.placement import optimum_gap

AGIS = "place --topo Agis"


@pytest.fixture
def placed(istn):
    def placed(flags):
        status, out, err = istn(f"place {flags} --json")
        assert status == 0, err
        return json.loads(out)

    return placed


def test_the_command_prints_the_promised_json_and_nothing_else(tmp_path):
    command = [sys.executable, "-m", "istn", *shlex.split("place --topo agis -k 3 -m 4 --json")]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, input=b"")
    stored = json.loads(done.stdout)
    heading = "format", "version", "algorithm", "seed", "latency_bound_ms"
    assert [stored[key] for key in heading] == ["istn-placement", 1, "sapkm", 0, 10.0]
    nodes, links = stored["topology"]["nodes"], stored["topology"]["links"]
    assert (stored["topology"]["name"], len(nodes), len(links)) == ("Agis", 25, 30)
    miami = {"id": "0", "label": "Miami", "lat": 25.77, "lon": -80.19}
    assert miami.items() <= nodes[0].items()
    assert {"failure_probability", "satellite_link_failure_probability"} <= nodes[0].keys()
    assert {"a", "b", "delay_ms", "failure_probability"} <= links[0].keys()
    assert list(stored["assignment"]) == [node["id"] for node in nodes]
    assert set(stored["assignment"].values()) == set(stored["controllers"])
    assert len({*stored["gateways"], *stored["controllers"]} & set(stored["assignment"])) == 7
    for role in ("gateway", "controller"):
        metrics = stored["metrics"]
        assert 0 < metrics[f"{role}_latency_avg_ms"] < metrics[f"{role}_latency_max_ms"]
    assert 0.9 < stored["metrics"]["reliability"] < 1
    assert stored["solve_ms"] > 0
    assert not list(tmp_path.iterdir())


def test_one_seed_is_one_problem_whatever_the_algorithm(placed):
    runs = ("--seed 1", "--seed 1 --algorithm exact", "--seed 2")
    first, second, other = (placed(f"--topo Agis -k 3 -m 4 {run}")["topology"] for run in runs)
    assert first == second != other


def test_a_role_left_out_has_no_sites_and_null_metrics(placed):
    gateways, controllers = placed("--topo ATT -k 2 -m 0"), placed("--topo Geant -k 0 -m 2")
    assert (gateways["algorithm"], gateways["controllers"], gateways["assignment"]) == (
        "pkm",
        [],
        {},
    )
    assert gateways["metrics"]["reliability"] is None
    assert (controllers["gateways"], controllers["latency_bound_ms"]) == ([], None)
    assert controllers["metrics"]["gateway_latency_avg_ms"] is None


def test_a_gateway_has_its_slant_range_once_the_satellite_has_a_place(placed):
    flags = "--topo Agis --gateways Miami -m 0"
    assert placed(flags)["uplink_delay_ms"] == {"0": pytest.approx(119.37, abs=0.005)}
    # The law of cosines, in the triangle of Miami, the satellite and the Earth's centre.
    cosine = math.cos(math.radians(25.77)) * math.cos(math.radians(-80.19 + 30))
    km = math.sqrt(6371**2 + 42157**2 - 2 * 6371 * 42157 * cosine)
    slanted = placed(f"{flags} --sat-longitude -30")
    assert slanted["uplink_delay_ms"] == {"0": pytest.approx(km / 299.792458)}


def test_given_sites_are_scored(placed):
    stored = placed("--topo Agis --gateways 'Washington, DC,seattle' --controllers 6 Chicago")
    assert stored["algorithm"] == "given"
    assert (stored["gateways"], stored["controllers"]) == (["2", "17"], ["6", "19"])


def test_constraints_reach_the_search(placed):
    stored = placed(
        "--topo Agis -k 2 -m 3 --algorithm exact --require-gateways Miami --capacity 9 "
        "--require-controllers Detroit --forbid 'Los Angeles' --forbid-gateways Phoenix"
    )
    assert "0" in stored["gateways"]
    assert "21" in stored["controllers"]
    assert "9" not in stored["gateways"] + stored["controllers"]
    assert max(map(list(stored["assignment"].values()).count, stored["controllers"])) <= 9


def test_the_summary_names_sites_and_the_distance_from_the_optimum(istn, placed):
    own, best = (placed(f"--topo Agis -k 3 -m 4 --algorithm {a}") for a in ("jpkm", "exact"))
    gap = 1 - own["metrics"]["reliability"] / best["metrics"]["reliability"]
    _, out, _ = istn(f"{AGIS} -k 3 -m 4 --algorithm jpkm")
    assert f"this one is {gap:.2%} lower" in out
    labels = {node["id"]: node["label"] for node in own["topology"]["nodes"]}
    assert all(labels[site] in out for site in own["gateways"] + own["controllers"])
    assert "This is the proven optimum" in istn(f"{AGIS} -k 3 -m 4 --algorithm exact")[1]
    assert "Not proven" in istn(f"{AGIS} -k 3 -m 4 --algorithm exact --time-limit 1e-9")[1]


def test_a_proven_optimum_names_its_objective(istn, placed):
    flags = "--topo Abilene -k 0 -m 2 --algorithm exact --objective"
    nearest, safest = (placed(f"{flags} {name}") for name in ("avg-latency", "reliability"))
    assert nearest["metrics"]["reliability"] < safest["metrics"]["reliability"]
    claim = optimum_gap(Placement.from_dict(nearest))  # `deploy` stores and prints this sentence.
    assert "optimum for average latency to a controller" in claim and "reliab" not in claim
    assert claim in " ".join(istn(f"place {flags} avg-latency")[1].split())
    assert "optimum for reliability" in optimum_gap(Placement.from_dict(safest))


def test_notices_go_to_standard_error(istn):
    status, out, err = istn(f"{AGIS} -k 1 -m 1 --json")
    assert (status, json.loads(out)["latency_bound_ms"]) == (0, 11.9)
    assert err.count("relaxed") == 1


def test_a_saved_placement_opens_again_and_is_not_overwritten(istn, placed):
    stored = placed("--topo Agis -k 3 -m 4 --out mine.json")
    assert istn(f"{AGIS} -k 1 -m 1 --out mine.json")[0] == 2
    assert placed("--placement mine.json") == stored


def test_labels_stay_text_in_the_terminal_a_table_and_a_plot(istn, agis):
    label = "=$(x) [red]<b>\x1b[2J\n$\\frac$"
    nodes = tuple(replace(node, label=label + node.id) for node in agis.nodes)
    save_placement(solve(build_problem(replace(agis, name=label, nodes=nodes), 2, 2)), "odd.json")
    for flags in ("", "--pareto reliability load-imbalance --out front"):
        status, out, _ = istn(f"place --placement odd.json {flags}")
        assert status == 0
        assert "[red]" in out
        assert "\x1b" not in out
    with open("front/pareto.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert all(row["gateways"].startswith("'=$(x)") for row in rows)
    last = load_placement(f"front/point-{len(rows)}.json")
    assert last.metrics.reliability == float(rows[-1]["reliability"])
    assert Path("front/pareto.png").read_bytes().startswith(b"\x89PNG")
    assert Path("front/pareto.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-k 20 -m 6", "26 distinct sites"),
        ("-k -1 -m 2", "k must be a whole number, 0 or more"),
        ("-k 1 -m -2", "m must be a whole number, 0 or more"),
        ("-k 0 -m 0", "nothing to place"),
        ("-k 2", "say how many controllers"),
        ("-k two -m 1", "-k needs a whole number"),
        ("-k 2 -m 2 --seed -1", "the seed must be"),
        ("-k 2 -m 2 --latency-bound 1", "(proven)"),
        ("-k 2 -m 2 --latency-bound nan", "0 ms or more"),
        ("-k 2 -m 2 --latency-bound soon", "neither milliseconds"),
        ("-k 2 -m 2 --algorithm best", "use one of sapkm"),
        ("-k 2 -m 2 --algorithm pkm", "gateways alone"),
        ("-k 2 -m 0 --algorithm sapkm", "needs m of 1 or more"),
        ("-k 2 -m 0 --objective max-latency", "average latency"),
        ("-k 2 -m 2 --capacity 12", "raise the capacity to 13"),
        ("-k 2 -m 2 --time-limit 0", "above 0 s"),
        ("-k 2 -m 2 --sat-longitude 80", "towards longitude -100"),
        ("-k 2 -m 2 --sat-longitude 400", "degrees east"),
        ("-m 2 --gateways Seattle --sat-longitude -20", "does not see"),
        ("-m 2 --gateways Seatle", "did you mean 'Seattle'"),
        ("-m 2 --gateways Miami,0", "twice"),
        ("-k 2 -m 2 --gateways Miami", "fixes all the gateways"),
        ("--gateways Miami --controllers Miami", "both a gateway and a controller"),
        ("--gateways Miami --controllers Dallas --latency-bound 5", "the given gateways"),
        ("-k 1 -m 1 --require-gateways Miami --forbid Miami", "both required and forbidden"),
        ("-k 1 -m 1 --require-controllers Miami,Dallas", "too few"),
        ("-k 12 -m 13 --forbid Miami", "leave 24"),
        ("--placement saved.json", "leave out --topo"),
        ("-k 2 -m 2 --pareto speed reliability", "no metric 'speed'"),
    ],
)
def test_a_bad_request_exits_2_with_its_cause(istn, tmp_path, flags, cause):
    status, out, err = istn(f"{AGIS} {flags}")
    assert (status, out) == (2, "")
    assert cause in err
    assert not list(tmp_path.iterdir())
