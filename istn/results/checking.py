"""Turns a result's JSON into its types, and refuses a damaged one, naming the field."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
from msgspec import inspect

from istn.results.types import RUN_FORMAT, TYPES, Comparison, Run
from placement.stored.json_object import JsonObject
from placement.stored.reading import read_placement
from topologies.errors import InputError

_WORDS = {
    "`": "",
    " | ": " or ",
    ", got": ", not",
    "float": "a number",
    "int": "a whole number",
    "str": "text",
    "bool": "true or false",
    "array": "a list",
    "object": "an object",
}


def typed_result(stored: Mapping[str, Any]) -> Run | Comparison:
    """Fields that this release does not know are passed over."""
    try:
        result = msgspec.convert(_with_placements_read(stored), TYPES[stored["format"]])
    except msgspec.ValidationError as error:
        raise InputError(_in_words(str(error))) from None
    if isinstance(result, Run):
        _check_run(result, "")
    else:
        _check_comparison(result)
    return result


def _with_placements_read(stored: Mapping[str, Any]) -> Mapping[str, Any]:
    """A placement has a reader of its own. A part of the wrong shape is left for msgspec."""
    if stored["format"] == RUN_FORMAT:
        return _with_placement_read(stored, "placement")
    if not isinstance(stored.get("runs"), list):
        return stored
    runs = [
        run | {"result": _with_placement_read(run["result"], f"runs[{n}].result.placement")}
        if isinstance(run, dict) and isinstance(run.get("result"), dict)
        else run
        for n, run in enumerate(stored["runs"])
    ]
    return {**stored, "runs": runs}


def _with_placement_read(run: Mapping[str, Any], where: str) -> Mapping[str, Any]:
    if "placement" not in run:
        return run
    try:
        return {**run, "placement": read_placement(JsonObject(run["placement"]))}
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _in_words(message: str) -> str:
    problem, _, where = message.removesuffix("`").partition(" - at `$")
    if missing := re.match(r"Object missing required field `(\w+)", problem):
        return f"{where}.{missing[1]} is missing".lstrip(".")
    if not problem.startswith("Expected"):
        return f"{where.lstrip('.')}: {problem}"
    words = re.sub("|".join(map(re.escape, _WORDS)), lambda found: _WORDS[found[0]], problem)
    return words.replace("Expected", f"{where.lstrip('.')} must be")


def _site_ids(value: Any, type_: inspect.Type, where: str) -> Iterator[tuple[str, str]]:
    """Each value that is declared as a `SiteId`, with its place."""
    match type_:
        case _ if value is None:
            return
        case inspect.Metadata(extra={"site": True}):
            yield where, value
        case inspect.Metadata(type=inner) | inspect.UnionType(types=(inner, inspect.NoneType())):
            yield from _site_ids(value, inner, where)
        case inspect.DataclassType(fields=fields):
            for each in fields:
                yield from _site_ids(getattr(value, each.name), each.type, f"{where}.{each.name}")
        case inspect.TypedDictType(fields=fields):
            for each in fields:
                yield from _site_ids(value.get(each.name), each.type, f"{where}.{each.name}")
        case inspect.CollectionType(item_type=inner):
            for n, item in enumerate(value):
                yield from _site_ids(item, inner, f"{where}[{n}]")
        case inspect.TupleType(item_types=inners):
            for n, item in enumerate(value):
                yield from _site_ids(item, inners[n], f"{where}[{n}]")


def _check_run(run: Run, where: str) -> None:
    if run.placement.metrics.reliability is None:
        raise InputError(f"{where}.placement.metrics.reliability is missing".lstrip("."))
    sky = run.placement.constellation
    if set(run.placement.satellite_assignment or ()) != set(sky.constellation().ids if sky else ()):
        place = f"{where}.placement.satellite_assignment".lstrip(".")
        raise InputError(f"{place} must list just the satellites of the placement's constellation")
    known = set(run.switches)
    for place, site in _site_ids(run, inspect.type_info(Run), where):
        if site not in known:
            raise InputError(
                f"{place.lstrip('.')} must be the id of one of the network's sites, "
                f"not {site!r:.60}"
            )


def _check_comparison(comparison: Comparison) -> None:
    taken = {"figure"}  # The comparison table's own column.
    for n, run in enumerate(comparison.runs):
        if run.name in taken:
            raise InputError(f"runs[{n}].name must be a name of its own, not {run.name!r:.60}")
        taken.add(run.name)
        _check_run(run.result, f"runs[{n}].result")
        rows = [
            row for row in run.result.latency if run.result.on_ground(row.switch) and row.rtt_ms
        ]
        if not rows or any(row.predicted_rtt_ms is None for row in rows):
            raise InputError(f"runs[{n}].result.latency lacks samples or predictions to compare")
