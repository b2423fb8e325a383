"""One moment of a watch, on a world map: for paper, and for a browser that runs no script."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from istn.report.drawing.shapes import (
    INK,
    PAPER,
    RULE,
    Area,
    Drawing,
    Line,
    Mark,
    Point,
    Shape,
    Text,
    tint,
)
from istn.report.maps.labels import Labeller
from istn.report.maps.network import domain_marks
from istn.report.maps.projection import View
from istn.report.maps.sky import earth, great_circle, joined, on_map, world_view
from istn.report.maps.watch import WatchedSky, Wire, during

ALARM = "#c1121f"
_DOMAIN_TINT = 0.7
_WIRES = {
    "sky": Line([], "#8d98a7", 0.9),
    "ground": Line([], "#cdbfa3", 0.7),
    "spare": Line([], INK, 1.1, (3, 2)),
    "uplink": Line([], INK, 1.8),
}
"""From the bottom up."""
_LEAST_ZOOM, _MOST_ZOOM = 1.5, 8.0


class Window(NamedTuple):
    """The middle of a map, and its scale as a multiple of the world map's."""

    lon: float
    lat: float
    zoom: float


def _middle_lon(sky: WatchedSky) -> float:
    lons = np.radians([lon for lon, _ in sky.ground.values()])
    return round(np.degrees(np.arctan2(np.sin(lons).sum(), np.cos(lons).sum())))


def close_up(sky: WatchedSky) -> Window | None:
    """The ground network and every satellite that it holds. None if that is most of the world."""
    places = list(sky.ground.values())
    for wire in sky.wires:
        if wire.kind == "uplink":
            ends_s = max(wire.from_s, sky.start_s), min(wire.until_s, sky.end_s)
            places += [sky.places(t_s)[wire.b] for t_s in ends_s]
    if not places:
        return None
    lons, lats = np.array(places).T
    lons = (lons - _middle_lon(sky) + 180) % 360 - 180
    zoom = min(360 / (np.ptp(lons) + 16), 180 / (np.ptp(lats) + 8), _MOST_ZOOM)
    if zoom < _LEAST_ZOOM:
        return None
    lon, lat = ((values.min() + values.max()) / 2 for values in (lons, lats))
    polar = 90 - 90 / zoom
    return Window(float(_middle_lon(sky) + lon), float(np.clip(lat, -polar, polar)), float(zoom))


def _views(window: Window, width: float) -> tuple[View, View]:
    """What is seen, and the whole world at the same scale, at whose edges lines go round."""
    seen = world_view(width, window.lon)
    scale = seen.px_per_degree[0] * window.zoom
    seen = replace(seen, middle=(window.lon, window.lat), px_per_degree=(scale, scale))
    corners = np.array([[window.lon - 180, 90], [window.lon + 180, -90]])
    left, top, right, bottom = seen.pixels(corners).ravel().tolist()
    return seen, replace(
        seen, left=left, top=top, right=right, bottom=bottom, middle=(window.lon, 0)
    )


def watch_map(sky: WatchedSky, window: Window | None, width: float) -> Drawing:
    """With no `window`, the whole world."""
    view, world = _views(window or Window(_middle_lon(sky), 0, 1), width)
    drawing = Drawing(f"Map of {sky.constellation.name} in motion", width, view.bottom + 2)
    sea, land = earth(view)
    drawing.add(sea, replace(land, edge=None))  # Coastlines would be taken for links.
    places, marks = sky.places(sky.still_s), _marks(sky, width, 1.35 if window else 1)
    at = {site: pixel for site, pixel in on_map(world, places).items() if view.holds(pixel)}
    placement = sky.run.placement
    domains = domain_marks(placement)
    masters = {site: domains.get(sky.histories[site].master(sky.still_s) or "") for site in places}
    for wire, style in _wires(sky, masters):
        lines = joined(map(view.clipped, great_circle(world, places[wire.a], places[wire.b])))
        drawing.add(*(replace(style, points=line) for line in lines))
    for site in sorted(at, key=lambda site: (site in domains, site in placement.gateways)):
        x, y = at[site]
        layers = _switch(sky, site, marks, domains.get(site), masters[site])
        drawing.add(*(replace(mark, x=x, y=y, tip=[sky.names[site]]) for mark in layers))
    drawing.add(Text(view.left + 6, view.bottom - 10, f"t = {sky.still_s:.0f} s", halo=True))
    if window or not close_up(sky):
        drawing.add(*_names(sky, view, at, marks["gateway"].radius + 1))
    drawing.add(Area(view.frame, None, RULE))
    drawing.add_legend(_key(sky))
    return drawing


def _wires(sky: WatchedSky, masters: dict[str, Mark | None]) -> Iterator[tuple[Wire, Line]]:
    for kind, usual in _WIRES.items():
        for wire in sky.wires:
            if wire.kind == kind and wire.from_s <= sky.still_s < wire.until_s:
                domain = masters[wire.a]
                if kind == "sky" and domain and domain is masters[wire.b]:
                    yield wire, replace(usual, colour=tint(domain.fill or INK, _DOMAIN_TINT))
                else:
                    yield wire, usual


def _names(sky: WatchedSky, view: View, at: dict[str, Point], radius: float) -> Iterator[Shape]:
    sites = dict.fromkeys((*sky.run.placement.gateways, *sky.run.placement.controllers))
    named = [site for site in sites if site in sky.ground and site in at]
    points = np.array([at[site] for site in named]).reshape(-1, 2)
    labeller = Labeller(view, points, np.full(len(named), radius), [])
    for n, site in enumerate(named):
        yield from labeller.place(n, sky.names[site], size=10, major=view.right > 500)


def _marks(sky: WatchedSky, width: float, size: float = 1) -> dict[str, Mark]:
    """One with no fill takes its domain's colour and shape, except for the ring of an outage."""
    radius = size * (2.2 + width / 400) * (1 if len(sky.constellation.ids) < 150 else 0.65)
    return {
        "satellite": Mark(0, 0, radius=radius, fill=None),
        "site": Mark(0, 0, radius=0.45 * radius, fill=None, edge_width=0.3),
        "controller": Mark(0, 0, radius=1.05 * radius, fill=None, edge=INK, edge_width=1.3),
        "gateway": Mark(0, 0, radius=1.1 * radius, fill=PAPER, edge=INK, edge_width=1.3),
        "apart": Mark(0, 0, radius=0.8 * radius, fill=PAPER, edge=RULE, edge_width=1.2),
        "silent": Mark(0, 0, radius=1.9 * radius, fill=None, edge=ALARM, edge_width=1.5),
    }


def _switch(
    sky: WatchedSky, site: str, marks: dict[str, Mark], hosted: Mark | None, master: Mark | None
) -> Iterator[Mark]:
    if during(sky.histories[site].silent, sky.still_s):
        yield marks["silent"]
    if site in sky.run.placement.gateways:
        yield marks["gateway"]
    size = marks["controller" if hosted else "site" if site in sky.ground else "satellite"]
    if domain := hosted or master:
        yield replace(size, shape=domain.shape, fill=domain.fill)
    else:
        yield replace(marks["apart"], radius=0.8 * size.radius)


def _key(sky: WatchedSky) -> Iterator[tuple[Mark | Line, str]]:
    marks, kinds = _marks(sky, 900), {wire.kind for wire in sky.wires}
    for site, mark in domain_marks(sky.run.placement).items():
        yield replace(mark, radius=4.5), sky.names[site]
    yield replace(marks["controller"], radius=5, fill=RULE), "Controller"
    yield replace(marks["gateway"], radius=5), "Gateway"
    for kind, words in (
        ("uplink", "Uplink"),
        ("spare", "Spare uplink"),
        ("sky", "Link between domains"),
        ("ground", "Ground link"),
    ):
        if kind in kinds and (kind != "spare" or sky.motion.handover == "make-before-break"):
            yield _WIRES[kind], words
    if sky.motion.out_of_contact:
        yield marks["apart"], "Out of contact"
    if sky.motion.outages:
        yield replace(marks["silent"], radius=6), "In an outage"
