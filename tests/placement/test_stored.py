import json
from dataclasses import asdict, replace
from pathlib import Path

import pytest

from istn import InputError, Placement, build_problem, load_placement, save_placement, solve

VERSION_1 = Path(__file__).parent / "fixtures" / "placement-v1.json"
TEXT = VERSION_1.read_text(encoding="utf-8")


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "edited.json"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_placement(path)

    return load


def edited(old, new):
    assert old in TEXT
    return TEXT.replace(old, new, 1)


def test_version_1_opens_as_it_was_written():
    placement, stored = load_placement(VERSION_1), json.loads(TEXT)
    assert (placement.gateways, placement.controllers) == (("ham", "zur"), ("hel", "koe"))
    assert placement.network.node("koe").label == "Köln"
    assert (placement.problem.capacity, placement.sat_longitude, placement.seed) == (4, 13, 7)
    assert placement.assignment == stored["assignment"]
    metrics = asdict(placement.metrics)
    assert {name: metrics[name] for name in stored["metrics"]} == pytest.approx(stored["metrics"])
    assert placement.proven_optimal
    assert not placement.notices


def test_every_kind_of_problem_survives_a_round_trip(small_problems):
    for problem, _ in small_problems:
        placement = solve(problem)
        assert Placement.from_dict(json.loads(json.dumps(placement.to_dict()))) == placement


def test_saving_overwrites_nothing(tmp_path):
    path = tmp_path / "mine.json"
    path.write_text("mine")
    with pytest.raises(InputError, match="never overwritten"):
        save_placement(load_placement(VERSION_1), path)
    assert path.read_text() == "mine"


SAME = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "Windows line ends": TEXT.replace("\n", "\r\n"),
    "Mac line ends": TEXT.replace("\n", "\r"),
    "split accent": edited("K\\u00f6ln", "Ko\u0308ln"),
    "stray spaces": edited('"a": "ham"', '"a ": " ham "'),
    "other key names": TEXT.replace('"lat"', '"Latitude"').replace('"lon"', '"LNG"'),
    "numbers as text": json.dumps(json.loads(TEXT, parse_int=str, parse_float=str)),
    "whole numbers with a point": json.dumps(json.loads(TEXT, parse_int=float)),
    "decimal comma": edited("5.8", '"5,8"'),
    "sites by label": json.dumps(json.loads(TEXT) | {"gateways": ["hamburg", "Zürich"]}),
    "inside a result": f'{{"format": "istn-run", "version": 1, "placement": {TEXT}}}',
    "a field of a later release": edited('"seed"', '"colour": "red", "seed"'),
}


@pytest.mark.parametrize("form", SAME)
def test_ordinary_forms_give_the_same_placement(load, form):
    assert load(SAME[form]) == load_placement(VERSION_1)


def test_a_guessed_code_page_is_reported(load):
    placement = load(edited("K\\u00f6ln", "Köln").encode("cp1252"))
    assert placement == load_placement(VERSION_1)
    assert "read as cp1252" in placement.notices[-1]


def test_ids_need_no_quotation_marks(agis):
    placement = solve(build_problem(agis, 3, 4))
    bare = {"controllers": [int(site) for site in placement.controllers]}
    assert Placement.from_dict(placement.to_dict() | bare) == placement


def test_an_edited_file_loses_its_proof_and_its_metrics(load):
    placement = load(edited('"delay_ms": 5.8', '"delay_ms": 7.0'))
    assert placement.metrics.gateway_latency_max_ms == 7
    assert not placement.proven_optimal
    assert "computed afresh" in placement.notices[-1]


WRONG = {
    "the file is empty": "",
    "is not JSON": "source,target",
    "cut off": TEXT[:900],
    "no comma before": edited('"notices": []', '"notices": [],'),
    "nested too deeply": "[" * 200_000,
    "must be a JSON object": "[]",
    "not a placement": edited("istn-placement", "other"),
    "upgrade istn-testbed": edited('"version": 1', '"version": 2'),
    "stands twice": edited('"seed": 7', '"seed": 7, "seed": 8'),
    "two spellings": edited('"lat"', '"Latitude": 1, "lat"'),
    r"nodes\[0\]\.lat, 95, is not from -90 to 90": edited("60.17", "95"),
    "lat, nan": edited("60.17", "NaN"),
    r"links\[0\]\.delay_ms, -1,": edited("5.8", "-1"),
    "could be 1.234 or 1234": edited("5.8", '"1,234"'),
    "failure_probability, 2,": edited('"failure_probability": 0.01', '"failure_probability": 2'),
    "delay_ms is missing": edited('"delay_ms": 5.8,', ""),
    "not a whole number": edited('"seed": 7', '"seed": 7.5'),
    "not listed": edited('"b": "mad"', '"b": "rom"'),
    "is taken": edited('"id": "mad"', '"id": "wie"'),
    "above the latency bound": edited('"latency_bound_ms": 4.0', '"latency_bound_ms": 1'),
    "does not see|0 of 5 sites see": edited('"sat_longitude": 13.0', '"sat_longitude": -150'),
    "no controller": edited('"mad": "koe"', '"mad": "wie"'),
    "capacity of 4": edited('"ham": "hel"', '"ham": "koe"'),
    "limit of 20,000 nodes": edited('"nodes": [', '"nodes": [' + "{}," * 20_000),
}


@pytest.mark.parametrize("cause", WRONG)
def test_a_wrong_file_is_named_with_the_cause(load, cause):
    with pytest.raises(InputError, match=rf"edited\.json: .*({cause})"):
        load(WRONG[cause])


@pytest.mark.parametrize(
    "change", [{"delay_ms": -1}, {"delay_ms": float("nan")}, {"failure_probability": 2}, {"b": "?"}]
)
def test_a_network_built_by_hand_is_checked_too(agis, change):
    broken = replace(agis, links=(replace(agis.links[0], **change), *agis.links[1:]))
    with pytest.raises(InputError, match="the link '0'"):
        build_problem(broken, 1, 1)
