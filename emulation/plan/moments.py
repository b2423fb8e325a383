"""A plan at another moment of its timetable, which is a plan like any other."""

from __future__ import annotations

import itertools
from dataclasses import replace

from emulation.plan.paths import LeastDelay
from emulation.plan.plan import Plan


def plan_at(plan: Plan, t_s: float, *, delays_at_s: float | None = None) -> Plan:
    """With the links and paths of the phase that holds `t_s`, and by default that moment's delays.

    A plan in which nothing has moved comes back as it is.
    """
    phase, first = plan.sky.phase_at(t_s), plan.sky.first_link
    delays_ms = plan.sky.delays_ms(t_s if delays_at_s is None else delays_at_s).tolist()
    if phase is plan.phase and delays_ms == [link.delay_ms for link in plan.links[first:]]:
        return plan
    aloft = (
        replace(link, delay_ms=delay_ms, cost_ms=cost_ms)
        for link, delay_ms, cost_ms in zip(
            plan.links[first:], delays_ms, phase.costs_ms, strict=True
        )
    )
    moved = replace(plan, links=(*plan.links[:first], *aloft), phase=phase)
    return moved if phase is plan.phase else on_least_delay_paths(moved)


def on_least_delay_paths(plan: Plan) -> Plan:
    """With the rankings and the control paths of its phase."""
    rankings = plan.phase.rankings
    reranked = {site: replace(plan.sites[site], ranking=order) for site, order in rankings.items()}
    routes = LeastDelay(plan.sites, (link for link in plan.links if link.number not in plan.off))
    pairs = [*plan.control_pairs, *itertools.product(plan.controllers, plan.controllers)]
    pinned = {pair: path for pair in pairs if (path := routes.path(*pair))}
    return replace(plan, sites=plan.sites | reranked, pinned=pinned)


def after_the_watch(plan: Plan) -> Plan:
    """As it will be when a run comes to its faults."""
    return plan_at(plan, plan.sky.start_s + plan.options.motion.duration_s)
