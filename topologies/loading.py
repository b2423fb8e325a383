"""From a name or a file to a network."""

from __future__ import annotations

import difflib
from pathlib import Path

from topologies.errors import InputError
from topologies.geography import FIBRE_KM_PER_MS, haversine_km
from topologies.network import Link, Network, Node

__all__ = ["load_network"]


def load_network(name_or_path: str | Path) -> Network:
    """Load a network of the catalogue."""
    import json

    import topohub

    root = Path(topohub.__file__).parent / "data"
    files = {path.stem.casefold(): path for path in root.glob("topozoo/*.json")}
    files |= {f"backbone/{path.stem}": path for path in root.glob("backbone/*.json")}
    files |= {"att": files["attmpls"], "geant": files["geant2012"]}
    path = files.get(str(name_or_path).casefold())
    if path is None:
        near = difflib.get_close_matches(str(name_or_path).casefold(), files)
        raise InputError(f"no network is called {name_or_path!r}; nearest: {', '.join(near)}")
    data = json.loads(path.read_bytes())
    nodes = {
        n["id"]: Node(str(n["id"]), n.get("name", str(n["id"])), n["pos"][1], n["pos"][0])
        for n in sorted(data["nodes"], key=lambda n: int(n["id"]))
    }
    pos = {n["id"]: n["pos"][::-1] for n in data["nodes"]}
    ends = [sorted((e["source"], e["target"]), key=int) for e in data["edges"]]
    ends.sort(key=lambda pair: [int(end) for end in pair])
    links = [
        Link(str(a), str(b), haversine_km(*pos[a], *pos[b]) / FIBRE_KM_PER_MS) for a, b in ends
    ]
    return Network(path.stem, tuple(nodes.values()), tuple(links))
