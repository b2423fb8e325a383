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


def _take_in_steps(stored: dict[str, Any], path: Path) -> None:
    """The last line may have been cut off when the run was killed."""
    *lines, _ = path.read_bytes().split(b"\n")
    for number, line in enumerate(lines, start=1):
        try:
            step = msgspec.convert(json.loads(line), _Step)
            stored[step.field][step.start :] = step.items
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError(
                f"{path}: line {number} is damaged; copy the file again, or move it away to "
                f"open only what {RESULT_FILE} holds"
            ) from None
        stored |= step.fields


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
    steps = path.with_name(STEPS_FILE)
    unended = stored.get("partial") and not stored.get("error")
    if unended and path.name == RESULT_FILE and os.access(steps, os.R_OK) and steps.is_file():
        _take_in_steps(stored, steps)
    try:
        return stored, typed_result(stored)
    except InputError as error:
        raise InputError(f"{path}: {error}; use the file as the run wrote it") from None
