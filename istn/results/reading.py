"""Opens a stored result, and checks what the report reads. Fields that it does not know stay."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from istn.results.record import COMPARISON_FORMAT, RESULT_FILE, RUN_FORMAT, VERSION
from topologies.errors import InputError
from topologies.network import SATELLITE_ID
from topologies.text import read_text


@dataclass(frozen=True)
class _Value:
    wanted: str
    fits: Callable[[Any], bool]


@dataclass(frozen=True)
class _Null:
    """The shape, or null. With `absent`, the member may also be left out."""

    shape: Any
    absent: bool = False


@dataclass(frozen=True)
class _Filled:
    """A list that is never empty."""

    item: Any


@dataclass(frozen=True)
class _Keyed:
    """An object whose keys are data."""

    value: Any


def _between(low: float, high: float) -> _Value:
    wanted = f"a number from {low:g} to {high:g}"
    return _Value(wanted, lambda v: type(v) in (int, float) and low <= v <= high)


def _optional(shape: Any) -> _Null:
    return _Null(shape, absent=True)


_TEXT = _Value("text", lambda v: isinstance(v, str))
_FLAG = _Value("true or false", lambda v: isinstance(v, bool))
_WHOLE = _Value("a whole number", lambda v: type(v) is int)
_COUNT = _Value("a whole number, 0 or more", lambda v: type(v) is int and 0 <= v <= 1e12)
_NUMBER, _AMOUNT, _SHARE = _between(-1e12, 1e12), _between(0, 1e12), _between(0, 1)
_MAYBE_MS = _Null(_NUMBER)
_INTERVAL = _Null((_NUMBER, _NUMBER))

_HEADING = {
    "partial": _FLAG,
    "error": _Null(_TEXT),
    "created": _TEXT,
    "command": _Null(_TEXT),
    "istn_version": _TEXT,
}
_NODE = {
    "id": _TEXT,
    "label": _TEXT,
    "lat": _Null(_between(-90, 90)),
    "lon": _Null(_between(-360, 360)),
    "failure_probability": _SHARE,
    "satellite_link_failure_probability": _SHARE,
}
_METRICS = {"reliability": _SHARE} | {
    f"{name}_latency_{which}_ms": _optional(_NUMBER)
    for name in ("gateway", "controller")
    for which in ("avg", "max")
}
_INSTRUMENT = {
    "busy": [_TEXT],
    "wires": _optional(dict.fromkeys(("error_median_ms", "error_max_ms"), _optional(_NUMBER))),
} | dict.fromkeys(
    ("zero_hop_rtt_ms", "cpu_percent", "wake_up_p90_ms", "lateness_p99_ms", "longest_stall_ms"),
    _optional(_NUMBER),
)
_TRIAL = {
    "probed": _Value("a whole number, 1 or more", lambda v: type(v) is int and v > 0),
    "lost": [_TEXT],
    "model_lost": [_TEXT],
}
_VALIDATION = {
    "routing": _TEXT,
    "ci95": _INTERVAL,
    "agreeing_trials": _COUNT,
    "trials": _Filled(_TRIAL),
} | dict.fromkeys(("equation_7", "measured", "model_same_draws"), _SHARE)


def _placement_shape(ground: _Value) -> dict[str, Any]:
    link = {"a": ground, "b": ground, "delay_ms": _AMOUNT, "failure_probability": _SHARE}
    return {
        "topology": {
            "name": _TEXT,
            "links": [link | {"bandwidth_mbps": _optional(_AMOUNT)}],
            "changes": _optional([_TEXT]),
        },
        "algorithm": _TEXT,
        "seed": _WHOLE,
        "latency_bound_ms": _optional(_NUMBER),
        "sat_longitude": _optional(_between(-360, 360)),
        "gateways": [ground],
        "controllers": [ground],
        "assignment": _Keyed(ground),
        "metrics": _METRICS,
        "notices": _optional([_TEXT]),
    }


def _fault_shape(site: _Value) -> dict[str, Any]:
    switch = {
        "switch": site,
        "old_master": site,
        "new_master": _Null(site),
        "rtt_ms": [_NUMBER],
        "takeovers": [(site, _NUMBER)],
    } | dict.fromkeys(("failover_ms", "floor_ms", "outage_ms", "predicted_rtt_ms"), _MAYBE_MS)
    stream = {"source": site, "target": _Null(site), "interval_ms": _AMOUNT, "gap_ms": _MAYBE_MS}
    return (
        {"kind": _TEXT, "sites": _Filled(site), "settings": _Keyed(_NUMBER), "repeat": _COUNT}
        | {"switches": [switch], "streams": [stream | {"sent": _COUNT, "lost": _WHOLE}]}
        | dict.fromkeys(("at_s", "observed_s", "stall_ms"), _NUMBER)
        | dict.fromkeys(("detection_ms", "rerouting_ms", "restored_s"), _MAYBE_MS)
    )


def _run_shape(ids: set[str]) -> dict[str, Any]:
    wanted = "the id of one of the network's sites"
    ground = _Value(wanted, lambda v: isinstance(v, str) and v in ids)
    site = _Value(wanted, lambda v: v == SATELLITE_ID or ground.fits(v))
    latency = {"switch": site, "controller": site, "predicted_rtt_ms": _Null(_AMOUNT)}
    repeat = {"kind": _TEXT, "sites": _Filled(site), "figure": _TEXT, "repeats": _COUNT}
    spread = {"ci95": _INTERVAL} | dict.fromkeys(("p50", "p90", "p99", "mean"), _NUMBER)
    trips = dict.fromkeys(("first_packet_ms", "second_packet_ms", "predicted_delay_ms"), _MAYBE_MS)
    benchmarks = {
        "message_processing": [{"controller": site, "time_ms": [_NUMBER], "rate_per_s": _AMOUNT}],
        "path_provisioning": [{"source": site, "target": site} | trips],
    }
    return _HEADING | {
        "placement": _placement_shape(ground),
        "environment": {},
        "ready_s": _Null(_AMOUNT),
        "notes": [_TEXT],
        "latency": [latency | {"rtt_ms": [_AMOUNT], "hops": _Null(_COUNT), "lost": _WHOLE}],
        "faults": [_fault_shape(site)],
        "optimum_gap": _optional(_TEXT),
        "instrument": _optional(_INSTRUMENT),
        "rfc8456_adapted": _optional(benchmarks),
        "scenario": _optional({"name": _TEXT}),
        "repeats": _optional([repeat | spread]),
        "validation": _optional(_VALIDATION),
    }


def _require(fits: bool, where: str, wanted: str, value: object) -> None:
    if not fits:
        raise InputError(f"{where.lstrip('.')} must be {wanted}, not {json.dumps(value):.60}")


def _check(value: Any, shape: Any, where: str) -> None:
    """A dict stands for an object, a list for a list of its one item, a tuple for a fixed list."""
    if isinstance(shape, _Value):
        _require(shape.fits(value), where, shape.wanted, value)
    elif isinstance(shape, _Null):
        if value is not None:
            _check(value, shape.shape, where)
    elif isinstance(shape, dict | _Keyed):
        _require(isinstance(value, dict), where, "an object", value)
        members = shape if isinstance(shape, dict) else dict.fromkeys(value, shape.value)
        for key, member in members.items():
            if key in value:
                _check(value[key], member, f"{where}.{key}")
            elif not (isinstance(member, _Null) and member.absent):
                raise InputError(f"{where}.{key} is missing".lstrip("."))
    else:
        _require(isinstance(value, list), where, "a list", value)
        if isinstance(shape, _Filled):
            _require(bool(value), where, "a list of one or more", value)
            shape = [shape.item]
        items = shape if isinstance(shape, tuple) else shape * len(value)
        _require(len(items) == len(value), where, f"a list of {len(items)}", value)
        for n, (each, item) in enumerate(zip(value, items, strict=True)):
            _check(each, item, f"{where}[{n}]")


def _check_run(run: Any, where: str) -> None:
    _check(run, {"placement": {"topology": {"nodes": _Filled(_NODE)}}}, where)
    ids = [node["id"] for node in run["placement"]["topology"]["nodes"]]
    if len({*ids, SATELLITE_ID}) <= len(ids):
        raise InputError(f"{where}.placement.topology.nodes uses an id twice".lstrip("."))
    _check(run, _run_shape(set(ids)), where)


def _check_comparison(comparison: Any) -> None:
    _check(comparison, _HEADING | {"runs": [{"name": _TEXT, "result": {}}]}, "")
    taken = {"figure"}  # The comparison table's own column.
    for n, run in enumerate(comparison["runs"]):
        _require(run["name"] not in taken, f"runs[{n}].name", "a name of its own", run["name"])
        taken.add(run["name"])
        _check_run(run["result"], f"runs[{n}].result")
        rows = [r for r in run["result"]["latency"] if r["switch"] != SATELLITE_ID and r["rtt_ms"]]
        if not rows or any(row["predicted_rtt_ms"] is None for row in rows):
            raise InputError(f"runs[{n}].result.latency lacks samples or predictions to compare")


def _parsed(path: Path) -> Any:
    text = read_text(path)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if not text.strip():
            cause = "is empty"
        elif not text.lstrip().startswith(("{", "[")):
            cause = "is not JSON"
        elif error.pos >= len(text.rstrip()) or not text.rstrip().endswith(("}", "]")):
            raise InputError(f"{path} is cut off at line {error.lineno}; copy it again") from None
        else:
            cause = f"is not JSON at line {error.lineno}, column {error.colno} ({error.msg})"
    except (RecursionError, ValueError):
        cause = "is nested too deeply, or has a number that is too long"
    raise InputError(f"{path} {cause}; give the {RESULT_FILE} that a run wrote")


def result_file(path: str | Path) -> Path:
    """`path`, or the result in the folder that it names."""
    return Path(path, RESULT_FILE) if os.path.isdir(path) else Path(path)


def load_result(path: str | Path) -> dict[str, Any]:
    """Open the result.json of `deploy`, `validate` or `compare`, given the file or its folder.

    Return its JSON as it stands. Raise `InputError` for a file that is of another kind, damaged,
    or from a later release.
    """
    path = result_file(path)
    stored = _parsed(path)
    form = stored.get("format") if isinstance(stored, dict) else None
    if form == "istn-placement":
        raise InputError(
            f"{path} is a placement, with no measurements; `istn place --placement FILE --plot` "
            "draws it, and `istn deploy --placement FILE` measures it"
        )
    if form not in (RUN_FORMAT, COMPARISON_FORMAT):
        raise InputError(
            f'{path} is not a result: "format" must be "{RUN_FORMAT}" or "{COMPARISON_FORMAT}"; '
            f"give the {RESULT_FILE} that a run wrote"
        )
    if type(version := stored.get("version")) is int and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to {VERSION}; "
            "upgrade istn-testbed"
        )
    try:
        _require(type(version) is int and version > 0, "version", "a whole number from 1", version)
        if form == RUN_FORMAT:
            _check_run(stored, "")
        else:
            _check_comparison(stored)
    except InputError as error:
        raise InputError(f"{path}: {error}; use the file as the run wrote it") from None
    result: dict[str, Any] = stored
    return result
