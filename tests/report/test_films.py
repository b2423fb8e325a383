"""What the report gives its player: the sites' names, and films of results old or damaged."""

import itertools
import json
import re

import pytest

import istn
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from istn.report import render_report
from istn.report.player import films
from istn.report.player.scene import site_names
from istn.results.types import as_json, plain_placement
from placement.result import stored_form
from tests import ring, sky
from tests.analysis.test_motion import moving, watched
from tests.report.opening import opened
from tests.results import made
from topologies import Link, Network, Node


def named_as_switches():
    ids = "x", "s7", "s1", "y", "s02"
    links = tuple(Link(a, b, 1.0) for a, b in itertools.pairwise(ids))
    network = Network("line", tuple(Node(id_, id_, None, None) for id_ in ids), links)
    return ring.placement(["y"], ["s7"], network)


PLACEMENTS = {
    "GEO": (ring.placement, {"A": "s1", "G": "s7", "sat": "sat"}),
    "no gateway": (lambda: ring.placement(gateways=""), {"A": "s1", "G": "s7"}),
    "constellation": (sky.placement, {"sat-0-0": "s6", "sat-1-5": "s17"}),
    "on board": (lambda: sky.placement(controllers=["sat-1-2", "Madrid"]), {"sat-1-2": "s14"}),
    "s7": (named_as_switches, {"s7": "s7", "s1": "s1", "x": "s2", "s02": "s4"}),
}


@pytest.mark.parametrize("case", PLACEMENTS)
def test_a_stored_run_names_each_site_as_its_testbed_did(case):
    place, some = PLACEMENTS[case]
    placement = place()
    stored = json.loads(as_json(made.run())) | {
        "placement": plain_placement(stored_form(placement))
    }
    aloft = stored["placement"]["satellite_assignment"]
    stored["placement"]["satellite_assignment"] = dict(reversed(aloft.items()))  # As JSON allows.
    found = {id_: site.name for id_, site in site_names(opened(stored)).items()}
    assert found == {id_: site.name for id_, site in make_plan(placement, Options()).sites.items()}
    assert some.items() <= found.items()


@pytest.fixture(scope="module")
def text():
    """A crash under a moving sky, inside a watch."""
    trace = moving(end=106).failover("Lisboa", "Madrid", ["Porto"], at=101, healed=103)
    watched(trace)
    return as_json(trace.run())


def films_of(result):
    run = opened(result)
    return json.loads(films.of_fault(run, run.faults[0]))


@pytest.mark.parametrize(
    ("change", "orbit_s", "speed"),
    [
        ({}, (490, 540), 10),
        ({"orbit_s": None}, (480, 480), 0),
        ({"orbit_s": [490, 490], "observed_s": 0}, (490, 490), 0),
        ({"orbit_s": [540, 490]}, (540, 540), 0),
        ({"orbit_s": [0, 1e12]}, (0, 86_400), 2e11),
    ],
)
def test_a_faults_satellites_always_have_places_for_a_day_at_most(change, orbit_s, speed, text):
    result = json.loads(text)
    result["faults"][0] |= change
    orbits = films_of(result)["orbits"]
    assert (orbits["start"], orbits["end"], orbits["speed"]) == (*orbit_s, speed)
    assert len(orbits["tracks"]) == 12


def test_a_film_spans_its_happenings_in_any_order_and_passes_over_unknown_kinds(text):
    result = json.loads(text)
    usual = films_of(result)
    result["faults"][0]["happenings"].reverse()
    result["faults"][0]["happenings"].append({"at_s": 101.5, "kind": "{eclipse}"})
    film = films_of(result)
    assert (film["start"], film["end"]) == (usual["start"], usual["end"])
    assert "words" not in film["happenings"][-1]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"sites": []}, "happenings[0]: the kind heartbeat needs a controller and at least one"),
        ({"controller": None}, "happenings[0]: the kind heartbeat needs a controller"),
        ({"sites": ["sat"]}, "happenings[0].sites[0] must be the id of one of the network's"),
        ({"links": [["Porto", "Atlantis"]]}, "happenings[0].links[0][1] must be the id"),
        ({"at_s": None}, "happenings[0].at_s must be a number"),
    ],
)
def test_a_damaged_happening_is_named_by_its_place(change, complaint, text):
    result = json.loads(text)
    result["faults"][0]["happenings"][0] |= change
    with pytest.raises(istn.InputError, match=re.escape(f"faults[0].{complaint}")):
        opened(result)


@pytest.mark.parametrize("total", [None, 6, 24])
def test_satellites_that_do_not_match_their_orbits_are_refused(total, text):
    result = json.loads(text)
    result["placement"]["constellation"]["walker"]["total"] = total
    if total is None:
        del result["placement"]["constellation"]
    with pytest.raises(istn.InputError, match="satellite_assignment must list just the satellites"):
        opened(result)


def test_a_result_from_before_happenings_has_no_replay_and_carries_no_player(stored):
    page = render_report(opened(stored("scenario")))
    assert 'class="replay"' not in page and "class Player" not in page
