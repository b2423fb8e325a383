"""Load, as rows of CSV tables. An empty time is one that never came, or has too few samples."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from istn.figures import responses as load
from istn.figures.aggregates import NEVER
from istn.results.types import Run
from istn.words import Names

Row = dict[str, Any]


def _figures(found: load.Responses) -> Row:
    return {name: None if value == NEVER else value for name, value in found._asdict().items()}


def _site(column: str, site: str, names: Names) -> Row:
    return {column: site, f"{column}_name": names[site]}


def switches(run: Run, names: Names) -> Iterator[Row]:
    for found in run.load:
        for row in found.switches:
            sites = _site("switch", row.switch, names) | _site("controller", row.controller, names)
            yield {"offered_per_s": found.offered_per_s} | sites | _figures(load.responses([row]))


def controllers(run: Run, names: Names) -> Iterator[Row]:
    for found in run.load:
        for each in found.controllers:
            yield (
                {"offered_per_s": found.offered_per_s}
                | _site("controller", each.controller, names)
                | _figures(load.of_controller(found, each.controller))
                | asdict(each)
                | {"busy": "; ".join(found.busy)}
            )


def timeline(run: Run, names: Names) -> Iterator[Row]:
    for fault in run.faults:
        which = {"repeat": fault.repeat, "fault": fault.kind, "fault_target": fault.target}
        for each in fault.load:
            row = which | _site("controller", each.controller, names) | asdict(each)
            yield row | {"fault_at_s": fault.at_s}
