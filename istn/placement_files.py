"""Placements as JSON files."""

from __future__ import annotations

import json
from collections import Counter
from pathlib import Path
from typing import Any

from istn.files import write_new
from placement import Placement
from topologies.errors import InputError
from topologies.text import read_text

__all__ = ["load_placement", "save_placement"]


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


def load_placement(path: str | Path) -> Placement:
    """Open a saved placement, or the one inside a run's result.json."""
    text = read_text(path)
    try:
        stored = json.loads(text, object_pairs_hook=_object)
        if isinstance(stored, dict) and "placement" in stored:
            stored = stored["placement"]
        return Placement.from_dict(stored)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}, column {error.colno} is not JSON ({error.msg})"
        cause = cause if text.strip() else "the file is empty"
        raise InputError(f"{path}: {cause}; `istn place --out FILE` writes a placement") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: nested too deeply, or a number is too long") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
