"""The contact schedule: which links exist when, and with what delay.

A link is a pair of ids. A gateway's link is (gateway, satellite), in that order.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from topologies.errors import InputError
from topologies.network import Node
from topologies.orbits import geometry
from topologies.orbits.constellation import NO_SATELLITE, Constellation

Pair = tuple[str, str]
# States are compared once a second, so a shorter contact may be missed. Halving then finds the
# moment of each change to within 0.1 ms.
_SCAN_S, _HALVINGS = 1.0, 14


@dataclass(frozen=True)
class Contact:
    """The link between `a` and `b` is on from `start_s` until just before `end_s`."""

    a: str
    b: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class PlannedHandover:
    """A gateway changes satellite. `old` or `new` is None where it has none in view."""

    gateway: str
    t_s: float
    old: str | None
    new: str | None


@dataclass(frozen=True)
class ContactSchedule:
    """Every contact from `start_s` to `end_s`, cut to that span, and every handover, by time."""

    constellation: Constellation
    gateways: tuple[Node, ...]
    start_s: float
    end_s: float
    contacts: tuple[Contact, ...]
    handovers: tuple[PlannedHandover, ...]

    @cached_property
    def links(self) -> tuple[Pair, ...]:
        """Every link that is on at some time."""
        return tuple(dict.fromkeys((contact.a, contact.b) for contact in self.contacts))

    def delays_ms(self, t_s: ArrayLike, links: Sequence[Pair] | None = None) -> np.ndarray:
        """The one-way delay of each of `links`, by default all, whether it is on or not.

        For many times, there is a row for each. They need not lie within the span.
        """
        index, ground_km = self._ends
        sky_km = self.constellation.positions_km(t_s)
        ground_km = np.broadcast_to(ground_km, (*sky_km.shape[:-2], *ground_km.shape))
        points_km = np.concatenate([sky_km, ground_km], axis=-2)
        chosen = self.links if links is None else links
        a, b = np.array([(index[a], index[b]) for a, b in chosen], dtype=int).reshape(-1, 2).T
        return geometry.delay_ms(points_km[..., a, :], points_km[..., b, :])

    @cached_property
    def _ends(self) -> tuple[dict[str, int], np.ndarray]:
        """A number for each satellite and then each gateway, and where the gateways are."""
        ids = (*self.constellation.ids, *(gateway.id for gateway in self.gateways))
        lat, lon = np.array([(g.lat, g.lon) for g in self.gateways], dtype=float).reshape(-1, 2).T
        return {end: number for number, end in enumerate(ids)}, geometry.ground_km(lat, lon)


def contact_schedule(
    constellation: Constellation, gateways: Sequence[Node], start_s: float, duration_s: float
) -> ContactSchedule:
    """The links among the satellites, and between them and `gateways`, over a span of time."""
    if not (math.isfinite(start_s) and 0 < duration_s < math.inf):
        raise InputError(
            f"a span of orbit needs a start and a duration above 0 s, not {start_s:g} and "
            f"{duration_s:g}"
        )
    ids, end_s = constellation.ids, start_s + duration_s
    scan_s = np.linspace(start_s, end_s, math.ceil(duration_s / _SCAN_S) + 1)

    def links_on(t_s: np.ndarray) -> np.ndarray:
        return np.concatenate([constellation.links(km)[0] for km in constellation.batches(t_s)])

    contacts = [
        Contact(ids[a], ids[b], begin, end)
        for (a, b), spans in zip(constellation.pairs, _spans(links_on, scan_s), strict=True)
        for begin, end, on in spans
        if on
    ]
    handovers = []
    held = _spans(lambda t_s: constellation.held(t_s, gateways), scan_s)
    for gateway, spans in zip(gateways, held, strict=True):
        named = [(begin, end, None if s == NO_SATELLITE else ids[s]) for begin, end, s in spans]
        contacts += [Contact(gateway.id, s, begin, end) for begin, end, s in named if s]
        handovers += [
            PlannedHandover(gateway.id, t_s, old, new)
            for (_, t_s, old), (_, _, new) in pairwise(named)
        ]
    return ContactSchedule(
        constellation,
        tuple(gateways),
        start_s,
        end_s,
        tuple(sorted(contacts, key=lambda contact: contact.start_s)),
        tuple(sorted(handovers, key=lambda handover: handover.t_s)),
    )


def _spans(
    states_at: Callable[[np.ndarray], np.ndarray], scan_s: np.ndarray
) -> Iterator[list[tuple[float, float, int]]]:
    """For each column of `states_at(times)`, the start, end and state of each span of one state."""
    states = states_at(scan_s)
    steps, columns = np.nonzero(states[1:] != states[:-1])
    early_s, late_s = scan_s[steps], scan_s[steps + 1]
    for _ in range(_HALVINGS if len(steps) else 0):
        middle_s = (early_s + late_s) / 2
        distinct_s, rows = np.unique(middle_s, return_inverse=True)
        same = states_at(distinct_s)[rows, columns] == states[steps, columns]
        early_s, late_s = np.where(same, middle_s, early_s), np.where(same, late_s, middle_s)
    changes = [[(float(scan_s[0]), int(state))] for state in states[0]]
    for step, column, t_s in zip(steps, columns, late_s.tolist(), strict=True):
        if t_s < scan_s[-1]:
            changes[column].append((t_s, int(states[step + 1, column])))
    for starts in changes:
        closed = [*starts, (float(scan_s[-1]), 0)]
        yield [(begin, end, state) for (begin, state), (end, _) in pairwise(closed)]
