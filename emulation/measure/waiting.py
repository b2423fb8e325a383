"""When the trace holds enough about a fault or a handover. Pure.

The model says what can be hoped for, and so how long to wait. It never says what was seen.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

from emulation.analysis.history import History
from emulation.analysis.periods import YOUNG_S, PeriodLog
from emulation.measure.pacing import State

GIVE_UP_S = 3.0
"""How long a switch or stream that is beyond help is watched before it is called dead."""


def can_flow(state: State, source: str, target: str | None) -> bool:
    if target is None:
        return source in state.masters
    # A switch with no master cannot be given a new route.
    path = state.model.routes.path(source, target)
    return path is not None and all(site in state.masters for site in path)


def _awaited(
    history: History, who: Iterable[str | int], periods: Collection[PeriodLog]
) -> Iterator[tuple[str | int, float]]:
    """Those whose next answer would still end a silence of these periods, and when it was due."""
    for each in who:
        silences = (
            history.switches[each] if isinstance(each, str) else history.streams[each].silences
        )
        due_at = silences.due_at
        if due_at <= history.now and history.period_of(each, due_at) in periods:
            yield each, due_at


def all_known(
    history: History,
    streams: Collection[int],
    periods: Collection[PeriodLog],
    state: State | None,
) -> bool:
    """Whether these periods are over, and every silence that began in them has ended.

    Given the network's `state`, a silence is waited for only so long: longer if there is hope.
    """
    end = max(period.end for period in periods)
    if history.now <= end or any(history.streams[n].known_until < end for n in streams):
        return False
    in_force = set(history.periods.current.faults)
    young = (p for p in periods if p.cause == "injection" and history.now < p.start + YOUNG_S)
    if any(in_force.intersection(period.newest) for period in young):
        return False
    plan = history.plan
    limits_s = {False: GIVE_UP_S * plan.options.time_scale, True: plan.timers.patience_s / 2}
    for who, due_at in _awaited(history, [*plan.sites, *streams], periods):
        if state is None:
            return False
        if isinstance(who, str):
            hope = who in state.masters
        else:
            begun = history.streams[who].begun
            hope = can_flow(state, begun.source, begun.target)
        if history.now - due_at <= limits_s[hope]:
            return False
    return True


def all_answer(history: History, state: State, since: float) -> bool:
    """Whether each switch that can has answered since then, and goes on doing so."""
    return all(
        history.switches[switch].heard_at > since and not history.is_silent(switch)
        for switch in state.masters
    )
