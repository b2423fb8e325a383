"""Scenario files: a timeline of faults in YAML, checked in full before anything starts."""

from __future__ import annotations

import contextlib
import difflib
import re
from collections.abc import Collection, Iterator
from pathlib import Path

import yaml

from emulation.faults.catalogue import BUSIEST, kind_named, make_fault, setting_value
from emulation.faults.fault import Step, Timeline
from emulation.plan.plan import Plan
from istn.display.terminal import warn
from istn.results.scenarios import FORMAT, VERSION
from topologies.errors import InputError
from topologies.text import read_with_guess

AFTER_LAST_S = 5.0
MAX_FAULTS = 10_000
MAX_SECONDS = 86_400
_MAX_CHARACTERS = 2_000_000
_SECONDS_IN = {"": 1.0, "s": 1.0, "ms": 0.001, "min": 60.0}


def load_scenario(path: str | Path, plan: Plan) -> Timeline:
    text, code_page = read_with_guess(path)
    if code_page:
        warn(f"{path} is not UTF-8, and was read as {code_page}; check its names")
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"{path} is too large for a scenario; keep it under 2 MB")
    try:
        # Nodes, not values: they know their lines, and a site called "No" or "010" stays as typed.
        root = yaml.compose(re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE), yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: this is not YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path} is not YAML text, or is nested too deeply") from None
    if root is None:
        raise InputError(f"{path} is empty; a scenario has a list called `faults`")
    return _Reader(Path(path), plan).timeline(root)


class _Reader:
    def __init__(self, path: Path, plan: Plan) -> None:
        self._path, self._plan = path, plan

    def _error(self, node: yaml.Node, problem: object) -> InputError:
        return InputError(f"{self._path}, line {node.start_mark.line + 1}: {problem}")

    @contextlib.contextmanager
    def _at(self, node: yaml.Node) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self._error(node, error) from None

    def _text(self, node: yaml.Node) -> str:
        if not isinstance(node, yaml.ScalarNode):
            raise self._error(node, "a single value belongs here, not a list or a mapping")
        return str(node.value).strip()

    def _fields(self, node: yaml.Node, example: str) -> dict[str, yaml.Node]:
        if not isinstance(node, yaml.MappingNode):
            raise self._error(node, f"`name: value` pairs belong here, such as `{example}`")
        fields: dict[str, yaml.Node] = {}
        for key, value in node.value:
            if (name := self._text(key).lower()) in fields:
                raise self._error(key, f"`{name}` stands twice; keep one")
            fields[name] = value
        return fields

    def _only(self, node: yaml.Node, allowed: Collection[str]) -> None:
        for key, _ in node.value:
            if (name := self._text(key).lower()) not in allowed:
                near = difflib.get_close_matches(name, allowed, n=1)
                fix = f"did you mean `{near[0]}`?" if near else f"use {', '.join(allowed)}"
                raise self._error(key, f"`{name}` means nothing here; {fix}")

    def _seconds(self, node: yaml.Node, *, least_s: float = 0.0) -> float:
        text = self._text(node)
        found = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(|s|ms|min)", text.lower())
        seconds = float(found[1]) * _SECONDS_IN[found[2]] if found else -1.0
        if not least_s <= seconds <= MAX_SECONDS:
            raise self._error(
                node,
                f"{text!r} is not a time from {least_s:g} s to a day; write it as 2, 1.5s or 500ms",
            )
        return seconds

    def timeline(self, root: yaml.Node) -> Timeline:
        fields = self._fields(root, "faults:")
        if "format" in fields and self._text(fields["format"]) != FORMAT:
            raise self._error(fields["format"], f"this is not a scenario, whose format is {FORMAT}")
        if "version" in fields and (version := self._text(fields["version"])) != str(VERSION):
            raise self._error(
                fields["version"],
                f"this release reads version {VERSION}, not {version!r}; upgrade istn-testbed",
            )
        self._only(root, ("format", "version", "name", "duration", "faults"))
        listed = fields.get("faults", root)
        if not (isinstance(listed, yaml.SequenceNode) and 0 < len(listed.value) <= MAX_FAULTS):
            raise self._error(listed, f"a scenario needs `faults`, a list of 1 to {MAX_FAULTS:,}")
        steps = sorted(map(self._step, listed.value), key=lambda step: step.at_s)
        if "duration" in fields:
            duration_s = self._seconds(fields["duration"])
            needed_s = max(step.at_s + (step.duration_s or 0.001) for step in steps)
            if duration_s < needed_s - 1e-9:
                raise self._error(
                    fields["duration"],
                    f"the scenario ends before its faults do; make it last {needed_s:g} s or more",
                )
        else:
            duration_s = max(step.at_s + (step.duration_s or AFTER_LAST_S) for step in steps)
        name = self._text(fields["name"]) if "name" in fields else self._path.stem
        return Timeline(name, tuple(steps), duration_s)

    def _step(self, node: yaml.Node) -> Step:
        fields = self._fields(node, "kind: link-down")
        if "kind" not in fields:
            raise self._error(node, "this fault has no kind; add one, such as `kind: link-down`")
        kind = self._text(fields["kind"]).lower()
        with self._at(fields["kind"]):
            takes = kind_named(kind).settings
        self._only(node, ("at", "kind", "target", "duration", *takes))
        if "at" not in fields:
            raise self._error(node, "this fault has no time; add one, such as `at: 2s`")
        settings = {}
        for name in takes.keys() & fields.keys():
            text = self._text(fields[name])
            with self._at(fields[name]):
                settings[name] = setting_value(kind, name, text)
        given = fields.get("target")
        target: str | list[str] = BUSIEST
        if isinstance(given, yaml.SequenceNode):
            target = [self._text(site) for site in given.value]
        elif given is not None:
            target = self._text(given)
        with self._at(given or node):
            fault = make_fault(self._plan, kind, target, settings)
        lasts_s = self._seconds(fields["duration"], least_s=0.001) if "duration" in fields else None
        return Step(self._seconds(fields["at"]), fault, lasts_s)
