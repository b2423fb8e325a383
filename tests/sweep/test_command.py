"""`istn sweep` as it is typed. Plots are slow to draw, so most tests ask for none that applies."""

import base64
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from istn import sweep
from placement import build_problem, solve
from tests.sweep.tools import GREEDY, rows, started, until, untimed
from topologies import InputError, load_network

NO_PLOTS = "--metrics satellite_coverage"
# It notes each call, and at seed 2 waits for as long as the file `hold` is there.
HELD = """
import os, time
def place(problem, rng):
    with open("calls", "a") as calls:
        print(problem.seed, os.getpid(), file=calls)
    while problem.seed == 2 and os.path.exists("hold"):
        time.sleep(0.05)
    return [], problem.sites[:1]
"""


@pytest.mark.slow
def test_a_sweep_writes_its_rows_figures_and_verdict(istn):
    line = f"sweep --topo Agis,Nsfnet -k 2 -m 1..2,12 --seeds 0..3 --algorithms {GREEDY},swap"
    status, out, err = istn(f"{line} --jobs 2 --out two")
    assert status == 0, err
    table = rows("two/sweep.csv")
    assert [tuple(row.values())[:5] for row in table] == [
        (network, "2", m, seed, algorithm)
        for network in ("Agis", "Nsfnet")
        for m in ("1", "2", "12")
        for seed in "0123"
        for algorithm in ("greedy", "swap")
    ]
    impossible = [row for row in table if row["status"] != "ok"]
    assert {(row["network"], row["m"]) for row in impossible} == {("Nsfnet", "12")}
    assert "need 14 distinct sites" in impossible[0]["status"]
    assert out.startswith("Rows that failed or were impossible")

    problems = [build_problem(load_network("Agis"), 2, 2, seed=seed) for seed in range(4)]
    own, best = (
        np.array([solve(each, algorithm=name).metrics.reliability for each in problems])
        for name in (GREEDY, "exact")
    )
    found = [r for r in table if (r["network"], r["m"], r["algorithm"]) == ("Agis", "2", "greedy")]
    assert [float(row["reliability"]) for row in found] == list(own)
    assert [float(row["gap_percent"]) for row in found] == pytest.approx(100 * (1 - own / best))
    low, high = stats.t.interval(0.95, 3, own.mean(), stats.sem(own))
    key = "Agis", "2", "2", "greedy", "reliability"
    (mean,) = (row for row in rows("two/summary.csv") if tuple(row.values())[:5] == key)
    assert (float(mean["ci95_low"]), float(mean["ci95_high"])) == pytest.approx((low, high))
    assert rf"{own.mean():.4f}" in Path("two/table.tex").read_text()
    report = Path("two/report.html").read_text()
    assert out.splitlines()[1] in report
    for name in ("reliability", "gap_percent", "solve_ms"):
        assert base64.b64encode(Path(f"two/{name}.png").read_bytes()).decode() in report
        assert b"/Type3" not in Path(f"two/{name}.pdf").read_bytes()

    assert istn(f"{line} --jobs 1 --out one {NO_PLOTS}")[0] == 0
    assert untimed("one/sweep.csv") == untimed("two/sweep.csv")


@pytest.mark.slow
def test_an_algorithm_that_raises_crashes_or_errs_costs_only_its_own_row(istn):
    Path("=odd.py").write_text(
        "import os\ndef place(problem, rng):\n"
        "    if problem.seed == 0: raise ValueError('two\\nlines <b>')\n"
        "    if problem.seed == 1: os._exit(7)\n"
        "    return [], problem.sites[: problem.seed - 1]\n"
    )
    flags = f"--seeds 0..3 --algorithms =odd.py,swap --jobs 1 --out run {NO_PLOTS}"
    status, _, err = istn(f"sweep --topo Nsfnet -k 0 -m 2 {flags}")
    assert status == 0, err
    table = rows("run/sweep.csv")
    assert [row["status"] for row in table[::2]] == [
        "'=odd raised ValueError: two lines <b>",
        "the process that ran =odd ended with status 7",
        "the answer of =odd is not valid: the problem has 2 controllers, not 1",
        "ok",
    ]
    assert {row["status"] for row in table[1::2]} == {"ok"}
    assert "line 3, in place" in err
    assert "line 3, in place" in Path("run/errors/odd.txt").read_text()
    assert "lines &lt;b&gt;" in Path("run/report.html").read_text()
    before = Path("run/sweep.csv").read_bytes()
    assert istn(f"sweep --topo Nsfnet -k 0 -m 2 {flags} --resume")[0] == 0
    assert Path("run/sweep.csv").read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=lambda stop: stop.name)
def test_resume_repeats_nothing_that_was_done(istn, stop):
    Path("held.py").write_text(HELD)
    Path("hold").touch()
    line = f"sweep --topo Nsfnet -k 0 -m 1 --algorithms held.py --jobs 1 --out run {NO_PLOTS}"
    calls, table = Path("calls"), Path("run/sweep.csv")
    with started("istn", *line.split(), "--seeds", "0..99", stderr=subprocess.PIPE) as running:
        until(lambda: calls.exists() and calls.read_text().count("\n") == 3)
        until(lambda: len(rows(table)) == 2)
        assert "another sweep is at work" in istn(f"{line} --seeds 0..99 --resume")[2]
        running.send_signal(stop)
        # The pipe closes only once the worker, which shares it, has ended too.
        said = running.communicate(timeout=60)[1].decode()
    assert stop == signal.SIGKILL or (running.returncode, "--resume" in said) == (130, True)
    os.remove("hold")
    done = rows(table)
    with table.open("a") as file:
        file.write("Nsfnet,0,1,2,held,o")

    assert "add --resume" in istn(f"{line} --seeds 0..4")[2]
    assert "not shrink" in istn(f"{line} --seeds 1..4 --resume")[2]
    assert "options of Nsfnet" in istn(f"{line} --seeds 0..4 --resume --objective avg-latency")[2]
    Path("held.py").write_text(HELD + "# changed\n")
    assert "held has changed" in istn(f"{line} --seeds 0..4 --resume")[2]
    Path("held.py").write_text(HELD)

    status, _, err = istn(f"{line} --seeds 0..4 --resume")
    assert status == 0, err
    assert [call.split()[0] for call in calls.read_text().splitlines()] == list("012234")
    assert rows(table)[:2] == done
    assert [(row["seed"], row["status"]) for row in rows(table)] == [(s, "ok") for s in "01234"]


@pytest.mark.slow
def test_resume_notices_a_changed_module_time_limit_or_function(istn):
    Path("first_site.py").write_text("FIRST = 0\n")
    Path("tuned.py").write_text(
        "from first_site import FIRST\ndef place(problem, rng): return [], [problem.sites[FIRST]]\n"
    )
    line = (
        f"sweep --topo Nsfnet -k 0 -m 1 --algorithms tuned.py,exact --out run --resume {NO_PLOTS}"
    )
    assert istn(line)[0] == istn(line)[0] == 0
    assert "the time limit of exact has changed" in istn(f"{line} --time-limit 5")[2]
    Path("first_site.py").write_text("FIRST = 1\n")
    assert "tuned has changed" in istn(line)[2]

    how = {"out": "api", "resume": True, "jobs": 1, "metrics": ["satellite_coverage"]}
    for _ in range(2):
        sweep("Nsfnet", 0, 1, algorithms={"mine": lambda p, rng: ([], [p.sites[0]])}, **how)
    with pytest.raises(InputError, match="mine has changed"):
        sweep("Nsfnet", 0, 1, algorithms={"mine": lambda p, rng: ([], [p.sites[1]])}, **how)


@pytest.mark.slow
def test_an_algorithm_may_start_processes_of_its_own(istn):
    Path("pooled.py").write_text(
        "from concurrent.futures import ProcessPoolExecutor\n"
        "def last(sites): return sites[-1:]\n"
        "def place(problem, rng):\n"
        "    with ProcessPoolExecutor(1) as pool:\n"
        "        return [], pool.submit(last, problem.sites).result()\n"
    )
    istn(f"sweep --topo Nsfnet -k 0 -m 1 --algorithms pooled.py --out run {NO_PLOTS}")
    [row] = rows("run/sweep.csv")
    assert (row["status"], row["controllers"]) == ("ok", load_network("Nsfnet").nodes[-1].id)


@pytest.mark.slow
def test_the_gap_under_a_constellation_counts_the_algorithms_own_assignment(tmp_path):
    def lopsided(problem, rng):
        best = solve(problem, algorithm="exact")
        masters = {s: s if s in best.controllers else best.controllers[0] for s in problem.sites}
        return best.gateways, best.controllers, masters

    how = {"constellation": "iridium", "horizon_s": 120, "objective": "avg-latency", "jobs": 1}
    found = sweep("Abilene", 1, 2, algorithms=[lopsided, "exact"], out=tmp_path / "run", **how)
    own, best = found.rows
    ground_ms = own["controller_latency_avg_ms"] - best["controller_latency_avg_ms"]
    assert own["gap_percent"] == pytest.approx(100 * ground_ms * 11 / 77 / best["optimum"])
    assert ground_ms > 1


@pytest.mark.slow
def test_other_options_pass_through_and_can_be_swept(istn):
    flags = "--latency-bound 0.1,none --sat-longitude=-100,-90.5 --forbid Chicago --capacity 20"
    status, _, err = istn(
        f"sweep --topo Agis,Nsfnet -k 2 -m 2 {flags} --algorithms swap --out run {NO_PLOTS}"
    )
    assert status == 0, err
    table = rows("run/sweep.csv")
    assert list(table[0])[:6] == ["network", "k", "m", "latency_bound", "sat_longitude", "seed"]
    assert [row["sat_longitude"] for row in table] == ["-100", "-90.5"] * 4
    assert "out of reach" in table[0]["status"]
    assert "Nsfnet has no site 'Chicago'" in table[-1]["status"]
    options = {"sat_longitude": -90.5, "forbidden": ["Chicago"], "capacity": 20}
    problem = build_problem(load_network("Agis"), 2, 2, latency_bound_ms=np.inf, **options)
    assert table[3]["controllers"] == ";".join(solve(problem, algorithm="swap").controllers)


@pytest.mark.slow
def test_the_load_and_the_constellation_can_be_swept(istn):
    flags = "--objective reliability,response-time --load 100..1600:1500,2000 --controller-rate 500"
    line = "sweep --topo Agis -k 3 -m 4 --algorithms sapkm"
    status, out, err = istn(f"{line} {flags} --metrics response_time_avg_ms --out load")
    assert status == 0, err
    table = {(row["objective"], row["load"]): row for row in rows("load/sweep.csv")}
    assert table["reliability", "1600"]["response_time_avg_ms"] == "inf"
    assert out.startswith("Rows in which the model predicts overload: 2 of 5 with sapkm.")
    assert "lower --load" in table["response-time", "2000"]["status"]
    rates = {"load_per_s": 1600, "controller_rate_per_s": 500}
    problem = build_problem(load_network("Agis"), 3, 4, objective="response-time", **rates)
    own, best = (
        solve(problem, algorithm=name).metrics.response_time_avg_ms for name in ("sapkm", "exact")
    )
    row = table["response-time", "1600"]
    assert float(row["response_time_avg_ms"]) == own
    assert float(row["gap_percent"]) == pytest.approx(100 * (own / best - 1))

    skies = "iridium", "star:86.4:24/4/1:1400"
    flags = f"--constellation {','.join(skies)} --horizon 600 --metrics response_time_avg_ms"
    assert istn(f"{line} {flags} --out sky")[0] == 0
    for sky, row in zip(skies, rows("sky/sweep.csv"), strict=True):
        placed = solve(build_problem(load_network("Agis"), 3, 4, constellation=sky, horizon_s=600))
        assert float(row["satellite_latency_avg_ms"]) == placed.metrics.satellite_latency_avg_ms


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("-m 5..1", "range 5..1 is empty"),
        ("-m 1-5", "1..5"),
        ("-m 1 --seeds=-1", "0 or more"),
        ("-m 1 --topo Agsi", "did you mean Agis"),
        ("-m 1 --algorithms swop", "no algorithm 'swop'"),
        ("-m 1 --objective speed", "not one of"),
        ("-m 1 --metrics speed", "no metric 'speed'"),
        ("-m 1 --load 100,0", "--load is 0"),
        ("-m 1 --jobs 0", "1 or more"),
        ("-m 1 --resume", "add --out"),
        ("-m 1 --fault link-down", "add --deploy"),
        ("-m 1 --deploy --fault link-dwon", "did you mean link-down"),
        ("-m 1 --forbid Atlantis", "no site 'Atlantis'"),
        ("-m 1..9000 --seeds 0..9000", "narrow a range"),
        ("", "-m"),
    ],
)
def test_a_bad_request_exits_2_and_writes_nothing(istn, tmp_path, flags, said):
    status, _, err = istn(f"sweep --topo Agis -k 2 {flags}")
    assert (status, said in err) == (2, True), err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_sweep_whose_every_row_failed_gives_up_its_folder(istn):
    line = f"sweep --topo Agis -k 0 -m 1 --algorithms mine.py --jobs 1 {NO_PLOTS} --out run"
    Path("mine.py").write_text("def place(problem, rng):\n    return [], problem.site[:1]\n")
    istn(line)
    Path("mine.py").write_text("def place(problem, rng):\n    return [], problem.sites[:1]\n")
    Path("run/notes.txt").write_text("mine")
    assert "holds a sweep" in istn(line)[2]
    Path("run/notes.txt").unlink()
    assert istn(line)[0] == 0
    assert {row["status"] for row in rows("run/sweep.csv")} == {"ok"}
    assert "AttributeError" in rows("run/failed-1/sweep.csv")[0]["status"]
    assert "holds a sweep" in istn(line)[2]
