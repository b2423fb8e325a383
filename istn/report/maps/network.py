"""The map: coastlines, links, control domains, gateways and the satellite."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from emulation.results import Latency
from istn.figures.aggregates import median
from istn.report.drawing.shapes import (
    INK,
    MUTED,
    PAPER,
    RULE,
    Area,
    Drawing,
    Line,
    Mark,
    Point,
    Shape,
    Text,
    box,
    series_mark,
    shortened,
    text_width,
    tint,
)
from istn.report.maps.labels import Labeller
from istn.report.maps.land import land_rings
from istn.report.maps.projection import fitted, located, spread
from istn.words import number
from placement.stored import StoredPlacement
from topologies.geography import EARTH_RADIUS_KM
from topologies.network import SATELLITE_ID, Node, display_names
from topologies.wording import counted

SEA, LAND, COAST, _GRATICULE = "#e3edf5", "#fcfbf7", "#a3b2c0", "#d8e0e8"
_PLAIN_SITE = Mark(0, 0, fill="#48586b")
_GATEWAY_RING = Mark(0, 0, radius=8, fill=PAPER, edge=INK, edge_width=1.6)
_UPLINK = Line([], MUTED, 1.0, (5, 3))
_SKY_PX = 46
_MOST_KEYS, _MOST_NAMES_TRIED = 24, 400
_PIXELS_PER_NAME = 4500
LEAST_SPAN_FOR_COASTS_DEG = 1.0
"""Closer than this, 1:50m coasts are so coarse that they put sites in the sea."""


def domain_marks(placement: StoredPlacement) -> dict[str, Mark]:
    return {site: series_mark(n) for n, site in enumerate(placement.controllers)}


def network_map(
    placement: StoredPlacement, width: float, latency: Sequence[Latency] = ()
) -> Drawing:
    """The placement may have no gateway and no controller. `latency` is shown on hover."""
    return _Map(placement, latency, width).draw()


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * (1 - 1e-9))


def _degrees(value: float, axis: int) -> str:
    value = round((value + 180) % 360 - 180, 6)
    side = "" if value in (0, -180) else ("EW", "NS")[axis][value < 0]
    return f"{abs(value):g}°{side}"


class _Map:
    def __init__(
        self, placement: StoredPlacement, latency: Sequence[Latency], width: float
    ) -> None:
        self.placement = placement
        self.topology, self.names = placement.topology, display_names(placement.topology.nodes)
        self.names = {site: site for site in placement.controllers} | self.names  # In orbit.
        self.gateways, self.domains = placement.gateways, domain_marks(placement)
        self.measured = {row.switch: row for row in latency}
        self.loads = Counter(placement.assignment.values())
        self.ids = [node.id for node in self.topology.nodes]
        top = _SKY_PX if self.gateways else 1
        tallest = width * (1.3 if width < 500 else 0.95 if len(self.ids) > 60 else 0.72)
        self.view, points = fitted(self.topology, left=1, top=top, right=width - 1, tallest=tallest)
        room = math.sqrt(width * (self.view.bottom - top) / len(self.ids))
        self.radius = min(5.0, max(1.6, 1 + room / 20))
        self.radii = np.array([self._reach(site) for site in self.ids])
        self.points = spread(points, self.radii, self.view)
        self.at: dict[str, Point] = {
            site: (x, y) for site, (x, y) in zip(self.ids, self.points.tolist(), strict=True)
        }
        self.drawing = Drawing(f"Map of {self.topology.name}", width, self.view.bottom + 2)

    def draw(self) -> Drawing:
        view, add = self.view, self.drawing.add
        lines = [*self._links(), *self._uplinks()]
        labeller = Labeller(view, self.points, self.radii, (line.points for line in lines))
        if view.geographic:
            self._earth()
            self._graticule(labeller)
        add(Area(view.frame, None, RULE), *lines)
        if view.geographic:
            add(*self._scale_bar(labeller))
        for node in sorted(self.topology.nodes, key=lambda node: self._reach(node.id)):
            add(*self._site(node))
        add(*self._satellite(), *self._names(labeller))
        if key := list(self._key()):
            self.drawing.add_legend(key)
        return self.drawing

    def _reach(self, site: str) -> float:
        if site in self.domains:
            return 1.4 * (self.radius + 3.5)
        return self.radius + 5 if site in self.gateways else 1.2 * self.radius

    def _mark(self, site: str) -> Mark:
        return self.domains.get(self.placement.assignment.get(site, ""), _PLAIN_SITE)

    def _earth(self) -> None:
        view, add = self.view, self.drawing.add
        west, east = view.span(0)
        coasts = east - west > LEAST_SPAN_FOR_COASTS_DEG
        add(Area(view.frame, SEA if coasts else LAND))
        if coasts and (rings := list(land_rings(view))):
            add(Area(rings, LAND, COAST, 0.6))

    def _graticule(self, labeller: Labeller) -> None:
        view, add = self.view, self.drawing.add
        (west, east), (south, north) = view.span(0), view.span(1)
        step = round_step(110 / view.px_per_degree[0])
        step = step if step <= 10 else next((s for s in (20, 30, 60) if s >= step), 90)
        for n in range(math.ceil(west / step), math.floor(east / step) + 1):
            x = view.pixels(np.array([n * step, 0]))[0]
            add(Line([(x, view.top), (x, view.bottom)], _GRATICULE, 0.6))
            if view.left + 24 < x < view.right - 24:
                add(Text(x, view.bottom + 9, _degrees(n * step, 0), "middle", 9, MUTED))
        for n in range(math.ceil(max(south, -90) / step), math.floor(min(north, 90) / step) + 1):
            y = view.pixels(np.array([0, n * step]))[1]
            add(Line([(view.left, y), (view.right, y)], _GRATICULE, 0.6))
            words = _degrees(n * step, 1)
            if labeller.claim(view.right - 6 - text_width(words, 9), y - 13, view.right - 3, y):
                add(Text(view.right - 4, y - 6, words, "end", 9, MUTED))
        self.drawing.height += 16

    def _scale_bar(self, labeller: Labeller) -> Iterator[Shape]:
        """In the first corner that has no site. A map of much of the world has no one scale."""
        view = self.view
        south, north = view.span(1)
        if north - south > 60:
            return
        px_per_km = view.px_per_degree[1] / math.radians(EARTH_RADIUS_KM)
        km = round_step(36 / px_per_km)
        words, length = f"{km:,g} km", km * px_per_km
        room = max(length, text_width(words, 9))
        for y in (view.bottom - 9, view.top + 21):
            for x in (view.left + 9, view.right - 9 - room):
                if labeller.claim(x, y - 17, x + room, y + 2):
                    yield Line([(x, y - 3), (x, y), (x + length, y), (x + length, y - 3)], MUTED)
                    yield Text(x, y - 10, words, size=9, colour=MUTED, halo=True)
                    return

    def _links(self) -> Iterator[Line]:
        for link in self.topology.links:
            a, b = link.a, link.b
            mark = self._mark(a)
            inside = mark is self._mark(b) and mark is not _PLAIN_SITE
            colour = tint(mark.fill or INK, 0.7) if inside else RULE
            tip = [f"{self.names[a]} – {self.names[b]}", f"{link.delay_ms:.2f} ms one way"]
            if link.bandwidth_mbps:
                tip.append(f"{link.bandwidth_mbps:,.10g} Mbit/s")
            if link.failure_probability is not None:
                tip.append(f"Failure probability {link.failure_probability:.3g}")
            for points in self.view.short_way(self.at[a], self.at[b]):
                yield Line(points, colour, self.radius * (0.38 if inside else 0.24), tip=tip)

    def _satellite_at(self) -> Point:
        lon, view = self.placement.sat_longitude, self.view
        x = float(np.mean([self.at[gateway][0] for gateway in self.gateways]))
        if lon is not None and view.geographic:
            lon = view.middle[0] + (lon - view.middle[0] + 180) % 360 - 180
            x = view.pixels(np.array([lon, 0]))[0]
        return min(max(x, view.left + 26), view.right - 26), 15

    def _uplinks(self) -> Iterator[Line]:
        for gateway in self.gateways:
            tip = [f"{self.names[gateway]} – Satellite"]
            yield replace(_UPLINK, points=[self._satellite_at(), self.at[gateway]], tip=tip)

    def _satellite(self) -> Iterator[Shape]:
        if not self.gateways:
            return
        (x, y), lon = self._satellite_at(), self.placement.sat_longitude
        name = "GEO satellite" + ("" if lon is None else f", {_degrees(lon, 0)}")
        if constellation := self.placement.constellation:
            name = f"Satellites of {constellation.name}"
        tip = [name]
        aloft = [site for site in self.domains if site not in self.at]
        tip += [f"Controller on board {self.names[site]}" for site in aloft]
        if row := self.measured.get(SATELLITE_ID):
            tip += [f"Master: {self.names[row.controller]}", *self._round_trip(SATELLITE_ID)]
        cells = [box(x + dx, y - 5, x + dx + 6, y + 5)[0] for dx in (-22, -15, 9, 16)]
        yield Line([(x - 10, y), (x + 10, y)], INK, 1.5)
        yield Area(cells, MUTED, tip=tip)
        yield Area(box(x - 5.5, y - 7, x + 5.5, y + 7), INK, tip=tip)
        for site in aloft[:1]:
            yield replace(self.domains[site], x=x, y=y, radius=8, edge=INK, edge_width=1.6, tip=tip)
        name = shortened(name, max(x, self.view.right - x) - 32, bold=True)
        fits = x + 30 + text_width(name, bold=True) < self.view.right
        yield Text(x + (30 if fits else -30), y - 3, name, "start" if fits else "end", bold=True)

    def _round_trip(self, site: str) -> list[str]:
        if (row := self.measured.get(site)) is None:
            return []
        if not row.rtt_ms:
            return ["It answered no echo"]
        measured, predicted = number(median(row.rtt_ms)), number(row.predicted_rtt_ms)
        return [f"Round trip {measured} ms measured, {predicted} ms predicted"]

    def _tip(self, node: Node) -> Iterator[str]:
        site = node.id
        yield self.names[site]
        if site in self.domains:
            yield f"Controller of {self.loads[site]} of the {len(self.ids)} switches"
            if aloft := list(self.placement.satellite_assignment.values()).count(site):
                yield f"Planned master of {counted(aloft, 'satellite')}"
        if site in self.gateways:
            risk = node.satellite_link_failure_probability
            yield f"Gateway; its satellite link fails with probability {risk:.3g}"
        if master := self.placement.assignment.get(site):
            yield f"Master: {self.names[master]}"
        yield from self._round_trip(site)
        if node.failure_probability is not None:
            yield f"Failure probability {node.failure_probability:.3g}"
        where = "no known position"
        if node.lat is not None and node.lon is not None:
            where = f"{_degrees(round(node.lat, 2), 1)} {_degrees(round(node.lon, 2), 0)}"
        yield f"Id {site}, {where} (estimated)" if node.estimated else f"Id {site}, {where}"

    def _guessed(self, node: Node) -> bool:
        return self.view.geographic and bool(node.estimated or not located(node))

    def _site(self, node: Node) -> Iterator[Mark]:
        site, tip = node.id, list(self._tip(node))
        x, y = self.at[site]
        mark = replace(self.domains.get(site) or self._mark(site), x=x, y=y, radius=self.radius)
        if self._guessed(node):
            mark = replace(mark, fill=PAPER, edge=mark.fill, edge_width=1.5)
        if site in self.gateways:
            yield replace(_GATEWAY_RING, x=x, y=y, radius=self.radius + 4, tip=tip)
            mark = replace(mark, radius=0.85 * self.radius)
        if site in self.domains:
            mark = replace(mark, radius=self.radius + 3.5, edge=INK, edge_width=1.6)
        yield replace(mark, tip=tip)

    def _names(self, labeller: Labeller) -> Iterator[Shape]:
        degree = Counter(end for link in self.topology.links for end in (link.a, link.b))
        rank = dict.fromkeys(self.gateways, 1) | dict.fromkeys(self.domains, 2)
        order = sorted(enumerate(self.ids), key=lambda s: (-rank.get(s[1], 0), -degree[s[1]]))
        minor_size = 10.5 if len(self.ids) <= 60 and self.drawing.width > 500 else 9.5
        room = self.drawing.width * (self.view.bottom - self.view.top) / _PIXELS_PER_NAME
        for index, site in order[:_MOST_NAMES_TRIED]:
            if room < 1 and site not in rank:
                return
            size = minor_size + 1.5 if site in rank else minor_size
            shapes = labeller.place(index, self.names[site], size=size, major=site in rank)
            room -= bool(shapes)
            yield from shapes

    def _key(self) -> Iterator[tuple[Mark | Line, str]]:
        if len(self.domains) <= _MOST_KEYS:
            for site, mark in self.domains.items():
                yield replace(mark, radius=4.5), f"{self.names[site]} ({self.loads[site]})"
        if self.domains:
            yield Mark(0, 0, radius=7, fill=RULE, edge=INK, edge_width=1.6), "Controller"
        if self.gateways:
            yield replace(_GATEWAY_RING, radius=7), "Gateway"
            yield _UPLINK, "Satellite link"
        if any(map(self._guessed, self.topology.nodes)):
            yield Mark(0, 0, fill=PAPER, edge=MUTED, edge_width=1.5), "Estimated position"
