"""Networks by name, from the topohub package."""

from __future__ import annotations

import difflib
import json
import os
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from topologies.draft import Draft
from topologies.errors import InputError

PAPER_NETWORKS = {
    "Nsfnet": "Nsfnet",
    "Aarnet": "Aarnet",
    "ATT": "AttMpls",
    "Agis": "Agis",
    "Geant": "Geant2012",
    "Chinanet": "Chinanet",
}
"""The paper's name for each of its networks, and the Zoo's."""

_ZOO = "topozoo/"
# topohub stores these drawings' positions as if they were degrees, and marks them in no way.
_PLANAR_SNDLIB = frozenset(
    "sndlib/" + name
    for name in (
        *("atlanta", "di-yuan", "france", "giul39", "india35", "newyork"),
        *("norway", "pioro40", "sun", "ta1", "ta2", "zib54"),
    )
)


class Entry(NamedTuple):
    name: str
    collection: str
    nodes: int
    links: int


@cache
def _keys() -> list[str]:
    """topohub's keys, the Zoo's first. It has no function that lists them."""
    import topohub

    root = Path(topohub.__file__).parent / "data"
    keys = []
    for folder, _, files in os.walk(root):  # Much quicker than a Path for each file.
        parts = Path(folder).relative_to(root).parts
        stems = (file.removesuffix(".json") for file in files if file.endswith(".json"))
        keys += ["/".join((*parts, stem)) for stem in stems]
    return sorted(keys, key=lambda key: (not key.startswith(_ZOO), key.casefold()))


@cache
def _spellings() -> dict[str, str]:
    spellings = {name.casefold(): _ZOO + zoo for name, zoo in PAPER_NETWORKS.items()}
    for key in _keys():
        spellings[key.casefold()] = key
        if not (last := key.rpartition("/")[2]).isdigit():
            spellings.setdefault(last.casefold(), key)
    return spellings


def _is_geographic(key: str) -> bool:
    return not key.startswith("gabriel/") and key not in _PLANAR_SNDLIB


def _data(key: str) -> Any:
    import topohub

    # topohub.get leaves the file open, and decodes it in the locale's encoding.
    return json.loads((Path(topohub.__file__).parent / "data" / f"{key}.json").read_bytes())


def display_name(key: str) -> str:
    return key.removeprefix(_ZOO)


def find(name: str) -> str | None:
    """The topohub key that `name` stands for, if any."""
    return _spellings().get(name.strip().casefold())


def read(key: str) -> Draft:
    if not _is_geographic(key):
        raise InputError(
            f"{key} has planar positions, not longitudes and latitudes, so its links have no "
            "delays; choose a geographic network from `istn topologies`"
        )
    data = _data(key)
    draft = Draft(display_name(key))
    for node in data["nodes"]:
        lon, lat = node["pos"]
        attributes = [("label", node.get("name") or ""), ("lat", str(lat)), ("lon", str(lon))]
        draft.add_node(draft.source, str(node["id"]), attributes)
    # topohub's own lengths use another radius of the Earth than the model does.
    for link in data["edges"]:
        draft.add_link(draft.source, str(link["source"]), str(link["target"]), [])
    return draft


def zoo_names() -> list[str]:
    return [display_name(key) for key in _keys() if key.startswith(_ZOO)]


def entries() -> list[Entry]:
    """Every geographic network, with its size."""
    found = []
    for key in filter(_is_geographic, _keys()):
        data = _data(key)
        collection = key.partition("/")[0]
        found.append(Entry(display_name(key), collection, len(data["nodes"]), len(data["edges"])))
    return found


def nearest(name: str) -> list[str]:
    """Up to five names that `name` may have been meant as."""
    typed = name.strip().casefold()
    spellings = {
        spelling: key
        for spelling, key in _spellings().items()
        if _is_geographic(key) and ("/" in typed or "/" not in spelling or "caida" in spelling)
    }
    close = difflib.get_close_matches(typed, spellings, n=5, cutoff=0.65)
    containing = [spelling for spelling in spellings if len(typed) > 2 and typed in spelling]
    names = (display_name(spellings[spelling]) for spelling in (*close[:1], *containing, *close))
    return list(dict.fromkeys(names))[:5]
