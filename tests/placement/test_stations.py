"""Ground stations with no links: each has a gateway, and a controller may stand beside it."""

import itertools
import math

import pytest

import istn
from istn import InputError, Network, Node

GEO_MS = 35_786 / 299.792458
UPLINK_FAILS = {"a": 0.04, "b": 0.01, "c": 0.03, "d": 0.02}
WHERE = {"a": (38.7, -9.1), "b": (59.9, 10.8), "c": (-12.1, -77.0), "d": (-32.0, 115.9)}
STATIONS = Network(
    "stations",
    tuple(
        Node(name, name, *WHERE[name], False, 0.0, fails) for name, fails in UPLINK_FAILS.items()
    ),
    (),
    islands=True,
)


@pytest.mark.parametrize("algorithm", [None, "exact"])
def test_one_controller_goes_behind_the_most_reliable_uplink(tmp_path, algorithm):
    placement = istn.solve(istn.build_problem(STATIONS, 4, 1), algorithm=algorithm)
    assert (placement.gateways, placement.controllers) == (tuple("abcd"), ("b",))
    # Three of the four switches go up to the satellite and down again.
    assert placement.metrics.controller_latency_avg_ms == pytest.approx(2 * GEO_MS * 3 / 4)
    istn.save_placement(placement, tmp_path / "p.json")
    assert istn.load_placement(tmp_path / "p.json").metrics == placement.metrics


@pytest.mark.parametrize("algorithm", ["swap", "exact"])
def test_under_a_constellation_no_pair_is_better(algorithm):
    sky = {"constellation": "iridium", "horizon_s": 1200, "objective": "avg-latency"}
    problem = istn.build_problem(STATIONS, 4, 2, **sky)

    def latency_ms(placement):
        """Of the 4 ground switches and the 66 satellites together."""
        metrics = placement.metrics
        return (4 * metrics.controller_latency_avg_ms + 66 * metrics.satellite_latency_avg_ms) / 70

    every = itertools.combinations("abcd", 2)
    least_ms = min(
        latency_ms(istn.score(problem, gateways=["a", "b", "c", "d"], controllers=pair))
        for pair in every
    )
    assert latency_ms(istn.solve(problem, algorithm=algorithm)) == pytest.approx(least_ms)
    assert -problem.score("abcd", "ab") == pytest.approx(
        latency_ms(istn.score(problem, gateways=list("abcd"), controllers=["a", "b"])), rel=1e-5
    )


def test_a_required_controller_stays_and_no_site_holds_two():
    problem = istn.build_problem(STATIONS, 4, 2, required_controllers=["a"])
    for algorithm in ("swap", "exact", "random"):
        controllers = istn.solve(problem, algorithm=algorithm).controllers
        assert "a" in controllers and len(set(controllers)) == 2
    assert problem.score("abcd", "aa") == -math.inf
    with pytest.raises(InputError, match="used twice"):
        istn.score(problem, gateways=list("abcd"), controllers=["a", "a"])


@pytest.mark.parametrize(
    ("k", "m", "algorithm", "cause"),
    [(3, 1, None, "raise k to 4"), (4, 5, None, "lower k or m"), (4, 1, "sapkm", "has no links")],
)
def test_what_cannot_be_placed_says_why(k, m, algorithm, cause):
    with pytest.raises(InputError, match=cause):
        istn.solve(istn.build_problem(STATIONS, k, m), algorithm=algorithm)


def test_a_satellite_that_misses_a_station_does_not_ask_for_fewer_gateways():
    with pytest.raises(InputError, match="use a --constellation"):
        istn.build_problem(STATIONS, 4, 1, sat_longitude=30)
