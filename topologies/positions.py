"""Telling longitudes and latitudes from the positions of a drawing."""

from __future__ import annotations

import re
from collections.abc import Mapping

from topologies import numerals
from topologies.draft import quote
from topologies.errors import InputError
from topologies.values import Values, in_range

_GRID_NODES = 10
"""This many nodes on whole numbers are a grid, not places that happen to lie on whole degrees."""


def adopt_points(
    nodes: Mapping[str, Values], places: Mapping[str, str], *, xy_degrees: bool
) -> str | None:
    """Fill in `lat` and `lon` from `pos`, or on request from `x` and `y`.

    Where the points belong to a drawing, leave them and return a sentence that says so.
    """
    if not xy_degrees and any("lat" in values for values in nodes.values()):
        return None
    points = {
        node_id: _point(f"{places[node_id]}: node {quote(node_id)}", values)
        for node_id, values in nodes.items()
        if "lat" not in values and ("pos" in values or ("x" in values and "y" in values))
    }
    if not points:
        return None
    if not xy_degrees:
        outside = [key for key, (x, y) in points.items() if abs(x) > 180 or abs(y) > 90]
        numbers = [number for point in points.values() for number in point]
        if (
            outside
            or any("pos" not in nodes[node_id] for node_id in points)
            # NetworkX's layouts scale a drawing to fit -1 to 1.
            or max(map(abs, numbers)) <= 1
            or (len(points) >= _GRID_NODES and all(number.is_integer() for number in numbers))
        ):
            example = (outside or list(points))[0]
            x, y = points[example]
            return (
                f"{places[example]}: node {quote(example)} is at x={x:g}, y={y:g}: the file has "
                "pixel or planar positions, not longitudes and latitudes"
                + ("" if outside else " (if x and y are degrees, add --xy-degrees)")
            )
    for node_id, (x, y) in points.items():
        try:
            nodes[node_id].update(lon=in_range("lon", x), lat=in_range("lat", y))
        except ValueError:
            raise InputError(
                f"{places[node_id]}: node {quote(node_id)} is at x={x:g}, y={y:g}, which is out "
                "of range for a longitude and a latitude; leave out --xy-degrees"
            ) from None
    return None


def _point(subject: str, values: Values) -> tuple[float, float]:
    if "pos" in values:
        text = values["pos"].strip(" []()!")
        # Readers join a list with spaces; files that hold it as text use commas.
        parts = re.split(r",?\s+" if " " in text else ",", text)
    else:
        parts = [values["x"], values["y"]]
    if len(parts) not in (2, 3):
        raise InputError(f"{subject}: pos {quote(values['pos'])} is not [longitude, latitude]")
    point = []
    for part in parts[:2]:
        try:
            point.append(numerals.number(part, small=True)[0])
        except ValueError as error:
            raise InputError(f"{subject}: the coordinate {quote(part)} {error}") from None
    return point[0], point[1]
