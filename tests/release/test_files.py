"""Files that a release stored open whole, and its tables keep their columns."""

import json
import shutil

import pytest

import istn
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from istn.cli import main
from istn.results.reading import open_result
from istn.results.tables import csv_tables
from istn.scenario import load_scenario
from tests import ring
from tests.release import stored
from tests.release.stored import HERE, assert_columns_stay, holds


def each(*patterns):
    return pytest.mark.parametrize("file", stored.found(*patterns), ids=stored.short_name)


def saved_again(file, folder):
    istn.save_placement(istn.load_placement(file), folder / "again.json")
    return json.loads((folder / "again.json").read_text())


def to_the_last_bits(placement):
    """Metrics are computed on opening, and NumPy adds in another order on another processor.

    That moves the 16th digit; OPENBLAS_CORETYPE=Nehalem or SkylakeX shows it. The rest is exact.
    """
    metrics = dict(placement["metrics"])
    for name, value in metrics.items():
        if isinstance(value, float):
            metrics[name] = pytest.approx(value, rel=1e-13, abs=0)
    return placement | {"metrics": metrics}


@each("placement*.json")
def test_a_placement_opens_whole(file, tmp_path):
    assert holds(saved_again(file, tmp_path), to_the_last_bits(json.loads(file.read_text())))


@each("run*.json", "validation.json")
def test_a_results_placement_opens_whole(file, tmp_path):
    placement = json.loads(file.read_text())["placement"]
    assert holds(saved_again(file, tmp_path), to_the_last_bits(placement))


def test_a_metric_that_changed_is_noticed(tmp_path):
    file = HERE / "1ddae1f/placement-sky.json"
    placement = json.loads(file.read_text())
    placement["metrics"]["response_time_avg_ms"] += 1e-9
    assert not holds(saved_again(file, tmp_path), to_the_last_bits(placement))


def steps(timeline):
    return sorted((s.at_s, s.fault.kind, s.fault.sites, s.duration_s) for s in timeline.steps)


def test_a_scenario_with_units_opens_whole():
    timeline = load_scenario(HERE / "d7ff3ec/scenario.yaml", make_plan(ring.placement(), Options()))
    assert (timeline.name, timeline.duration_s) == ("Two at once", 12)
    assert steps(timeline) == [
        (0, "controller-crash", ("D",), 3),
        (1.5, "link-degrade", ("A", "B"), None),
        (2, "partition", ("F", "G"), 1.5),
    ]


def test_a_scenario_with_traffic_opens_whole_and_so_does_the_one_in_its_result(tmp_path):
    result = HERE / "1ddae1f/run-traced/result.json"
    options = Options(bandwidth_mbps=2, control_plane="in-band", controller_rate_per_s=200)
    plan = make_plan(istn.load_placement(result), options)
    (tmp_path / "played.json").write_text(json.dumps(istn.load_result(result)["scenario"]))
    for file in (HERE / "1ddae1f/scenario.yaml", tmp_path / "played.json"):
        timeline = load_scenario(file, plan)
        assert (timeline.name, timeline.duration_s) == ("Busy, then dark", 3)
        assert steps(timeline) == [
            (0, "flash-crowd", ("b",), 1),
            (0.5, "link-congest", ("a", "b"), 1),
            (2, "node-down", ("c",), 1),
        ]


def report_of(result, tmp_path):
    assert main(["report", str(result), "--out", str(tmp_path / "report.html")]) == 0
    return (tmp_path / "report.html").read_text()


@each("run*.json", "run-traced/result.json", "validation.json", "comparison.json")
def test_a_result_opens_whole_and_gives_a_report(file, tmp_path):
    assert istn.load_result(file) == json.loads(file.read_text())
    assert "<svg" in report_of(file, tmp_path)


@each("run-killed")
def test_a_killed_run_opens_with_the_steps_beside_it(file, tmp_path):
    assert json.loads((file / "result.json").read_text())["faults"] == []
    result = istn.load_result(file)
    assert result["partial"] and len(result["latency_rounds"]) == 2
    assert [fault["kind"] for fault in result["faults"]] == ["controller-crash"]
    assert "controller-crash" in report_of(file, tmp_path)


def write_tables(result, folder):
    for name, text in csv_tables(open_result(result)).items():
        (folder / name).write_text(text, encoding="utf-8", newline="")


@pytest.mark.parametrize(
    "name", ["run.json", "run-sky.json", "run-traced", "run-killed", "validation.json"]
)
def test_a_runs_tables_keep_their_columns(name, tmp_path):
    """The trace's are checked on a real run, in tests/testbed/test_commands.py."""
    write_tables(HERE / "1ddae1f" / name, tmp_path)
    assert_columns_stay(name.removesuffix(".json"), tmp_path)


def test_a_comparisons_table_keeps_its_columns_and_the_names_of_its_figures(tmp_path):
    write_tables(HERE / "1ddae1f/comparison.json", tmp_path)
    assert_columns_stay("comparison", tmp_path)
    old, new = (stored.rows_in(each / "comparison.csv") for each in (HERE / "1ddae1f", tmp_path))
    assert {figure for figure, *_ in old} <= {figure for figure, *_ in new}


COMMANDS = {
    "export": "topologies export Agis links.csv --nodes-out nodes.csv --delays",
    "pareto": "place --topo Abilene -k 1 -m 1 --pareto reliability controller-latency-avg --out .",
    "reproduce": "reproduce --figures 13 --repeats 2 --jobs 1 --out .",
    "sweep": "sweep --topo Abilene -k 1 -m 1,2 --algorithms swap --jobs 1 --out .",
}


@pytest.mark.slow
@pytest.mark.parametrize("writer", COMMANDS)
def test_a_commands_tables_keep_their_columns(writer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(COMMANDS[writer].split()) == 0
    assert_columns_stay(writer, tmp_path)


def test_a_column_that_moved_is_noticed(tmp_path):
    shutil.copytree(HERE / "1ddae1f/run-traced/trace", tmp_path, dirs_exist_ok=True)
    assert_columns_stay("trace", tmp_path)
    shutil.copy(tmp_path / "events.csv.gz", tmp_path / "requests.csv.gz")
    with pytest.raises(AssertionError, match="requests"):
        assert_columns_stay("trace", tmp_path)


def resumed(sweep, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(stored.copy_of_sweep(sweep, tmp_path)) == 0
    folder = tmp_path / sweep.name
    assert_columns_stay(sweep.name, folder)
    assert "<table" in (folder / "report.html").read_text()
    return folder


@pytest.mark.slow
@each("sweep")
def test_a_sweep_that_is_half_done_resumes(file, tmp_path, monkeypatch):
    rows = stored.sweep_rows(resumed(file, tmp_path, monkeypatch))
    assert [row["status"] for row in rows] == ["ok"] * 8
    # The rows include their solving times, which would differ if they were done again.
    assert holds([row for row in rows if row["seed"] == "0"], stored.sweep_rows(file))


@pytest.mark.slow
@each("sweep-deployed")
def test_a_sweeps_measured_rows_are_kept_and_not_measured_again(file, tmp_path, monkeypatch):
    """tests/testbed/test_sweep.py adds a row to it."""
    folder = resumed(file, tmp_path, monkeypatch)
    rows = stored.sweep_rows(folder)
    assert holds(rows, stored.sweep_rows(file))
    assert {folder / row["run"] for row in rows} == set(folder.glob("runs/*"))
    assert [len(istn.load_result(folder / row["run"])["faults"]) for row in rows] == [1, 1]
