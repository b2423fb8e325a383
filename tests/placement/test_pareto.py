import itertools
import random

import pytest

from placement import build_problem, pareto, pareto_front, score
from topologies import InputError


def point(placement, metrics):
    """Lower is better on both axes."""
    values = ((name, getattr(placement.metrics, name)) for name in metrics)
    return tuple(round(-v if name == "reliability" else v, 10) for name, v in values)


def beats(a, b):
    return a != b and a[0] <= b[0] and a[1] <= b[1]


@pytest.mark.slow
def test_a_complete_front_is_the_unbeaten_points(small_problems):
    seen = set()
    for problem, reference in small_problems[:150]:
        every = [score(problem, gateways=w, controllers=c) for w, c in reference.solutions(problem)]
        apply = [name for name in pareto.METRICS if getattr(every[0].metrics, name) is not None]
        metrics = random.Random(problem.seed).sample(apply, 2)
        points = {point(placement, metrics) for placement in every}
        front = pareto_front(problem, *metrics)
        assert front.complete
        unbeaten = sorted(p for p in points if not any(beats(q, p) for q in points))
        assert [point(p, metrics) for p in front.placements] == unbeaten, (problem, metrics)
        for placement in front.placements:
            reference.checked_objective(placement)
        seen.update(metrics)
    assert seen == set(pareto.METRICS)


def test_local_search_comes_near_the_complete_front(agis, monkeypatch):
    problem, metrics = build_problem(agis, 2, 3), ("reliability", "gateway_latency_avg_ms")
    complete = pareto_front(problem, *metrics)
    monkeypatch.setattr(pareto, "_ENUMERATION_EFFORT", 0)
    searched = pareto_front(problem, *metrics)
    assert not searched.complete
    assert searched == pareto_front(problem, *metrics)
    found, true = ([point(p, metrics) for p in f.placements] for f in (searched, complete))
    assert not any(beats(a, b) for a, b in itertools.product(found, found + true))
    assert len(set(found) & set(true)) >= 0.8 * len(true)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ("speed", "no metric 'speed'"),
        ("Reliability", "two different metrics"),
        ("gateway-latency-avg", "needs k of 1"),
        ("inter-controller-latency-max", "needs m of 2"),
    ],
)
def test_metrics_that_make_no_front(agis, x, message):
    with pytest.raises(InputError, match=message):
        pareto_front(build_problem(agis, 0, 1), x, "reliability")
