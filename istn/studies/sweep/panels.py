"""Which cases a plot sets along its x axis, and which get a panel of their own."""

from __future__ import annotations

import math
import numbers
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from istn.studies.sweep.grid import AXES, described, value_text
from istn.studies.sweep.summary import Estimate, Summary, estimate

MOST_PANELS = 12


@dataclass(frozen=True)
class Panel:
    """For each x, its one case, or with networks pooled its case of each network."""

    title: str
    cases: dict[Any, list[int]]


class Layout:
    def __init__(self, summary: Summary) -> None:
        self._summary, cases = summary, summary.grid.cases
        values = {c: list(dict.fromkeys(e.point[c] for e in cases)) for c in summary.grid.columns}
        varied = [column for column in ("m", *AXES) if len(values.get(column, ())) > 1]
        self._x = x = max(varied, key=lambda column: len(values[column]), default="network")
        many_networks = len(values["network"]) > MOST_PANELS
        self.pooled = many_networks and x != "network"
        self.by_size = many_networks and x == "network"
        self.is_curve = all(isinstance(v, numbers.Real) and math.isfinite(v) for v in values[x])
        self.x_title = "Nodes" if self.by_size else AXES[x].title if x in AXES else ""
        self.xs = sorted(values[x]) if self.is_curve else values[x]
        hidden = {x, "network"} if self.pooled else {x}
        found: dict[str, dict[Any, list[int]]] = defaultdict(lambda: defaultdict(list))
        for position, case in enumerate(cases):
            name = described({c: v for c, v in case.point.items() if c not in hidden})
            found[name][case.point[x]].append(position)
        self.panels = [Panel(name, dict(by_x)) for name, by_x in found.items()]

    def places(self, panel: Panel) -> np.ndarray:
        """Where each of `xs` lies on the axis."""
        if self.by_size:
            cases = self._summary.grid.cases
            return np.array([len(cases[panel.cases[x][0]].network.nodes) for x in self.xs], float)
        return np.array(self.xs if self.is_curve else range(len(self.xs)), float)

    def labels(self) -> list[str]:
        return [value_text(x) for x in self.xs]

    def series(self, panel: Panel, column: str) -> dict[str, list[Estimate]]:
        """For each algorithm that has any, an estimate at each of `xs`."""
        found = {
            name: [
                [self._summary.estimate(c, name, column) for c in panel.cases[x]] for x in self.xs
            ]
            for name in self._summary.algorithms
        }
        found = {a: rows for a, rows in found.items() if any(e.samples for r in rows for e in r)}
        if not self.pooled or not found:
            return {name: [row[0] for row in rows] for name, rows in found.items()}
        # Only networks that have every point: else a curve would bend where small ones drop out.
        means = np.array([[[e.mean for e in row] for row in rows] for rows in found.values()])
        missing = np.isnan(means)
        complete = ~(missing & ~missing.all(axis=2, keepdims=True)).any(axis=(0, 1))
        return {
            name: [estimate(row[complete], column) for row in rows]
            for name, rows in zip(found, means, strict=True)
        }
