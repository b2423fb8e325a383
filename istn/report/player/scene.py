"""What the player draws that never changes: coasts, sites, their names and the orbits."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from emulation.plan.plan import Site, site_numbers
from emulation.results.happenings import IN_CONTACT, STATES
from istn.report.drawing.shapes import Point, box, printable
from istn.report.drawing.svg import outline
from istn.report.maps.land import land_rings
from istn.report.maps.network import LEAST_SPAN_FOR_COASTS_DEG, domain_marks
from istn.report.maps.projection import View, is_geographic, middle_of, places_of
from istn.results.types import Run
from topologies.geography import EARTH_RADIUS_KM
from topologies.network import SATELLITE_ID
from topologies.orbits import geometry
from topologies.orbits.constellation import Constellation

_LAND_PX = 2200
"""Coasts are as detailed as on a map of this size, of which about half is shown at first."""
# The page interpolates between positions this far apart, to within about a tenth of a degree.
_FRAMES_PER_ORBIT, _LONGEST_FRAME_S = 24, 300.0


def site_names(run: Run) -> dict[str, Site]:
    """As the testbed named them, by id."""
    ids, names = run.switches, run.names
    if sky := run.placement.constellation:  # A tool that saved the file may have sorted its keys.
        ids = [*filter(run.on_ground, ids), *sky.constellation().ids]
    return {id_: Site(id_, names[id_], number, ()) for id_, number in site_numbers(ids).items()}


def scene(run: Run) -> dict[str, Any]:
    placement, topology = run.placement, run.placement.topology
    places = places_of(topology)
    place_of = dict(
        zip((node.id for node in topology.nodes), places.round(4).tolist(), strict=True)
    )
    geographic, sky = is_geographic(topology), placement.constellation
    reach_deg = _reach_deg(sky.constellation()) if sky else 0.0
    middle, squeeze = middle_of(places, geographic=geographic)
    across, down = np.ptp(places, axis=0)
    # Enough for a wide window, and for a phone's tall one.
    half_deg = np.array([max(across, 2.4 * down / squeeze), max(1.1 * down, across * squeeze)])
    sites = site_names(run)
    links = [(link.a, link.b) for link in topology.links]
    if SATELLITE_ID in sites:
        links += [(gateway, SATELLITE_ID) for gateway in placement.gateways]
    has_coasts = sky or (geographic and max(across, down) > LEAST_SPAN_FOR_COASTS_DEG)
    return {
        "title": printable(topology.name),
        "geographic": geographic or bool(sky),
        "middle": middle,
        "squeeze": 1 if sky else squeeze,
        "reach": reach_deg,
        "land": _land(middle, half_deg + 180 * bool(sky)) if has_coasts else None,
        "sites": [
            {
                "id": id_,
                "label": printable(site.label),
                "name": site.name,
                "host": site.host_name,
                "place": place_of.get(id_),
                "gateway": id_ in placement.gateways,
            }
            for id_, site in sites.items()
        ],
        "geoLongitude": placement.sat_longitude,
        "links": links,
        "controllers": [
            {
                "id": id_,
                "name": f"c{number}",
                "colour": mark.fill,
                "outline": (np.array(mark.area().rings[0]) / mark.radius).round(2).tolist(),
            }
            for number, (id_, mark) in enumerate(domain_marks(placement).items())
        ],
        "states": STATES,
        "inContact": IN_CONTACT,
    }


def _reach_deg(constellation: Constellation) -> float:
    """How far from a gateway a satellite can be, and still be in its view."""
    radius_km = np.linalg.norm(constellation.positions_km(0.0), axis=-1).max()
    elevation = math.radians(constellation.min_elevation_deg)
    return math.degrees(math.acos(EARTH_RADIUS_KM / radius_km * math.cos(elevation)) - elevation)


def _land(middle: Point, half_deg: np.ndarray) -> dict[str, Any]:
    """SVG paths, in pixels from the middle."""
    half_deg = np.minimum(half_deg, 180)
    scale = _LAND_PX / 2 / half_deg.min()
    across, down = (half_deg * scale).round().tolist()
    north, south = ((middle[1] - lat) * scale for lat in (90, -90))
    view = View(-across, -down, across, down, middle, (scale, scale), geographic=True)
    rings = [[(round(x), round(y)) for x, y in ring] for ring in land_rings(view)]
    sea = box(-across, max(north, -down), across, min(south, down))
    return {"path": outline(rings), "sea": outline(sea), "pixelsPerDegree": scale}


def orbits(constellation: Constellation, start_s: float, end_s: float) -> dict[str, Any]:
    """Each satellite's longitude and latitude, at even steps between two moments of orbit."""
    frame_s = min(constellation.period_s / _FRAMES_PER_ORBIT, _LONGEST_FRAME_S)
    frames = 1 + math.ceil((end_s - start_s) / frame_s)
    km = constellation.positions_km(np.linspace(start_s, end_s, frames))
    degrees = np.stack([geometry.longitude_deg(km), geometry.latitude_deg(km)], axis=-1).round(2)
    tracks = dict(zip(constellation.ids, degrees.swapaxes(0, 1).tolist(), strict=True))
    return {"start": start_s, "end": end_s, "tracks": tracks}
