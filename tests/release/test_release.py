"""Programs and files made for a release keep working. Never edit a release's folder."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

import istn
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from istn.cli import _spelled_out, main
from istn.scenario import load_scenario
from tests import ring
from tests.release import surface

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/surface.json"))
WIDENED = {("framework", "'os-ken'", "'auto'")}
"""Defaults that do as they did wherever that worked: "auto" is os-ken if the app loads there."""
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def pinned(release, *, names):
    entries = json.loads((release / "surface.json").read_text())
    found = {key: value for key, value in entries.items() if (":" in key) == names}
    assert found
    return found


def accepts_the_same_calls(old, new):
    def positional(parameters):
        return [name for name, kind, _ in parameters if kind.startswith("POSITIONAL")]

    defaults = {name: default for name, _, default in new}
    added = [each for each in new if each[0] not in {name for name, _, _ in old}]
    return (
        positional(new)[: len(positional(old))] == positional(old)
        and all(
            name in defaults
            and (was in (None, defaults[name]) or (name, was, defaults[name]) in WIDENED)
            for name, _, was in old
        )
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def test_a_changed_signature_is_noticed():
    old = surface.parameters(lambda a, b=1: None)
    assert accepts_the_same_calls(old, surface.parameters(lambda a, b=1, c=2: None))
    for changed in (lambda a: 0, lambda a, b=2: 0, lambda a, c=1, b=1: 0, lambda a, b=1, *, c: 0):
        assert not accepts_the_same_calls(old, surface.parameters(changed))


@each_release
def test_public_names_import_from_where_they_did_and_take_the_same_arguments(release):
    for key, old in pinned(release, names=True).items():
        module, name = key.split(":")
        new = surface.describe(getattr(importlib.import_module(module), name))
        assert accepts_the_same_calls(old.get("parameters", []), new.get("parameters", [])), key
        for part in ("bases", "fields", "members"):
            assert set(old.get(part, ())) <= set(new.get(part, ())), key
        for member, parameters in old.get("members", {}).items():
            if parameters is not None:
                assert accepts_the_same_calls(parameters, new["members"][member]), (key, member)


@each_release
def test_flags_stay(release):
    flags = surface.flags()
    for key, old in pinned(release, names=False).items():
        assert flags[key]["takes_value"] == old["takes_value"], key
        if flags[key]["choices"]:
            assert old["choices"] and set(old["choices"]) <= set(flags[key]["choices"]), key


def meanings(word, flags):
    return [word] if word in flags else [flag for flag in flags if flag.startswith(word)]


@each_release
def test_abbreviated_flags_keep_their_meaning(release):
    old, new = pinned(release, names=False), surface.flags()
    for key in old:
        command, _, flag = key.rpartition(" ")
        for word in (flag[:end] for end in range(3, len(flag)) if flag.startswith("--")):
            if meanings(f"{command} {word}", old) == [key]:
                assert meanings(f"{command} {_spelled_out(word, command)}", new) == [key], word
    for command, _, flag in (key.rpartition(" ") for key in new):
        assert _spelled_out(flag, command) == flag


def test_a_command_takes_flags_that_are_abbreviated_as_in_the_release(capsys):
    command = "place --topo Agis -k 1 --controller Dallas --sat=-90 --json"
    assert main(command.split()) == 0
    assert json.loads(capsys.readouterr().out)["controllers"] == ["6"]


def holds(new, old):
    """Whether `new` has all that `old` has."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@each_release
def test_a_stored_placement_opens_whole(release, tmp_path):
    istn.save_placement(istn.load_placement(release / "placement.json"), tmp_path / "again.json")
    old, new = (
        json.loads(f.read_text()) for f in (release / "placement.json", tmp_path / "again.json")
    )
    assert holds(new, old)


@each_release
def test_a_stored_scenario_opens_whole(release):
    timeline = load_scenario(release / "scenario.yaml", make_plan(ring.placement(), Options()))
    assert (timeline.name, timeline.duration_s) == ("Two at once", 12)
    assert sorted((s.at_s, s.fault.kind, s.fault.sites, s.duration_s) for s in timeline.steps) == [
        (0, "controller-crash", ("D",), 3),
        (1.5, "link-degrade", ("A", "B"), None),
        (2, "partition", ("F", "G"), 1.5),
    ]


@each_release
@pytest.mark.parametrize("kind", ["run", "comparison"])
def test_a_stored_result_opens_whole_and_gives_a_report(release, kind, tmp_path):
    file = release / f"{kind}.json"
    assert istn.load_result(file) == json.loads(file.read_text())
    assert main(["report", str(file), "--out", str(tmp_path / "report.html")]) == 0
    assert "<svg" in (tmp_path / "report.html").read_text()


def test_a_plain_start_imports_no_library_that_it_does_not_use():
    program = (
        "import sys, istn.commands.place, istn.commands.deploy; istn.load_network('Agis'); "
        "print(*sys.modules)"
    )
    imported = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    unused = {"matplotlib", "requests", "scipy.optimize", "topologies.formats", "yaml"}
    assert "istn.session" in imported and not unused & set(imported)
