"""Opens a stored result."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import msgspec

from istn.results.checking import typed_result
from istn.results.types import (
    COMPARISON_FORMAT,
    RESULT_FILE,
    RUN_FORMAT,
    STEPS_FILE,
    VERSION,
    Comparison,
    Run,
)
from istn.results.upgrade import upgraded
from topologies.errors import InputError
from topologies.text import read_text

TORN_STEPS = f"{STEPS_FILE} is cut off, so at least one step that the run measured is missing."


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


class _Step(msgspec.Struct):
    field: str = msgspec.field(name="list")
    start: int
    items: list[Any]
    fields: dict[str, Any] = msgspec.field(name="set")


def _take_in_steps(stored: dict[str, Any], path: Path) -> Run | Comparison:
    """`stored` is known to be sound. The last line may have been cut off by a kill."""
    advice = f"copy the file again, or move it away to open only what {RESULT_FILE} holds"
    for number, line in enumerate(path.read_bytes().splitlines(keepends=True) or [b""], start=1):
        if line.isspace():
            continue
        try:
            step = msgspec.convert(json.loads(line), _Step)
            if not 0 <= step.start <= len(stored[step.field]):
                raise InputError(f"{path}: a step before line {number} is missing; {advice}")
            stored[step.field][step.start :] = step.items
            stored |= step.fields
        except (ValueError, LookupError, TypeError, RecursionError):
            if line.endswith((b"\n", b"\r")):
                raise InputError(f"{path}: line {number} is damaged; {advice}") from None
            stored["notes"] = [*stored.get("notes", ()), TORN_STEPS]
    try:
        return typed_result(stored)
    except InputError as error:
        raise InputError(f"{path} does not fit its result: {error}; {advice}") from None


def result_file(path: str | Path) -> Path:
    """`path`, or the result in the folder that it names."""
    return Path(path, RESULT_FILE) if os.path.isdir(path) else Path(path)


def load_result(path: str | Path) -> dict[str, Any]:
    """Open the result.json of `deploy`, `validate` or `compare`, given the file or its folder.

    Return its JSON as it stands, with any steps that a killed run left beside it. Raise
    `InputError` for a file that is of another kind, damaged, or from a later release.
    """
    return _opened(result_file(path))[0]


def open_result(path: str | Path) -> Run | Comparison:
    """As `load_result`, but in types, and with each figure under the name that it has today."""
    return upgraded(_opened(result_file(path))[1])


def _opened(path: Path) -> tuple[dict[str, Any], Run | Comparison]:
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
        result = typed_result(stored)
    except InputError as error:
        raise InputError(f"{path}: {error}; use the file as the run wrote it") from None
    steps = path.with_name(STEPS_FILE)
    unended = stored.get("partial") and not stored.get("error")
    if unended and path.name == RESULT_FILE and os.access(steps, os.R_OK) and steps.is_file():
        result = _take_in_steps(stored, steps)
    return stored, result
