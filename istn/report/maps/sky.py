"""A world map of a constellation at one moment."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from istn.report.drawing.shapes import (
    BLUE,
    INK,
    ORANGE,
    RULE,
    Area,
    Drawing,
    Line,
    Mark,
    Point,
    tint,
)
from istn.report.maps.land import land_rings
from istn.report.maps.network import COAST, LAND, SEA
from istn.report.maps.projection import View
from topologies import Link, Network
from topologies.orbits import geometry
from topologies.orbits.snapshot import Snapshot

_SKY_LINK, _UPLINK = Line([], tint(BLUE, 0.6), 0.6), Line([], ORANGE, 0.9)
_GROUND_LINK = Line([], INK, 0.7)
_SITE = Mark(0, 0, radius=1.8, fill=INK, edge_width=0.3)
_PIECE_PX = 15


def world_view(width: float, middle_lon: float = 0) -> View:
    scale = (width - 2) / 360
    return View(1, 1, width - 1, 1 + 180 * scale, (middle_lon, 0), (scale, scale), geographic=True)


def earth(view: View) -> tuple[Area, Area]:
    return Area(view.frame, SEA), Area(list(land_rings(view)), LAND, COAST, 0.5)


def _pixels(view: View, lon_lat: np.ndarray) -> list[Point]:
    west = view.middle[0] - 180
    within = np.column_stack([west + (lon_lat[:, 0] - west) % 360, lon_lat[:, 1]])
    return [(x, y) for x, y in view.pixels(within).tolist()]


def on_map(view: View, places: Mapping[str, Point]) -> dict[str, Point]:
    """The pixel of each longitude and latitude."""
    return dict(zip(places, _pixels(view, np.array(list(places.values()))), strict=True))


def great_circle(view: View, a: Point, b: Point) -> Iterator[list[Point]]:
    """The pieces of the line between two places: near a pole it is far from straight."""
    apart_deg = abs((a[0] - b[0] + 180) % 360 - 180)
    start, end = (geometry.vertical(lat, lon) for lon, lat in (a, b))
    points = np.linspace(start, end, 2 + int(apart_deg * view.px_per_degree[0] // _PIECE_PX))
    places = np.column_stack([geometry.longitude_deg(points), geometry.latitude_deg(points)])
    for ends in pairwise(_pixels(view, places)):
        yield from view.short_way(*ends)


def joined(pieces: Iterable[list[Point]]) -> list[list[Point]]:
    """Pieces that follow on from each other, as one line."""
    lines: list[list[Point]] = []
    for piece in filter(None, pieces):
        if lines and math.dist(lines[-1][-1], piece[0]) < 1e-6:
            lines[-1] += piece[1:]
        else:
            lines.append(list(piece))
    return lines


def sky_map(name: str, sky: Snapshot, network: Network | None, width: float) -> Drawing:
    view = world_view(width)
    sites = [node for node in network.nodes if node.lon is not None] if network else []
    places = {s.id: (s.lon, s.lat) for s in sky.satellites}
    places |= {node.id: (node.lon or 0, node.lat or 0) for node in sites}
    at = on_map(view, places)
    drawing = Drawing(f"{name} at t = {sky.t_s:g} s", width, view.bottom + 2)
    drawing.add(*earth(view))
    key: list[tuple[Mark | Line, str]] = []

    def add_links(style: Line, links: Iterable[Link], words: str) -> None:
        drawn = [link for link in links if link.a in at and link.b in at]
        arcs = (great_circle(view, places[link.a], places[link.b]) for link in drawn)
        lines = [line for arc in arcs for line in joined(arc)]
        drawing.add(*(replace(style, points=line) for line in lines))
        key.extend([(style, words)] if lines else [])

    add_links(_SKY_LINK, sky.links, "Link between satellites")
    add_links(_GROUND_LINK, network.links if network else (), "Ground link")
    add_links(_UPLINK, sky.uplinks, "A site's satellite")
    satellite = Mark(0, 0, radius=3 if len(sky.satellites) < 300 else 1.5, fill=BLUE)
    marks = [(_SITE, node.id, node.label) for node in sites]
    marks += [(satellite, s.id, s.id) for s in sky.satellites]
    for mark, site, label in marks:
        drawing.add(replace(mark, x=at[site][0], y=at[site][1], tip=[label]))
    drawing.add(Area(view.frame, None, RULE))
    drawing.add_legend([(replace(satellite, radius=3), f"Satellite of {drawing.title}"), *key])
    return drawing
