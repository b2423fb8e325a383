"""Placements as JSON files."""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from istn.files import write_new
from placement import Placement
from topologies.errors import InputError
from topologies.text import read_with_guess


def placement_json(placement: Placement) -> str:
    return json.dumps(placement.to_dict(), indent=2, allow_nan=False) + "\n"


def save_placement(placement: Placement, path: str | Path) -> None:
    """Write `placement`, with its network, to a file that must not exist yet."""
    write_new(path, placement_json(placement))


def _object(members: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(members)
    if len(result) < len(members):
        key = Counter(key for key, _ in members).most_common(1)[0][0]
        raise InputError(f"{key!r} stands twice in one object; keep one")
    return result


def _not_json(text: str, error: json.JSONDecodeError) -> str:
    where = f"line {error.lineno}, column {error.colno}"
    if not text.startswith("{"):
        cause = f"{where} is not JSON" if text else "the file is empty"
        return f"{cause}; `istn place --out FILE` writes a placement"
    if text.count("{") > text.count("}"):
        return f"the file is cut off or lacks a closing brace at {where}; save it again"
    return (
        f"{where} is broken JSON ({error.msg}); JSON has double quotation marks, no comments, "
        "and no comma before a closing bracket"
    )


def load_placement(path: str | Path) -> Placement:
    """Open a saved placement, or the one inside a run's result.json."""
    text, code_page = read_with_guess(path)
    try:
        stored = json.loads(text, object_pairs_hook=_object)
        if isinstance(stored, dict) and "placement" in stored:
            stored = stored["placement"]
        placement = Placement.from_dict(stored)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: {_not_json(text.strip(), error)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: nested too deeply, or a number is too long") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if code_page is None:
        return placement
    notice = f"the placement is not UTF-8, and was read as {code_page}; check its labels"
    return replace(placement, notices=(*placement.notices, notice))
