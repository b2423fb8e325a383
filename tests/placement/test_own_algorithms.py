import itertools
import json
import math
import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from placement import Placement, build_problem, solve
from placement.evaluation import sky_objective
from topologies import InputError, load_network

GREEDY = Path(__file__).parents[2] / "examples/algorithms/greedy.py"


@pytest.fixture(scope="module")
def problem(agis):
    return build_problem(agis, 3, 4, seed=2)


def test_the_tables_are_the_plain_models_and_cannot_be_changed(small_problems):
    for problem, reference in small_problems[:30]:
        for (i, a), (j, b) in itertools.product(enumerate(problem.sites), repeat=2):
            assert problem.delay_ms[i, j] == reference.ns[a, b] / 1e6
            assert problem.reliability[i, j] == pytest.approx(reference.reliability[a, b])
    for table in (problem.delay_ms, problem.reliability):
        with pytest.raises(ValueError, match="read-only"):
            table[0, 0] = 1


def test_a_score_is_the_objective_or_minus_infinity(small_problems):
    for problem, reference in small_problems[:60]:
        choices = (itertools.combinations(problem.sites, size) for size in (problem.k, problem.m))
        for gateways, controllers in itertools.islice(itertools.product(*choices), 0, None, 7):
            expected = -math.inf
            if reference.allows(problem, gateways, controllers):
                assignment = reference.best_assignment(problem, controllers)
                expected = -reference.objective(problem, gateways, controllers, assignment)
            assert problem.score(gateways, controllers) == pytest.approx(expected, abs=1e-6)


def test_the_greedy_example_meets_every_kind_of_constraint(small_problems):
    for problem, reference in small_problems[:120]:
        placement = solve(problem, algorithm=GREEDY)
        assert placement.algorithm == "greedy"
        assert math.isfinite(reference.checked_objective(placement))


def test_a_function_keeps_its_name_is_timed_and_draws_from_the_seed(problem):
    drawn = []

    def slow(problem, rng):
        drawn.append(rng.random())
        time.sleep(0.02)
        return solve(problem)

    placement = solve(problem, algorithm=slow)
    assert (placement.algorithm, placement.proven_optimal) == ("slow", False)
    assert placement.solve_ms >= 20
    assert placement.metrics == solve(problem).metrics
    assert drawn == [np.random.default_rng(2).random()]
    assert pickle.loads(pickle.dumps(placement)) == placement


def test_an_assignment_is_kept_and_scored(problem):
    ours = solve(problem)
    one = ours.controllers[0]
    answer = ours.gateways, ours.controllers, dict.fromkeys(problem.sites, one)
    placement = solve(problem, algorithm=lambda problem, rng: answer)
    assert placement.metrics.load_imbalance == 25
    from_one = problem.delay_ms[problem.sites.index(one)]
    assert placement.metrics.controller_latency_avg_ms == pytest.approx(from_one.mean())
    assert Placement.from_dict(placement.to_dict()) == placement


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (None, "return two lists"),
        (("10", "19"), "return two lists"),
        (([10, 19], [6, 7]), "row i of a table"),
        ((["10"], ["6", "7"]), "2 gateways, not 1"),
        ((["10", "19"], ["6", "10"]), "used twice"),
        ((["10", "19"], ["6", "99"]), "no site '99'"),
        ((["10", "19"], ["6", "0"]), "forbidden"),
        ((["23", "24"], ["6", "7"]), "above the latency bound"),
        ((["10", "19"], ["6", "7"], ["6"]), "must be a dict"),
        ((["10", "19"], ["6", "7"], {"0": "6"}), "switch '1' is assigned to None"),
        ((["10", "19"], ["6", "7"], {str(u): "6" for u in range(25)}), "capacity of 20"),
    ],
)
def test_a_wrong_answer_is_refused_with_its_cause(agis, answer, cause):
    problem = build_problem(agis, 2, 2, forbidden=["0"], capacity=20)
    with pytest.raises(InputError, match=f"answer of <lambda> is not valid: .*{cause}"):
        solve(problem, algorithm=lambda problem, rng: answer)


def test_a_row_number_is_not_taken_for_an_id():
    with pytest.raises(InputError, match=r"problem.sites\[i\]"):
        build_problem(load_network("Chinanet"), 1, 1).score([12], [13])


def test_a_functions_exception_reaches_its_caller(problem):
    with pytest.raises(ZeroDivisionError):
        solve(problem, algorithm=lambda problem, rng: 1 / 0)


def test_a_file_may_print_import_its_neighbour_and_have_a_librarys_name(istn, tmp_path):
    (tmp_path / "beside_it.py").write_text("SITES = ['10', '19'], ['6']")
    (tmp_path / "random.py").write_text(
        "import random, beside_it\nprint('loaded', random.Random)\n"
        "def place(problem, rng):\n    print('searching')\n    return beside_it.SITES\n"
        "other = place\n"
    )
    for choice, name in (("random.py", "random"), ("random.py:other", "other")):
        status, out, err = istn(f"place --topo Agis -k 2 -m 1 --algorithm {choice} --json")
        assert status == 0, err
        assert (json.loads(out)["algorithm"], json.loads(out)["controllers"]) == (name, ["6"])
        assert "searching" in err


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("def place(problem, rng):\n    return {}[7]", "line 2, in place\n    return {}[7]"),
        ("def place(problem, rng):\n    raise SystemExit", "mine raised SystemExit"),
        ("def place(:", "SyntaxError"),
        ("import absent_library", "No module named 'absent_library'"),
        ("def search(problem, rng): ...", "name one of search"),
        ("def place(problem): ...", "two arguments"),
        (None, "cannot read"),
    ],
)
def test_a_broken_file_exits_2_with_its_own_traceback(istn, tmp_path, source, said):
    if source:
        (tmp_path / "mine.py").write_text(source)
    status, out, err = istn("place --topo Agis -k 2 -m 1 --algorithm mine.py")
    assert (status, out) == (2, "")
    assert said in err
    assert "own.py" not in err


def test_an_installed_package_adds_an_algorithm(problem, tmp_path, monkeypatch):
    (tmp_path / "their_package.py").write_bytes(GREEDY.read_bytes())
    (info := tmp_path / "their_package-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: their-package\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[istn.algorithms]\ntheirs = their_package:place\n")
    monkeypatch.syspath_prepend(tmp_path)
    placement = solve(problem, algorithm="theirs")
    assert placement.algorithm == "theirs"
    assert placement.metrics == solve(problem, algorithm=GREEDY).metrics
    with pytest.raises(InputError, match="exact, theirs"):
        solve(problem, algorithm="thiers")


def test_each_search_pays_for_its_own_tables_of_the_sky(agis, monkeypatch):
    """Or the second of two algorithms in a sweep would seem far quicker than the first."""
    problem = build_problem(
        agis, 2, 1, objective="avg-latency", constellation="iridium", horizon_s=120
    )
    made, counts, real = [], [], sky_objective.whole_sky
    monkeypatch.setattr(sky_objective, "whole_sky", lambda *given: made.append(1) or real(*given))

    def search(problem, rng):
        before, gateways = len(made), problem.feasible_gateways
        free = [site for site in problem.sites if site not in gateways]
        best = max(free[:3], key=lambda site: problem.score(gateways, [site]))
        counts.append(len(made) - before)
        return gateways, [best]

    assert solve(problem, algorithm=search).problem == solve(problem, algorithm=search).problem
    assert counts == [1, 1]


@pytest.mark.parametrize(("satellite", "sky"), [("sat", None), ("sat-2-4", "iridium")])
def test_the_example_keeps_a_controller_that_is_required_in_orbit(agis, satellite, sky):
    options = {"constellation": sky, "horizon_s": 120} if sky else {}
    problem = build_problem(agis, 2, 2, required_controllers=[satellite], **options)
    found = solve(problem, algorithm=str(GREEDY))
    (ground,) = set(found.controllers) - {satellite}
    scores = {site: problem.score(found.gateways, [satellite, site]) for site in problem.sites}
    assert scores[ground] == max(scores.values()) == pytest.approx(found.metrics.reliability)


def test_folders_keep_their_own_modules_in_threads_in_each_other_and_after_an_edit(agis, tmp_path):
    problem = build_problem(agis, 0, 1)

    def write(name, site, first=""):
        (tmp_path / name).mkdir(exist_ok=True)
        (tmp_path / name / "own_site.py").write_text(
            f"import time; time.sleep(0.01); ID = '{site}'"
        )
        (file := tmp_path / name / "mine.py").write_text(
            f"import placement\ndef place(problem, rng):\n    {first}\n"
            "    import own_site\n    return [], [own_site.ID]\n"
        )
        return file

    def site_of(file):
        return solve(problem, algorithm=file).controllers[0]

    a = write("a", 1)
    b = write("b", 2, f"assert placement.solve(problem, algorithm='{a}').controllers == ('1',)")
    assert [site_of(b), site_of(b)] == ["2", "2"]
    with ThreadPoolExecutor() as threads:
        assert list(threads.map(site_of, [a, write("c", 3)] * 4)) == ["1", "3"] * 4
    assert site_of(write("a", 4)) == "4"
