"""A timeline as a result keeps it."""

from __future__ import annotations

from typing import Any

from emulation.faults.fault import Timeline
from istn.results.types import Scenario

FORMAT, VERSION = "istn-scenario", 1


def stored(timeline: Timeline) -> Scenario:
    faults: list[dict[str, Any]] = [
        {"at": step.at_s, "kind": step.fault.kind, "target": list(step.fault.sites)}
        | ({} if step.duration_s is None else {"duration": step.duration_s})
        | step.fault.settings
        for step in timeline.steps
    ]
    return Scenario(
        format=FORMAT,
        version=VERSION,
        name=timeline.name,
        duration=timeline.duration_s,
        faults=faults,
    )
