"""Points and straight lines in the Earth-fixed frame. The last axis of a position is x, y, z."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from topologies.geography import LIGHT_KM_PER_MS

EQUATOR_KM = 6378.137
FLATTENING = 1 / 298.257223563
MU_KM3_PER_S2 = 398_600.4418
EARTH_RAD_PER_S = 7.2921159e-5


def vertical(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """The unit normal of the WGS 84 ellipsoid, at a place given in degrees."""
    phi, lam = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def ground_km(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """A place on the WGS 84 ellipsoid, at height 0."""
    up, squared_eccentricity = vertical(lat, lon), FLATTENING * (2 - FLATTENING)
    radius_km = EQUATOR_KM / np.sqrt(1 - squared_eccentricity * up[..., 2:] ** 2)
    return radius_km * up * (1, 1, 1 - squared_eccentricity)


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i", a, b)


def delay_ms(a_km: np.ndarray, b_km: np.ndarray) -> np.ndarray:
    """The time that light takes between two points."""
    line = b_km - a_km
    return np.sqrt(dot(line, line)) / LIGHT_KM_PER_MS


def lowest_height_km(a_km: np.ndarray, b_km: np.ndarray) -> np.ndarray:
    """How high above the equatorial radius the line between two points is, where it is lowest."""
    line = b_km - a_km
    along, squared = dot(a_km, line), np.maximum(dot(line, line), 1e-12)
    share = np.clip(-along / squared, 0, 1)
    nearest = dot(a_km, a_km) + share * (2 * along + share * squared)
    return np.sqrt(np.maximum(nearest, 0)) - EQUATOR_KM


def latitude_deg(points_km: np.ndarray) -> np.ndarray:
    """The angle above the equator, seen from the Earth's centre."""
    return np.degrees(np.arcsin(points_km[..., 2] / np.sqrt(dot(points_km, points_km))))


def longitude_deg(points_km: np.ndarray) -> np.ndarray:
    return np.degrees(np.arctan2(points_km[..., 1], points_km[..., 0]))


def turned(points_km: np.ndarray, angle_rad: np.ndarray) -> np.ndarray:
    """`points_km` in a frame that has turned east about the pole by `angle_rad`."""
    x, y, z = np.moveaxis(points_km, -1, 0)
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.stack([x * cos + y * sin, y * cos - x * sin, z], axis=-1)


def period_s(radius_km: float) -> float:
    return float(2 * np.pi * np.sqrt(radius_km**3 / MU_KM3_PER_S2))
