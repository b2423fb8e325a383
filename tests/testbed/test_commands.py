"""deploy, validate and compare, from the command line."""

import csv
import json
import subprocess
import sys

import pytest

import istn
from tests import ring
from tests.release.stored import assert_columns_stay
from tests.testbed.checks import check_record

WHEN_BUSY = "This machine was too busy", "Lost at other times"
AGIS = "--topo", "Agis", "-k", "3", "-m", "4"


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_main_job(tmp_path):
    script = [sys.executable, ring.ROOT / "scripts/deploy.py", *AGIS]
    done = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (folder,) = (tmp_path / "results").iterdir()
    result = ring.result_in(folder)
    assert (result["format"], result["version"], result["partial"]) == ("istn-run", 1, False)
    delayer = {"netem": "the kernel", "userspace": "our own process"}[
        result["environment"]["delay"]
    ]
    assert f"link delays made by {delayer}" in done.stdout
    assert result["environment"]["framework"].startswith("os-ken 5.")
    assert result["ready_s"] > 4 * ring.GEO_MS / 1000

    planned = result["placement"]["assignment"]
    assert [row["switch"] for row in result["latency"]] == [*planned, "sat"]
    for row in result["latency"]:
        assert row["controller"] == planned.get(row["switch"], row["controller"])
        assert len(row["rtt_ms"]) >= 20 and min(row["rtt_ms"]) > row["predicted_rtt_ms"]

    crash, cut, gateway = result["faults"]
    assert [f["kind"] for f in result["faults"]] == [
        "controller-crash",
        "link-down",
        "gateway-down",
    ]
    orphans = [s for s in crash["switches"] if s["old_master"] == crash["target"]]
    assert {s["switch"] for s in orphans} >= {s for s in planned if planned[s] == crash["target"]}
    assert all(s["failover_ms"] > s["floor_ms"] for s in orphans)
    assert all(s["new_master"] and s["rtt_ms"] for s in cut["switches"] + gateway["switches"])
    assert "sat" in [s["switch"] for s in gateway["switches"]]

    for measured in result["rfc8456_adapted"]["path_provisioning"]:
        assert measured["first_packet_ms"] > measured["predicted_delay_ms"]
    assert all(m["rate_per_s"] > 0 for m in result["rfc8456_adapted"]["message_processing"])
    assert len(table(folder / "latency.csv")) == 26
    check_record(folder)
    assert_columns_stay("trace", folder / "trace")
    assert len(list(folder.glob("logs/*-ovs-vswitchd.log"))) == 26
    assert "Washington, DC" in (folder / "report.html").read_text()
    assert "Injecting" in done.stderr and "Injecting" not in done.stdout
    usual = [part for part in done.stdout.split("\n\n") if not part.startswith(WHEN_BUSY)]
    assert len("\n\n".join(usual).splitlines()) < 45  # One screen.


@pytest.mark.side_by_side
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-k 20 -m 6", "25"),
        ("-k -1 -m 2", "-1"),
        ("-k 1 -m 2 --latency-bound 1", "lowest"),
        ("-k 2 -m 0", "needs a controller"),
        ("-k 3 -m 4 --fault node-down:Miama", "did you mean 'Miami'"),
        ("-k 3 -m 4 --scenario missing.yaml", "missing.yaml"),
        ("-k 3 -m 4 --app missing.py", "there is no app"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_built(tmp_path, flags, message):
    out = tmp_path / "out"
    done = ring.command("deploy", "--topo", "Agis", *flags.split(), "--out", out, status=2)
    assert message in done.stderr and "Traceback" not in done.stderr
    assert not out.exists()


@pytest.mark.side_by_side
def test_an_old_result_is_never_overwritten(tmp_path):
    (tmp_path / "result.json").write_text("precious")
    assert "never overwritten" in ring.command("deploy", *AGIS, "--out", tmp_path, status=2).stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]


@pytest.mark.side_by_side
def test_one_controller_one_gateway_and_labels_that_try_to_be_more_than_text(tmp_path):
    labels = [f"$(touch {tmp_path}/ran)", '=1+1"; `id`', "[red]<b>x</b>\nrouter bgp 1\x1b[2J"]
    nodes = [{"id": str(n), "label": label} for n, label in enumerate(labels)]
    links = [{"source": str(n), "target": str((n + 1) % 3), "delay_ms": 1} for n in range(3)]
    (tmp_path / "net.json").write_text(json.dumps({"nodes": nodes, "links": links}))
    flags = "--topo", tmp_path / "net.json", "--gateways", 0, "--controllers", 2, "--samples", 2
    done = ring.command("deploy", *flags, "--repeat", 2, "--out", tmp_path / "out")
    assert done.stdout.count("nothing to fail over to") == 2
    assert labels[0] in done.stdout and "[red]<b>x</b>" in done.stdout
    assert "\x1b" not in done.stdout + done.stderr
    assert not (tmp_path / "ran").exists()
    assert table(tmp_path / "out/latency.csv")[1]["switch_name"] == "'" + labels[1]
    assert "<b>x</b>" not in (tmp_path / "out/report.html").read_text()
    outage = next(r for r in table(tmp_path / "out/repeats.csv") if r["figure"] == "outage_ms")
    assert float(outage["ci95_low"]) <= float(outage["mean"]) <= float(outage["ci95_high"])
    check_record(tmp_path / "out")


def risky_ring(tmp_path):
    """Failures are common enough for a few trials to show them."""
    heading, *links = ring.FILE.read_text().split()
    rows = [f"{heading},failure_probability", *(f"{link},0.25" for link in links)]
    (tmp_path / "risky.csv").write_text("\n".join(rows))
    return "--topo", tmp_path / "risky.csv", "-k", 2, "-m", 2, "--json", "--out", tmp_path / "out"


@pytest.mark.side_by_side
def test_with_static_routing_packets_find_what_the_model_says(tmp_path):
    done = ring.command("validate", *risky_ring(tmp_path), "--trials", 12, "--time-scale", 3)
    found = json.loads(done.stdout)["validation"]
    assert all(trial["probed"] == 7 + 2 for trial in found["trials"])
    assert all(trial["lost"] == trial["model_lost"] for trial in found["trials"])
    assert len({str(trial["lost"]) for trial in found["trials"]}) > 4
    assert found["ci95"][0] < found["equation_7"] < found["ci95"][1]
    check_record(tmp_path / "out")


@pytest.mark.side_by_side
def test_with_ospf_every_switch_that_is_joined_to_a_controller_keeps_one(tmp_path):
    problem = istn.build_problem(istn.load_network(risky_ring(tmp_path)[1]), 2, 2)
    found = istn.validate(istn.solve(problem), trials=2, routing="ospf", out=tmp_path / "out")
    assert any(trial.failed_links for trial in found.trials)
    assert [trial.lost == trial.model_lost for trial in found.trials] == [True, True]
    assert ring.result_in(tmp_path / "out")["validation"]["measured"] == found.measured
    check_record(tmp_path / "out")


@pytest.mark.side_by_side
def test_compare_deploys_each_placement_under_the_same_fault(tmp_path, tmp_path_factory):
    flags = "--topo", ring.FILE, "-k", 0, "--controllers", "F,G", "--objective", "avg-latency"
    flags += "--algorithms", "exact", "--fault", "link-down", "--samples", 5
    saved = tmp_path_factory.mktemp("saved") / "again.json"
    istn.save_placement(ring.placement("", "GF"), saved)
    done = ring.command("compare", *flags, "--with", saved, "--out", tmp_path)
    runs = ring.result_in(tmp_path)["runs"]
    own, exact, again = (run["result"] for run in runs)
    assert [(run["name"], run["same_as"]) for run in runs][1:] == [
        ("exact", None),
        ("again", "own"),
    ]
    assert again["latency"] == own["latency"] == ring.result_in(tmp_path / "file-1")["latency"]
    assert [run["folder"] for run in runs] == ["own", "exact", "file-1"]
    assert done.stderr.count("Deploying") == 2
    assert own["faults"][0]["target"] == exact["faults"][0]["target"]
    rows = {row["figure"]: row for row in table(tmp_path / "comparison.csv")}
    assert float(rows["mean round trip ms, predicted"]["own"]) == pytest.approx(2 * 53 / 7)
    measured = rows["mean round trip ms, measured"]
    assert float(measured["exact"]) < float(measured["own"])
    assert "own: controllers at F; G" in done.stdout
    check_record(tmp_path / "exact")
