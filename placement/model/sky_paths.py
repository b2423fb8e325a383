"""The paths of least delay over ground and sky together, step by step.

Sites are positions: the n ground nodes first, then the satellites. The last axis of an array is
time. A delay is one way, in ms, and infinite where there is no path.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from placement.model.ground import Sites
from placement.model.statement import Statement, sky_of


@dataclass(frozen=True, eq=False)
class SkyDelays:
    """For each of some sites, the ways into the sky at some steps.

    `delay_ms[site]` is to each satellite, without touching the ground again. `held[site]` is the
    satellite at which those paths start, and `uplink_ms[site]` is the delay to it.
    """

    delay_ms: dict[int, np.ndarray]
    held: dict[int, np.ndarray]
    uplink_ms: dict[int, np.ndarray]


def sky_in_parts(
    problem: Statement, sites: Iterable[int], times_s: np.ndarray, dtype: type = np.float64
) -> Iterator[SkyDelays]:
    """The sky of `sites` at `times_s`, a few steps at once, so that memory stays small."""
    nodes, order = problem.network.nodes, sorted(set(sites))
    ground = [nodes[site] for site in order if site < len(nodes)]
    in_orbit = np.array(order[len(ground) :], dtype=int) - len(nodes)
    for tables in sky_of(problem).tables(ground, in_orbit, times_s, dtype):
        yield SkyDelays(*(dict(zip(order, rows, strict=True)) for rows in tables))


def whole_sky(problem: Statement, sites: Iterable[int], times_s: np.ndarray) -> SkyDelays:
    """All the steps at once, in single precision: a search reads them thousands of times."""
    parts = list(sky_in_parts(problem, sites, times_s, np.float32))

    def joined(tables: list[dict[int, np.ndarray]]) -> dict[int, np.ndarray]:
        return {site: np.concatenate([t[site] for t in tables], axis=-1) for site in tables[0]}

    return SkyDelays(
        joined([part.delay_ms for part in parts]),
        joined([part.held for part in parts]),
        joined([part.uplink_ms for part in parts]),
    )


class SkyPaths:
    """The least delays over ground and sky together, with gateways at `gateways`.

    A path may go up and come down any number of times. It changes between ground and sky only at
    gateways, so it is enough to know the best way from each gateway to each other one.
    """

    def __init__(self, ground_ms: np.ndarray, sky: SkyDelays, gateways: Sites) -> None:
        self._ground_ms, self._sky, self._gateways = ground_ms, sky, list(gateways)
        held = np.array([sky.held[w] for w in gateways])
        steps = np.arange(held.shape[1])
        between = np.array([sky.delay_ms[w][held, steps] for w in gateways], dtype=float)
        between += np.array([sky.uplink_ms[w] for w in gateways])
        np.minimum(between, ground_ms[np.ix_(gateways, gateways)][..., None], out=between)
        for via in range(len(gateways)):
            np.minimum(between, between[:, via, None] + between[via], out=between)
        self._between_ms = between
        self._to_gateways: dict[int, np.ndarray] = {}

    def _to_gateways_ms(self, site: int) -> np.ndarray:
        if site not in self._to_gateways:
            n = len(self._ground_ms)
            if site < n:
                first_ms = self._ground_ms[site, self._gateways, None]
            else:
                first_ms = np.array([self._sky.delay_ms[w][site - n] for w in self._gateways])
            self._to_gateways[site] = (first_ms[:, None] + self._between_ms).min(axis=0)
        return self._to_gateways[site]

    def to_satellites_ms(self, controllers: Sites) -> np.ndarray:
        """From the nearest of `controllers` to each satellite."""
        tables = [self._sky.delay_ms[w] for w in self._gateways]
        entries_ms = np.minimum.reduce([self._to_gateways_ms(c) for c in controllers])
        entries_ms = entries_ms.astype(tables[0].dtype)
        least_ms = tables[0] + entries_ms[0]
        for table, entry_ms in zip(tables[1:], entries_ms[1:], strict=True):
            np.minimum(least_ms, table + entry_ms, out=least_ms)
        for site in controllers:
            if site >= len(self._ground_ms):
                np.minimum(least_ms, self._sky.delay_ms[site], out=least_ms)
        return least_ms

    def to_ground_ms(self, controller: int, sites: np.ndarray) -> np.ndarray:
        """From `controller` to each of `sites`, by way of a gateway."""
        last_ms = self._ground_ms[self._gateways][:, sites]
        return (self._to_gateways_ms(controller)[:, None] + last_ms[..., None]).min(axis=0)
