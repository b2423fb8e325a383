"""Load, in figures. A request that was never answered counts as infinitely slow."""

from __future__ import annotations

import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from emulation.results.load import LoadRound, LoadSlice, SwitchLoad
from istn.results.outcomes import NEVER, Spread

KNEE_FACTOR = 2


class Responses(NamedTuple):
    """Of some switches' requests. A figure is None where there are too few requests for it."""

    sent: int
    unanswered: int
    worst_ms: float | None
    median_ms: float | None
    p95_ms: float | None
    p99_ms: float | None
    mean_answered_ms: float | None
    predicted_ms: float | None
    """The model's mean, of the switches in reach. Infinite if it has a controller saturated."""

    @property
    def mean_ms(self) -> float | None:
        return NEVER if self.unanswered else self.mean_answered_ms


def responses(switches: Iterable[SwitchLoad]) -> Responses:
    rows = [row for row in switches if row.sent]
    answered = [ms for row in rows for ms in row.response_ms]
    sent = sum(row.sent for row in rows)
    found = Spread([*answered, *[NEVER] * (sent - len(answered))])
    modelled = [row for row in rows if row.reachable]
    predicted = (
        row.sent * (NEVER if row.predicted_ms is None else row.predicted_ms) for row in modelled
    )
    return Responses(
        sent=sent,
        unanswered=found.never,
        worst_ms=found.worst,
        median_ms=found.median,
        p95_ms=found.percentile(95),
        p99_ms=found.percentile(99),
        mean_answered_ms=statistics.fmean(answered) if answered else None,
        predicted_ms=sum(predicted) / sum(row.sent for row in modelled) if modelled else None,
    )


def of_controller(found: LoadRound, controller: str) -> Responses:
    return responses(row for row in found.switches if row.controller == controller)


def setups(found: LoadRound) -> Spread:
    return Spread(NEVER if row.setup_ms is None else row.setup_ms for row in found.setups)


def by_rate(rounds: Iterable[LoadRound]) -> list[LoadRound]:
    return sorted(rounds, key=lambda found: found.offered_per_s)


def with_requests(rounds: Sequence[LoadRound]) -> list[LoadRound]:
    """By rate, less those so light that no request was sent; unless all are."""
    return by_rate([each for each in rounds if any(row.sent for row in each.switches)] or rounds)


def asked_per_s(found: LoadRound, controller: str) -> float:
    return of_controller(found, controller).sent / found.duration_s


def is_full(found: LoadRound) -> bool:
    rate = found.controller_rate_per_s or NEVER
    return any(asked_per_s(found, each.controller) > rate for each in found.controllers)


def knee(rounds: Sequence[LoadRound]) -> tuple[float, float] | None:
    """The two rates between which the curve turns up, if it does.

    At the higher one, some controller's median response has doubled since the lightest load.
    """
    first, *others = with_requests(rounds)
    lightest = {
        c.controller: of_controller(first, c.controller).median_ms for c in first.controllers
    }
    for before, found in zip([first, *others], others, strict=False):
        for controller, light_ms in lightest.items():
            median_ms = of_controller(found, controller).median_ms
            if light_ms and median_ms and median_ms > KNEE_FACTOR * light_ms:
                return before.offered_per_s, found.offered_per_s
    return None


def slices_by_controller(slices: Iterable[LoadSlice]) -> dict[str, list[LoadSlice]]:
    found = defaultdict(list)
    for each in slices:
        found[each.controller].append(each)
    return found


def slice_median_ms(found: LoadSlice) -> float:
    return NEVER if found.median_ms is None else found.median_ms
