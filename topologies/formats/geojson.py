"""GeoJSON (RFC 7946): points are sites, and lines between them are links."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from topologies.attributes import link_meaning, node_meaning, squeeze
from topologies.draft import Attributes, Draft, quote
from topologies.errors import InputError
from topologies.formats import jsontree, table
from topologies.geography import EARTH_RADIUS_KM, haversine_km, to_vector
from topologies.wording import counted

Position = tuple[float, float]
"""Latitude, longitude."""

_SAME_KM = 0.05
"""Coordinates that are rounded to three decimals are about this far off."""
_DRAWN_KM = 5.0
"""How far a corner may be from a point, or a loose end from another, and still mean it."""
_NEAR_KM, _NEAR_SHARE = 50.0, 0.1
"""A line drawn by hand ends near its site: within this distance, and this share of its length."""


class _Shape(NamedTuple):
    place: str
    id: str
    attributes: Attributes
    positions: list[Position]


def recognises(document: dict[str, Any]) -> bool:
    return document.get("type") in ("FeatureCollection", "Feature")


def read(source: str, document: dict[str, Any]) -> Draft:
    points, lines, others = [], [], Counter[str]()
    for kind, shape in _shapes(source, document):
        if kind == "Point":
            points.append(shape)
        elif kind == "LineString":
            lines.append(shape)
        else:
            others[kind] += 1
    draft = Draft(source)
    if others:
        kinds = ", ".join(f"{count} of type {quote(kind)}" for kind, count in others.items())
        draft.notes.append(f"ignored the features that are neither points nor lines: {kinds}")
    sites = _Sites(draft, points, lines)
    for line in lines:
        sites.link(line)
    sites.report()
    return draft


def _shapes(source: str, document: dict[str, Any]) -> Iterator[tuple[str, _Shape]]:
    features = document.get("features", [document])
    if not isinstance(features, list):
        raise InputError(f'{source} is GeoJSON whose "features" is not a list; export it again')
    for number, feature in enumerate(features, start=1):
        place = f"{source}, feature {number}"
        own = jsontree.members(place, feature)
        geometry = jsontree.members(place, own.get("geometry") or {})
        properties = own.get("properties") or {}
        jsontree.members(place, properties)
        kind, parts = jsontree.text(geometry.get("type")) or "null", geometry.get("coordinates")
        # QGIS saves a single point or line as a Multi one too.
        if kind in ("MultiPoint", "MultiLineString") and isinstance(parts, list):
            kind = kind.removeprefix("Multi")
        else:
            parts = [parts]
        if kind not in ("Point", "LineString"):
            yield kind, _Shape(place, "", [], [])
            continue
        paths = [_path(place, [part] if kind == "Point" else part, kind) for part in parts]
        whole = _continued(paths)
        about = _about(properties, in_parts=len(whole) > 1)
        for path in whole if kind == "LineString" else paths:
            yield kind, _Shape(place, jsontree.text(own.get("id")), about, path)


def _about(properties: dict[str, Any], *, in_parts: bool) -> Attributes:
    """The geometry gives the position; and what holds for a whole does not for its parts."""
    whole = ("delay_ms", "length_km", "id") if in_parts else ()
    return [
        (name, text)
        for name, text in jsontree.attributes(properties)
        for meaning in [link_meaning(name) or node_meaning(name)]
        if not meaning or meaning.key not in ("lat", "lon", "x", "y", "pos", *whole)
    ]


def _path(place: str, coordinates: Any, kind: str) -> list[Position]:
    try:
        path = [(float(lat), float(lon)) for lon, lat, *_ in coordinates if isinstance(lon, str)]
    except (TypeError, ValueError):
        path = []
    if len(path) < 1 + (kind == "LineString") or not all(isinstance(c, list) for c in coordinates):
        raise InputError(f"{place}: cannot read the {kind}; a position is [longitude, latitude]")
    for lat, lon in path:
        if not (abs(lat) <= 90 and abs(lon) <= 360):
            raise InputError(
                f"{place}: [{lon:g}, {lat:g}] is not [longitude, latitude] in degrees; put the "
                "longitude first, or export the map with the coordinate system WGS 84 (EPSG:4326)"
            )
    return [(lat, lon if abs(lon) <= 180 else (lon + 180) % 360 - 180) for lat, lon in path]


def _continued(paths: list[list[Position]]) -> list[list[Position]]:
    """GeoJSON cuts a line in two where it crosses the 180° meridian. Join such parts."""
    whole: list[list[Position]] = []
    for path in paths:
        if whole and abs(path[0][1]) == 180 and haversine_km(*whole[-1][-1], *path[0]) < _SAME_KM:
            whole[-1] = whole[-1] + path[1:]
        else:
            whole.append(path)
    return whole


def _length_km(path: list[Position]) -> float:
    return math.fsum(haversine_km(*a, *b) for a, b in itertools.pairwise(path))


class _Sites:
    """Adds the sites to a draft, and then the links, whose ends it has to find."""

    def __init__(self, draft: Draft, points: list[_Shape], lines: list[_Shape]) -> None:
        from scipy.spatial import KDTree  # Slow to import.

        self._draft, self._snapped = draft, 0
        self._where: dict[str, Position] = {}
        self._junctions: dict[Position, str] = {}
        self._names: dict[str, str] = {}
        for name, point in zip(_ids(points), points, strict=True):
            self._add(point.place, name, point.positions[0], point.attributes)
        labels = [(_given(point, ("name", "label", "city")), point) for point in points]
        uses = Counter(label for label, _ in labels)
        self._ids = list(self._where)
        self._names = {
            label: name
            for name, (label, _) in zip(self._ids, labels, strict=True)
            if uses[label] == 1
        } | {name: name for name in self._ids}
        vectors = [to_vector(*point.positions[0]) for point in points]
        self._tree = KDTree(vectors) if vectors else None
        ends = [line.positions[n] for line in lines for n in (0, -1)]
        self._ends = Counter(ends)
        self._at_an_end = {name for name, km in self._nearest(ends) if km <= _DRAWN_KM}

    def _add(self, place: str, name: str, at: Position, attributes: Attributes) -> None:
        self._draft.add_node(place, name, [*attributes, ("lat", repr(at[0])), ("lon", repr(at[1]))])
        self._where[name] = at

    def _nearest(self, path: list[Position]) -> list[tuple[str, float]]:
        if self._tree is None or not path:
            return [("", math.inf)] * len(path)
        chords, rows = self._tree.query([to_vector(*position) for position in path])
        return [(self._ids[n], c * EARTH_RADIUS_KM) for n, c in zip(rows, chords, strict=True)]

    def link(self, line: _Shape) -> None:
        path = line.positions
        ends = table.end_columns([name for name, _ in line.attributes]) or ()
        named = [self._names.get(line.attributes[column][1]) for _, column in ends]
        if named and all(named):
            stops = {0: named[0] or "", len(path) - 1: named[1] or ""}
            if haversine_km(*path[0], *self._where[stops[0]]) > haversine_km(
                *path[-1], *self._where[stops[0]]
            ):
                path = path[::-1]
        else:
            stops = self._stops(line)
        attributes = line.attributes
        stated = [n for n, text in attributes if text and _is_a_delay(n)]
        if stated and len(stops) > 2:
            raise InputError(
                f"{line.place}: the line passes {len(stops)} sites and has one {quote(stated[0])}; "
                "draw a line for each link"
            )
        for start, end in itertools.pairwise(sorted(stops)):
            a, b = stops[start], stops[end]
            route = [self._where[a], *path[start + 1 : end], self._where[b]]
            length = [("length_km", f"{_length_km(route):.6f}")] * (len(route) > 2 and not stated)
            self._draft.add_link(line.place, a, b, attributes + length)

    def _stops(self, line: _Shape) -> dict[int, str]:
        """The site at each corner of the line that has one. Its two ends always do."""
        path = line.positions
        nearest = self._nearest(path)
        stops = {n: name for n, (name, km) in enumerate(nearest) if km <= _SAME_KM}
        reach_km = min(_NEAR_KM, _NEAR_SHARE * _length_km(path))
        for n in (0, len(path) - 1):
            if n not in stops and nearest[n][1] <= reach_km:
                stops[n] = nearest[n][0]
                self._snapped += 1
            elif n not in stops:
                stops[n] = self._junction(line.place, path[n], min(reach_km, _DRAWN_KM))
        # A route may just pass a site. But one at which no line ends must be meant to be on it.
        for n in sorted(range(len(path)), key=lambda n: nearest[n][1]):
            name, km = nearest[n]
            if km > min(reach_km, _DRAWN_KM):
                break
            if n not in stops and name not in self._at_an_end and name not in stops.values():
                stops[n] = name
                self._snapped += 1
        # Several corners in a row may be at one site.
        corners = sorted(stops)
        again = {b for a, b in itertools.pairwise(corners) if stops[a] == stops[b]}
        return {n: stops[n] for n in corners if n not in again} if len(corners) > 2 else stops

    def _junction(self, place: str, at: Position, reach_km: float) -> str:
        key = round(at[0], 4), round(at[1], 4)
        if key not in self._junctions and self._ends[at] == 1:
            near = (there for there in self._junctions if abs(there[0] - at[0]) < 0.1)
            key = next((there for there in near if haversine_km(*there, *at) <= reach_km), key)
            self._snapped += key in self._junctions
        if key not in self._junctions:
            self._junctions[key] = f"junction-{len(self._junctions) + 1}"
            self._add(place, self._junctions[key], at, [])
        return self._junctions[key]

    def report(self) -> None:
        if self._snapped:
            self._draft.notes.append(
                f"joined {counted(self._snapped, 'corner')} of lines to a site nearby"
            )
        if self._junctions:
            (lat, lon), name = next(iter(self._junctions.items()))
            self._draft.notes.append(
                f"added {counted(len(self._junctions), 'site')} where a line ends and no point is "
                f"near; {name} is at latitude {lat:g}, longitude {lon:g}"
            )


def _is_a_delay(name: str) -> bool:
    meaning = link_meaning(name)
    return meaning is not None and meaning.key in ("delay_ms", "length_km")


def _given(point: _Shape, keys: tuple[str, ...]) -> str:
    texts = {squeeze(name): text.strip() for name, text in reversed(point.attributes)}
    return next((texts[key] for key in keys if texts.get(key)), "")


def _ids(points: list[_Shape]) -> list[str]:
    """The first kind of name that every point has, and no two share; or else their order."""
    kinds = [[_given(point, (key,)) for point in points] for key in ("id", "name", "label", "city")]
    kinds.insert(1, [point.id for point in points])
    fitting = (names for names in kinds if all(names) and len(set(names)) == len(points))
    return next(fitting, [str(number) for number in range(len(points))])
