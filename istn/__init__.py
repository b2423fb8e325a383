"""What people touch: commands, terminal output, figures, reports and the Python API."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from emulation.errors import TestbedError
    from emulation.results import FaultReport, Latency, StreamOutcome, SwitchOutcome
    from istn.results.placements import load_placement, save_placement
    from istn.results.reading import load_result
    from istn.results.types import Validation
    from istn.studies.sweep.api import Sweep, sweep
    from istn.testbed import Testbed, deploy, validate
    from placement import (
        Front,
        Metrics,
        Placement,
        Problem,
        build_problem,
        pareto_front,
        score,
        solve,
    )
    from topologies import InputError, IstnError, Link, Network, Node, load_network
    from topologies.orbits.loading import load_constellation

# Each name is imported on first use, so that no command waits for libraries it does not need.
_HOMES = {
    "FaultReport": "emulation.results",
    "Front": "placement",
    "InputError": "topologies",
    "IstnError": "topologies",
    "Latency": "emulation.results",
    "Link": "topologies",
    "Metrics": "placement",
    "Network": "topologies",
    "Node": "topologies",
    "Placement": "placement",
    "Problem": "placement",
    "StreamOutcome": "emulation.results",
    "Sweep": "istn.studies.sweep.api",
    "SwitchOutcome": "emulation.results",
    "Testbed": "istn.testbed",
    "TestbedError": "emulation.errors",
    "Validation": "istn.results.types",
    "build_problem": "placement",
    "deploy": "istn.testbed",
    "load_constellation": "topologies.orbits.loading",
    "load_network": "topologies",
    "load_placement": "istn.results.placements",
    "load_result": "istn.results.reading",
    "pareto_front": "placement",
    "save_placement": "istn.results.placements",
    "score": "placement",
    "solve": "placement",
    "sweep": "istn.studies.sweep.api",
    "validate": "istn.testbed",
}

__all__ = [
    "FaultReport",
    "Front",
    "InputError",
    "IstnError",
    "Latency",
    "Link",
    "Metrics",
    "Network",
    "Node",
    "Placement",
    "Problem",
    "StreamOutcome",
    "Sweep",
    "SwitchOutcome",
    "Testbed",
    "TestbedError",
    "Validation",
    "build_problem",
    "deploy",
    "load_constellation",
    "load_network",
    "load_placement",
    "load_result",
    "pareto_front",
    "save_placement",
    "score",
    "solve",
    "sweep",
    "validate",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'istn' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
