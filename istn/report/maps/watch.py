"""A watch, for its map and player: where each switch is, who has it, and which links are on.

Positions and links follow from the orbits. Masters and outages are those that were measured.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from emulation.results.motion import Sample, Watched
from istn.figures.aggregates import or_never
from istn.figures.motion import handover_severity
from istn.report.drawing.shapes import Point
from istn.results.types import Run
from topologies.orbits import geometry
from topologies.orbits.constellation import Constellation
from topologies.orbits.schedule import contact_schedule

LONGEST_S = 86_400.0

Span = tuple[float, float]


class Wire(NamedTuple):
    """`kind` is ground, sky, uplink, or spare: an uplink that is up, whether or not it is used."""

    a: str
    b: str
    kind: str
    from_s: float
    until_s: float


@dataclass
class History:
    """One switch through the watch. A span that never ended runs to infinity."""

    masters: list[tuple[float, str]] = field(default_factory=list)
    silent: list[Span] = field(default_factory=list)
    apart: list[Span] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)

    def master(self, t_s: float) -> str | None:
        """None while it is out of contact."""
        if during(self.apart, t_s):
            return None
        return next((master for at_s, master in reversed(self.masters) if at_s <= t_s), None)


def during(spans: list[Span], t_s: float) -> bool:
    return any(from_s <= t_s < until_s for from_s, until_s in spans)


def histories(run: Run, motion: Watched) -> dict[str, History]:
    found = {site: History() for site in run.names}
    seen: dict[str, list[tuple[float, str]]] = defaultdict(list)
    for sample in sorted(motion.samples, key=lambda sample: sample.t_s):
        found[sample.switch].samples.append(sample)
        seen[sample.switch].append((sample.t_s, sample.controller))
    first = run.placement.assignment | run.placement.satellite_assignment
    for site, history in found.items():
        changes = [change for change in motion.master_changes if change.switch == site]
        # Samples also tell of a change between two watches, or in one that was cut short.
        moments = sorted(seen[site] + [(change.t_s, change.new_master) for change in changes])
        before = [*seen[site][:1], *((change.t_s, change.old_master) for change in changes)]
        if master := min(before)[1] if before else first.get(site):
            history.masters.append((-math.inf, master))
        for t_s, master in moments:
            if master != history.masters[-1][1]:
                history.masters.append((t_s, master))
    for gap in motion.out_of_contact:
        until_s = math.inf if gap.until_s is None else gap.until_s
        found[gap.switch].apart.append((gap.from_s, until_s))
    for outage in motion.outages:
        history = found[outage.switch]
        until_s = outage.t_s + or_never(outage.outage_ms) / 1000 * motion.speed
        if outage.out_of_contact:
            until_s = min((s for s, _ in history.apart if s >= outage.t_s), default=until_s)
        history.silent.append((outage.t_s, until_s))
    return found


class WatchedSky:
    def __init__(self, run: Run, motion: Watched, constellation: Constellation) -> None:
        self.run, self.motion, self.constellation = run, motion, constellation
        self.start_s, self.end_s = motion.start_s, min(motion.end_s, motion.start_s + LONGEST_S)
        self.ground: dict[str, Point] = {
            node.id: (node.lon, node.lat)
            for node in run.placement.topology.nodes
            if node.lon is not None and node.lat is not None
        }
        self.names = {site: site for site in constellation.ids} | run.names
        self.histories = defaultdict(History, histories(run, motion))
        self.handovers = [each for each in motion.handovers if each["t_s"] <= self.end_s]
        worst = max(self.handovers, key=handover_severity, default=None)
        self.still_s = worst["t_s"] if worst else self.start_s
        """The moment that is shown first, and on paper."""
        known = {*self.ground, *constellation.ids}
        self.wires = [wire for wire in self._wires() if {wire.a, wire.b} <= known]

    def _wires(self) -> Iterator[Wire]:
        placement, on_ground = self.run.placement, self.ground.__contains__
        for link in placement.topology.links:
            yield Wire(link.a, link.b, "ground", -math.inf, math.inf)
        gateways = [node for node in placement.topology.nodes if node.id in placement.gateways]
        length_s = self.end_s - self.start_s
        for each in contact_schedule(self.constellation, gateways, self.start_s, length_s).contacts:
            kind = "uplink" if on_ground(each.a) else "sky"
            # Stored times are rounded to a millisecond. At a handover's own, it has happened.
            until_s = math.inf if each.end_s >= self.end_s - 1e-6 else each.end_s - 0.002
            yield Wire(each.a, each.b, kind, each.start_s - 0.002, until_s)
        up_since: dict[tuple[str, str], float] = {}
        for change in sorted(self.motion.link_changes, key=lambda change: change.t_s):
            if on_ground(change.a) and change.up:
                up_since[change.a, change.b] = change.t_s
            elif on_ground(change.a):
                from_s = up_since.pop((change.a, change.b), -math.inf)
                yield Wire(change.a, change.b, "spare", from_s, change.t_s)
        yield from (Wire(a, b, "spare", from_s, math.inf) for (a, b), from_s in up_since.items())

    def _lon_lat(self, t_s: float | np.ndarray) -> np.ndarray:
        km = self.constellation.positions_km(t_s)
        return np.stack([geometry.longitude_deg(km), geometry.latitude_deg(km)], axis=-1)

    def places(self, t_s: float) -> dict[str, Point]:
        """The longitude and latitude of every switch that has them."""
        aloft = map(tuple, self._lon_lat(t_s).tolist())
        return self.ground | dict(zip(self.constellation.ids, aloft, strict=True))
