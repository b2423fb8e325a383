"""Programs written for a release keep working: its names, parameters and flags stay.

A parameter's default is pinned by its repr, so 1 is not 1.0, and () is not [].
"""

import importlib
import json
import subprocess
import sys

import pytest

from istn.cli import _spelled_out, main
from tests.release import surface
from tests.release.stored import RELEASES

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
                spelled_out = _spelled_out(word, command.partition(" ")[0])  # As `main` calls it.
                assert meanings(f"{command} {spelled_out}", new) == [key], word
    for command, _, flag in (key.rpartition(" ") for key in new):
        assert _spelled_out(flag, command.partition(" ")[0]) == flag


def test_a_command_takes_flags_that_are_abbreviated_as_in_the_release(capsys):
    command = "place --topo Agis -k 1 --controller Dallas --sat=-90 --json"
    assert main(command.split()) == 0
    assert json.loads(capsys.readouterr().out)["controllers"] == ["6"]


def test_a_plain_start_imports_no_library_that_it_does_not_use():
    program = (
        "import sys, istn.commands.place, istn.commands.deploy; istn.load_network('Agis'); "
        "print(*sys.modules)"
    )
    imported = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    unused = {"matplotlib", "requests", "scipy.optimize", "topologies.formats", "yaml"}
    assert "istn.session" in imported and not unused & set(imported)
