"""Distances on and above the Earth, and the delays that follow from them."""

import math

from topologies.network import Node

EARTH_RADIUS_KM = 6371.0
GEO_ALTITUDE_KM = 35_786.0
FIBRE_KM_PER_MS = 200.0
LIGHT_KM_PER_MS = 299.792458
GEO_DELAY_MS = GEO_ALTITUDE_KM / LIGHT_KM_PER_MS
MIN_ELEVATION_DEG = 5.0
"""A dish aimed lower than this looks through too much ground clutter and air to be of use."""


def haversine_km(lat_a: float, lon_a: float, lat_b: float, lon_b: float) -> float:
    """The great-circle distance between two points given in degrees."""
    phi_a, phi_b = math.radians(lat_a), math.radians(lat_b)
    across = math.sin(math.radians(lon_b - lon_a) / 2) ** 2
    half_chord = math.sin((phi_b - phi_a) / 2) ** 2 + math.cos(phi_a) * math.cos(phi_b) * across
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(half_chord)))


def delay_between_ms(a: Node, b: Node) -> float | None:
    """The one-way delay of fibre along the great circle; None if a site has no position."""
    if a.lat is None or a.lon is None or b.lat is None or b.lon is None:
        return None
    return haversine_km(a.lat, a.lon, b.lat, b.lon) / FIBRE_KM_PER_MS


def to_vector(lat: float, lon: float) -> tuple[float, float, float]:
    """The unit vector from the Earth's centre to a point."""
    phi, lam = math.radians(lat), math.radians(lon)
    return math.cos(phi) * math.cos(lam), math.cos(phi) * math.sin(lam), math.sin(phi)


def from_vector(x: float, y: float, z: float) -> tuple[float, float]:
    """The latitude and longitude that a vector of any length points at."""
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))


def _from_site_km(lat: float, lon: float, sat_longitude: float) -> tuple[float, float]:
    """How far the satellite is above a site's horizon plane, and how far along it."""
    angle = haversine_km(lat, lon, 0.0, sat_longitude) / EARTH_RADIUS_KM
    orbit_km = EARTH_RADIUS_KM + GEO_ALTITUDE_KM
    return orbit_km * math.cos(angle) - EARTH_RADIUS_KM, orbit_km * math.sin(angle)


def slant_delay_ms(lat: float, lon: float, sat_longitude: float) -> float:
    """The one-way delay from a site to a GEO satellite above `sat_longitude`."""
    return math.hypot(*_from_site_km(lat, lon, sat_longitude)) / LIGHT_KM_PER_MS


def elevation_deg(lat: float, lon: float, sat_longitude: float) -> float:
    """The satellite's angle above a site's horizon; negative when it is below."""
    return math.degrees(math.atan2(*_from_site_km(lat, lon, sat_longitude)))
