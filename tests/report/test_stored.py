import json
import random
from pathlib import Path

import pytest

import istn
from istn import InputError, load_result
from istn.report import render_report
from istn.report.blocks import Figure
from tests.report.opening import opened

NAMES = sorted(path.stem for path in (Path(__file__).parent / "fixtures").glob("*.json"))


@pytest.fixture
def refusal(tmp_path):
    def refusal(content):
        path = tmp_path / "bad.json"
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        with pytest.raises(InputError, match=r"bad\.json") as caught:
            load_result(path)
        return str(caught.value)

    return refusal


def test_load_result_is_public():
    assert "load_result" in istn.__all__


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_version_1_results_open_unchanged_and_make_a_page(name, fixtures, stored):
    result = load_result(fixtures / f"{name}.json")
    assert result == stored(name)
    assert result["version"] == 1
    assert "Repeat this run" in render_report(opened(result))


def test_a_folder_stands_for_its_result(tmp_path, stored):
    with pytest.raises(InputError, match=r"result\.json does not exist"):
        load_result(tmp_path)
    (tmp_path / "result.json").write_text(json.dumps(stored("deploy")))
    assert load_result(tmp_path) == stored("deploy")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_result_saved_again_on_windows_is_the_same(encoding, tmp_path, stored):
    text = json.dumps(stored("deploy"), indent=4, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "result.json").write_bytes(text.encode(encoding))
    assert load_result(tmp_path) == stored("deploy")


def test_fields_that_a_later_release_adds_are_kept(tmp_path, stored):
    result = stored("deploy") | {"weather": {"rain": True}}
    result["faults"][0]["colour"] = "red"
    (tmp_path / "result.json").write_text(json.dumps(result))
    assert load_result(tmp_path) == result


def test_a_file_cut_off_anywhere_is_called_cut_off(refusal, stored):
    text = json.dumps(stored("deploy"), indent=1)
    for length in random.Random(0).sample(range(1, len(text)), 60):
        assert "cut off" in refusal(text[:length]), text[:length][-40:]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("<!doctype html>", "is not JSON"),
        ('{"format": oops}', "line 1, column 12"),
        ("[" * 100_000 + "]" * 100_000, "nested too deeply"),
        ([1], "is not a result"),
        ({"format": ["istn-run"]}, "is not a result"),
        ({"format": "istn-placement"}, "istn place --placement FILE --plot"),
        ({"format": "istn-run", "version": 2}, "reads up to 1; upgrade"),
        ({"format": "istn-run", "version": "1"}, "version must be a whole number"),
        ({"format": "istn-run", "version": 1}, "placement is missing"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_the_wrong_file_is_refused_with_the_cause(content, cause, refusal):
    assert cause in refusal(content)


def test_damage_is_named_by_its_place(refusal, stored):
    result = stored("deploy")
    result["latency"][2]["rtt_ms"][1] = float("nan")
    assert "latency[2].rtt_ms[1] must be a number" in refusal(result)
    comparison = stored("compare")
    comparison["runs"][1]["result"]["faults"][0]["switches"][0]["new_master"] = "Atlantis"
    message = refusal(comparison)
    assert "runs[1].result.faults[0].switches[0].new_master must be the id" in message


def places(value, path=()):
    """The path of every member, and of the first item of every list."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value))[:1]:
            yield (*path, key)
            yield from places(value[key], (*path, key))


@pytest.mark.parametrize("name", ["deploy", "scenario", "validate", "compare"])
@pytest.mark.slow
def test_whatever_opens_can_be_drawn(name, stored, tmp_path, monkeypatch):
    # Each figure is made once, and not written as SVG, which would take minutes in all.
    monkeypatch.setattr(Figure, "svg", lambda self, width: width > 400 and str(self.draw(width)))
    chance, drawn = random.Random(name), 0
    paths = chance.sample(list(places(stored(name))), 50)
    for *parents, key in paths:
        result = holder = stored(name)
        for parent in parents:
            holder = holder[parent]
        holder[key] = chance.choice([None, "x", [], {}, 0, -1, 1e11, True])
        if chance.random() < 0.2:
            del holder[key]
        (tmp_path / "result.json").write_text(json.dumps(result))
        try:
            result = load_result(tmp_path)
        except InputError:
            continue
        drawn += 1
        assert render_report(opened(result)).rstrip().endswith("</html>")
    assert 0 < drawn < len(paths)
