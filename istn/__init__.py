"""What people touch: commands, terminal output, figures, reports and the Python API."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from istn.placement_files import load_placement, save_placement
    from placement import Metrics, Placement, Problem, build_problem, score, solve
    from topologies import InputError, IstnError, Link, Network, Node, load_network

# Each name is imported on first use, so that no command waits for libraries it does not need.
_HOMES = {
    "InputError": "topologies",
    "IstnError": "topologies",
    "Link": "topologies",
    "Metrics": "placement",
    "Network": "topologies",
    "Node": "topologies",
    "Placement": "placement",
    "Problem": "placement",
    "build_problem": "placement",
    "load_network": "topologies",
    "load_placement": "istn.placement_files",
    "save_placement": "istn.placement_files",
    "score": "placement",
    "solve": "placement",
}

__all__ = [
    "InputError",
    "IstnError",
    "Link",
    "Metrics",
    "Network",
    "Node",
    "Placement",
    "Problem",
    "build_problem",
    "load_network",
    "load_placement",
    "save_placement",
    "score",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'istn' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
