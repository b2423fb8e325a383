"""A check of a file's delays against its own coordinates: nothing is faster than light."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from topologies.attributes import UNITS
from topologies.draft import quote
from topologies.errors import InputError
from topologies.geography import FIBRE_KM_PER_MS, LIGHT_KM_PER_MS, delay_between_ms
from topologies.network import Node

# Coordinates are often those of a city's centre, and the Earth is not quite a sphere.
_SLACK_KM, _SLACK = 25.0, 1.01
# A real link takes from the time of light in a vacuum up to a few times that of straight fibre.
_PLAUSIBLE = (0.6, 10.0)
# Even a hop over a geostationary satellite is only 100 times slower than 500 km of fibre.
_TOO_SLOW = 300.0
_OTHER_UNITS = {
    "delay_ms": {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"},
    "length_km": {"miles": "miles", "km": "kilometres", "m": "metres"},
}


class Given(NamedTuple):
    """A link with a delay from its file. `assumed` is the quantity whose unit was not stated."""

    place: str
    source: str
    target: str
    delay_ms: float
    assumed: str | None


class _Span(NamedTuple):
    link: Given
    km: float

    @property
    def beats_light(self) -> bool:
        return self.link.delay_ms * LIGHT_KM_PER_MS * _SLACK < self.km - _SLACK_KM

    @property
    def times_fibre(self) -> float:
        return self.link.delay_ms * FIBRE_KM_PER_MS / self.km

    def __str__(self) -> str:
        return (
            f"{quote(self.link.source)}–{quote(self.link.target)} takes {self.link.delay_ms:.3g} "
            f"ms for {self.km:,.0f} km, where light needs {self.km / LIGHT_KM_PER_MS:.3g} ms"
        )


def check(nodes: Mapping[str, Node], links: Iterable[Given]) -> list[str]:
    """Refuse an assumed unit that makes most links beat light. Return warnings for the rest."""
    spans = []
    for link in links:
        a, b = nodes[link.source], nodes[link.target]
        km = (delay_between_ms(a, b) or 0.0) * FIBRE_KM_PER_MS
        if km > 2 * _SLACK_KM and not (a.estimated or b.estimated):
            spans.append(_Span(link, km))
    warnings = []
    for quantity in _OTHER_UNITS:
        # Zero is zero in any unit.
        doubted = [span for span in spans if span.link.assumed == quantity and span.link.delay_ms]
        if not doubted:
            continue
        ratio = statistics.median(span.times_fibre for span in doubted)
        if 2 * len(fast := [span for span in doubted if span.beats_light]) > len(doubted):
            raise InputError(
                f"{fast[0].link.place}: the links are faster than light: {fast[0]}; "
                f"{_advice(quantity, ratio)}"
            )
        if ratio > _TOO_SLOW:
            warnings.append(
                f"the links are {ratio:,.0f} times slower than fibre; {_advice(quantity, ratio)}"
            )
    if fast := [span for span in spans if span.beats_light]:
        count = len({frozenset((span.link.source, span.link.target)) for span in fast})
        worst = min(fast, key=lambda span: span.times_fibre)
        warnings.append(
            f"{count} link{' is' if count == 1 else 's are'} faster than light: {worst}; "
            "check the delays and the coordinates"
        )
    return warnings


def _advice(quantity: str, ratio: float) -> str:
    """Name the unit in which links that take `ratio` times as long as fibre would be plausible."""
    scales = {unit: UNITS[quantity][unit] for unit in _OTHER_UNITS[quantity]}
    best = min(scales, key=lambda unit: abs(math.log(ratio * scales[unit])))
    if scales[best] != 1 and _PLAUSIBLE[0] <= ratio * scales[best] <= _PLAUSIBLE[1]:
        name = _OTHER_UNITS[quantity][best]
        return f"the file names no unit, and is probably in {name}: add --link-unit {best}"
    assumed = quantity.rpartition("_")[2]
    return (
        "the file names no unit, and no usual one fits: check its numbers and coordinates, "
        f"or add --link-unit {assumed} to use them as they are"
    )
