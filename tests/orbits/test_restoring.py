"""A run's stored placement gives back the placement that was deployed, and so the same plan."""

import json
import math

import pytest

import istn
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from istn import InputError, Link, Network, Node, Placement
from istn.results.checking import typed_result
from istn.results.types import as_json, plain_placement
from placement.result import restored, stored_form
from tests.results import made

PLACES = {"A": (40, -100), "B": (45, -75), "C": (25, -80), "D": (50, 0), "E": (40, 20)}
NODES = tuple(Node(id_, id_, *PLACES[id_], demand=n + 1.0) for n, id_ in enumerate(PLACES))
LINKS = Link("A", "B", 11.1), Link("B", "C", 12.0, 100.0), Link("D", "E", 10 / 3)
JOINED = Network("five", NODES, (*LINKS, Link("B", "D", 30.0)))
APART = Network("five", NODES, LINKS, islands=True)
LOAD = {"load_per_s": 600, "controller_rate_per_s": 500}
MOVING = {"constellation": "delta:53:12/3/1:9000", "start_s": 100, "horizon_s": 600, "step_s": 200}
CASES = {
    "still": (JOINED, {"sat_longitude": -40, "capacity": 3, "forbidden": ["C"], "seed": 7}),
    "load": (JOINED, LOAD | {"objective": "response-time"}),
    "islands": (APART, {"objective": "max-latency"}),
    "moving": (JOINED, MOVING | LOAD),
    "in orbit": (APART, MOVING | {"required_controllers": ["sat-1-2"]}),
}


def placed(network, options):
    return istn.solve(istn.build_problem(network, 2, 2, latency_bound_ms=math.inf, **options))


def plan_of(placement):
    """Field by field, because a timetable is equal only to itself."""
    plan = make_plan(placement, Options())
    return vars(plan) | {"sky": vars(plan.sky)}


def in_a_result(placement):
    return json.loads(as_json(made.run())) | {"placement": placement.to_dict(), "latency": []}


def assert_comes_back(placement):
    stored = typed_result(in_a_result(placement)).placement
    assert stored == stored_form(placement)
    assert repr(stored.metrics) == repr(placement.metrics)  # Counts stay whole numbers.
    for again in (restored(stored), Placement.from_dict(plain_placement(stored))):
        assert again == placement and again.to_dict() == placement.to_dict()
    return again


@pytest.mark.parametrize("case", CASES)
def test_the_placement_and_its_plan_come_back(case):
    placement = placed(*CASES[case])
    assert plan_of(assert_comes_back(placement)) == plan_of(placement)


def test_satellites_from_an_element_file_come_back(save, star):
    assert_comes_back(placed(JOINED, MOVING | {"constellation": save(star)}))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ({"gateways": ["Z"]}, "gateways: five has no site 'Z'"),
        ({"controllers": ["sat-9-9"]}, "controllers: there is no satellite 'sat-9-9'"),
        ({"assignment": {"A": "Z"}}, "switch 'A' is assigned to 'Z', no controller"),
        ({"topology": {"nodes": [], "links": []}}, "topology.nodes is empty"),
        ({"sat_longitude": 400}, "sat_longitude, 400, is not from -180 to 360"),
        ({"uplink_delay_ms": {"A": "far"}}, "uplink_delay_ms, .* is not a"),
    ],
)
def test_a_damaged_placement_is_refused_alike_in_a_result_and_by_itself(damage, cause):
    result = in_a_result(placed(JOINED, {}))
    result["placement"] |= damage
    with pytest.raises(InputError, match=f"^placement: {cause}"):
        typed_result(result)
    with pytest.raises(InputError, match=f"^{cause}"):
        Placement.from_dict(result["placement"])


def test_a_result_must_spell_its_placement_as_it_was_written():
    result = in_a_result(placed(JOINED, {}))
    result["placement"]["seed"] = "0"
    with pytest.raises(InputError, match="seed, '0', is not a number"):
        typed_result(result)
