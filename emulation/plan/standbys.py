"""Chooses first standbys that have room for what a crashed controller leaves behind.

When a controller crashes, each of its switches goes to its first standby and no other switch
moves. So each controller's crash is a small assignment problem of its own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from emulation.plan.motion import Rankings
from emulation.plan.options import Options
from placement import Placement
from placement.model.queueing import demand_shares

Cost = Callable[[str, str], float]
"""Of a controller and a switch."""

UTILISATIONS = (0.9, 0.999)
"""Tried in turn. A controller that is only just below its rate answers very slowly."""
_SOLVER_S = 2.0
_ROUNDING = 1e-9


class Limit(NamedTuple):
    """What each switch asks of its master, and the most that a controller may be asked."""

    asks: Mapping[str, float]
    most: float

    def totals(self, masters: Mapping[str, str]) -> dict[str, float]:
        found: dict[str, float] = defaultdict(float)
        for switch, master in masters.items():
            found[master] += self.asks.get(switch, 0)
        return found


def heirs(
    rankings: Rankings, crashed: str, limits: Sequence[Limit], cost: Cost
) -> dict[str, str] | None:
    """The cheapest new masters that have room for `crashed`'s switches; None if none is found."""
    masters = {switch: ranking[0] for switch, ranking in rankings.items()}
    nearest = {switch: ranking[1] for switch, ranking in rankings.items() if ranking[0] == crashed}
    others = [c for c in next(iter(rankings.values())) if c != crashed]
    taken = [(limit.most, limit.totals(masters)) for limit in limits]
    rooms = [[max(0, most - has[c]) + _ROUNDING for c in others] for most, has in taken]
    if all(
        limit.totals(nearest)[c] <= room
        for limit, row in zip(limits, rooms, strict=True)
        for c, room in zip(others, row, strict=True)
    ):
        return nearest
    # SciPy's solver takes long to import, and most plans never need it.
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    # A variable for each controller and switch, controller by controller.
    one_each = sparse.kron(np.ones((1, len(others))), sparse.eye(len(nearest)))
    constraints = [LinearConstraint(one_each, 1, 1)]
    for limit, row in zip(limits, rooms, strict=True):
        asks = [[limit.asks.get(switch, 0) for switch in nearest]]
        constraints.append(LinearConstraint(sparse.kron(sparse.eye(len(others)), asks), ub=row))
    extra = np.array([cost(c, s) - cost(first, s) for c in others for s, first in nearest.items()])
    chosen = milp(
        extra / (extra.max() or 1),
        integrality=np.ones(extra.size),
        bounds=Bounds(0, 1),
        constraints=constraints,
        options={"time_limit": _SOLVER_S},
    ).x
    if chosen is None:
        return None
    rows = chosen.reshape(len(others), len(nearest)).argmax(axis=0)
    return {switch: others[row] for switch, row in zip(nearest, rows, strict=True)}


def within_capacity(
    placement: Placement, options: Options, rankings: Rankings, cost: Cost
) -> tuple[Rankings, list[str]]:
    """New rankings, and what the user should know. With no load or rate, nothing changes."""
    rate = options.controller_rate_per_s
    if not (options.load_per_s and rate) or len(placement.controllers) < 2 or options.standbys == 0:
        return rankings, []
    network, most = placement.network, placement.problem.capacity
    counts = [Limit({node.id: 1 for node in network.nodes}, most)] if most else []
    load = options.load_per_s[-1]
    asks = {site: share * load / rate for site, share in demand_shares(network).items()}
    attempts = [[*counts, Limit(asks, utilisation)] for utilisation in UTILISATIONS]
    wanted = [f"--capacity {most}"] if most else []
    wanted.append(f"--controller-rate {rate:g} at a load of {load:g}")
    found, overloading = dict(rankings), []
    for crashed in placement.controllers:
        tried = (heirs(rankings, crashed, limits, cost) for limits in attempts)
        chosen = next((each for each in tried if each is not None), None)
        for switch, heir in (chosen or {}).items():
            found[switch] = tuple(dict.fromkeys((crashed, heir, *rankings[switch])))
        if chosen is None or _overloaded(rankings, attempts[-1]) - {crashed}:
            overloading.append(network.names.get(crashed, crashed))
    moved = sum(found[switch] != rankings[switch] for switch in rankings)
    return found, list(_notes(" and ".join(wanted), moved, overloading))


def _overloaded(rankings: Rankings, limits: Sequence[Limit]) -> set[str]:
    """With no crash at all."""
    masters = {switch: ranking[0] for switch, ranking in rankings.items()}
    return {
        controller
        for limit in limits
        for controller, total in limit.totals(masters).items()
        if total > limit.most + _ROUNDING
    }


def _notes(wanted: str, moved: int, overloading: Sequence[str]) -> Iterator[str]:
    if overloading:
        more = [f"{len(overloading) - 5} more"] if len(overloading) > 5 else []
        which = " or ".join([*overloading[:5], *more])
        yield (
            f"If the controller at {which} crashes, another will be overloaded: no order of "
            f"standbys was found that keeps to {wanted}. Add a controller, or raise the limit."
        )
    if moved:
        who = "1 switch has" if moved == 1 else f"{moved} switches have"
        yield (
            f"{who} a first standby other than the best-placed one, to leave room after a crash "
            f"under {wanted}."
        )
