import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from istn.studies.reproduce import claims, experiments
from placement import build_problem, solve


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_a_small_run(istn, agis):
    status, out, err = istn("reproduce --figures 5,13 --repeats 3 --seed 4 --jobs 1 --out run")
    assert status == 0, err
    assert "reconstructions" in out
    figures = {f"figure-{n}.{kind}" for n in ("05", "13") for kind in ("csv", "png", "pdf")}
    tables = {"samples.csv", "table-3.csv", "claims.csv"}
    assert {path.name for path in Path("run").iterdir()} == figures | tables
    assert [row["links"] for row in rows("run/table-3.csv")] == ["15", "24", "56", "30", "58", "62"]
    assert {row["figure"] for row in rows("run/claims.csv")} == {"5", "13"}

    values = [solve(build_problem(agis, 3, 4, seed=s)).metrics.reliability for s in (4, 5, 6)]
    (row,) = (r for r in rows("run/figure-13.csv") if (r["algorithm"], r["m"]) == ("sapkm", "4"))
    expected = stats.t.interval(0.95, 2, np.mean(values), stats.sem(values))
    assert [float(row["ci95_low"]), float(row["ci95_high"])] == pytest.approx(expected, abs=1e-7)


def test_two_repeats_give_no_verdict_and_no_reliability_above_1(istn):
    status, out, _ = istn("reproduce --figures 13 --repeats 2 --jobs 1 --out run")
    assert status == 0
    assert "at least 3 repeats" in out
    assert {row["borne_out"] for row in rows("run/claims.csv")} == {"unclear"}
    assert max(float(row["ci95_high"]) for row in rows("run/figure-13.csv")) == 1


def test_what_holds_on_chinanet_is_not_claimed_for_geant():
    (claim,) = (c for c in claims.CLAIMS if c.figure == 9 and "all six" in c.text)
    runs = [run for run in experiments.FIGURES[9].unplotted if run[0].m == 5]
    samples = experiments.Samples([each for _, each in experiments.run_repeats(runs, range(8), 1)])
    cases = sorted({case for case, _ in runs})
    at_five = claims._beats(cases, experiments.CONTROLLER_AVG, "sapkm", "saca")
    finding = claims.judge(claim._replace(comparisons=at_five), samples)
    assert finding.verdict == "partly"
    assert finding.margins["Geant k=3 m=5: sapkm over saca"][0] < 0
    assert finding.margins["Chinanet k=3 m=5: sapkm over saca"][0] > 0


@pytest.mark.slow
def test_workers_give_what_one_process_does(istn):
    for jobs in (1, 2):
        assert istn(f"reproduce --figures 5 --repeats 3 --jobs {jobs} --out {jobs}")[0] == 0
    assert rows("1/figure-05.csv") == rows("2/figure-05.csv")


@pytest.mark.parametrize("figure", experiments.FIGURES)
def test_each_claim_needs_only_the_runs_of_its_own_figure(figure):
    runs, rng = experiments.runs_for([experiments.FIGURES[figure]]), np.random.default_rng(0)
    repeats = [{run: 1 + rng.random(len(experiments.MEASURES)) for run in runs} for _ in range(3)]
    own = [claim for claim in claims.CLAIMS if claim.figure == figure]
    assert own
    assert all(claims.judge(claim, experiments.Samples(repeats)).margins for claim in own)


@pytest.mark.parametrize(
    ("margins", "verdict"),
    [
        ([[5, 6, 7], [1, 1, 1]], "yes"),
        ([[5, 6, 7], [-1, 0, 9]], "partly"),
        ([[-5, -6, -7], [-1, 0, 9]], "no"),
        ([[0, 0, 0]], "no"),
        ([[-1, 0, 9]], "unclear"),
        ([[5, 5]], "unclear"),
    ],
)
def test_verdicts(margins, verdict):
    claim = claims.Claim(2, "", "", lambda samples: enumerate(np.array(margins, float)))
    assert claims.judge(claim, None).verdict == verdict


@pytest.mark.parametrize("flags", ["--figures 1", "--figures 9-3", "--repeats 1", "--jobs 0"])
def test_a_bad_request_exits_2_and_writes_nothing(istn, tmp_path, flags):
    assert istn(f"reproduce {flags}")[0] == 2
    assert not list(tmp_path.iterdir())
