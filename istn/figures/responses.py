"""Response times under load. A request that was never answered counts as infinitely slow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from emulation.results import FaultReport
from emulation.results.load import LoadRound, LoadSlice, SwitchLoad
from istn.figures.aggregates import NEVER, Missing, Reading, Spread, or_never

KNEE_FACTOR = 2


class Responses(NamedTuple):
    """Of some switches' requests. A figure is None where there are too few requests for it."""

    sent: int
    unanswered: int
    """Not counting those that were sent out of contact, or were due with the power off."""
    worst_ms: float | None
    median_ms: float | None
    p95_ms: float | None
    p99_ms: float | None
    mean_answered_ms: float | None
    predicted_ms: float | None
    """The model's mean, of the switches in reach. Infinite if it has a controller saturated."""
    out_of_contact: int = 0
    powered_off: int = 0


def times_ms(switches: Iterable[SwitchLoad]) -> list[Reading]:
    """A reading for each request."""
    found: list[Reading] = []
    for row in switches:
        found += row.response_ms
        found += [NEVER] * (row.unanswered - row.out_of_contact - row.powered_off)
        found += [Missing.OUT_OF_CONTACT] * row.out_of_contact
        found += [Missing.POWERED_OFF] * row.powered_off
    return found


def predicted_ms(switches: Iterable[SwitchLoad]) -> list[Reading]:
    """The model's time for each request. It leaves out the same ones as `times_ms`."""
    found: list[Reading] = []
    for row in switches:
        why_not = Missing.OUT_OF_CONTACT if row.out_of_contact else Missing.NOT_MEASURED
        counted = row.sent - row.out_of_contact - row.powered_off
        found += [or_never(row.predicted_ms) if row.reachable else why_not] * counted
        found += [Missing.OUT_OF_CONTACT] * row.out_of_contact
        found += [Missing.POWERED_OFF] * row.powered_off
    return found


def utilisations_percent(found: LoadRound) -> list[Reading]:
    return [100 * row.utilisation for row in found.controllers if row.utilisation is not None]


def responses(switches: Iterable[SwitchLoad]) -> Responses:
    rows = list(switches)
    found = Spread(times_ms(rows))
    return Responses(
        sent=sum(row.sent for row in rows),
        unanswered=found.never,
        worst_ms=found.worst,
        median_ms=found.median,
        p95_ms=found.percentile(95),
        p99_ms=found.percentile(99),
        mean_answered_ms=Spread(ms for row in rows for ms in row.response_ms).mean,
        predicted_ms=Spread(predicted_ms(rows)).mean,
        out_of_contact=found.left_out[Missing.OUT_OF_CONTACT],
        powered_off=found.left_out[Missing.POWERED_OFF],
    )


def of_controller(found: LoadRound, controller: str) -> Responses:
    return responses(row for row in found.switches if row.controller == controller)


def setups(found: LoadRound) -> Spread:
    return Spread(or_never(row.setup_ms) for row in found.setups)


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


def _medians_ms(found: LoadRound) -> dict[str, float]:
    medians = {row.switch: Spread(times_ms([row])).median for row in found.switches}
    return {switch: ms for switch, ms in medians.items() if ms is not None}


def knee(rounds: Sequence[LoadRound]) -> tuple[float, float] | None:
    """The two rates between which the curve turns up, if it does.

    At the higher one, the switches of some controller wait twice as long as at the lightest load.
    Each switch counts once, by its own median. A median over all the requests would jump between
    a near switch and a far one, according to which happened to send more.
    """
    first, *others = with_requests(rounds)
    light_ms = {switch: ms for switch, ms in _medians_ms(first).items() if ms < NEVER}
    for before, found in zip([first, *others], others, strict=False):
        now_ms = _medians_ms(found)
        in_both = [row for row in found.switches if row.switch in light_ms and row.switch in now_ms]
        for controller in {row.controller for row in in_both}:
            own = [row.switch for row in in_both if row.controller == controller]
            if sum(now_ms[s] for s in own) > KNEE_FACTOR * sum(light_ms[s] for s in own):
                return before.offered_per_s, found.offered_per_s
    return None


def slices_by_controller(slices: Iterable[LoadSlice]) -> dict[str, list[LoadSlice]]:
    found = defaultdict(list)
    for each in slices:
        found[each.controller].append(each)
    return found


def slice_median_ms(found: LoadSlice) -> float:
    return or_never(found.median_ms)


class Overload(NamedTuple):
    controller: str
    dropped: bool
    already: bool
    """Whether it was asked too often before the fault as well."""


def overloaded_in(fault: FaultReport) -> Iterator[Overload]:
    """Drops alone would mislead: a queue can take many seconds to fill."""
    rate = fault.controller_rate_per_s or NEVER
    before_s = -min((each.at_s for each in fault.load), default=0)
    for controller, slices in slices_by_controller(fault.load).items():
        before, after = [s for s in slices if s.at_s < 0], [s for s in slices if s.at_s >= 0]
        dropped = any(each.dropped for each in after)
        too_many = sum(each.sent for each in after) > rate * (fault.window_s or NEVER)
        if (dropped or too_many) and not any(each.dropped for each in before):
            already = bool(before) and sum(each.sent for each in before) > rate * before_s
            yield Overload(controller, dropped, already)
