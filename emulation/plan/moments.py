"""A moving plan at one moment, which is a plan like any other."""

from __future__ import annotations

from dataclasses import replace

from emulation.plan.paths import LeastDelay
from emulation.plan.plan import Plan


def plan_at(plan: Plan, t_s: float, *, delays_at_s: float | None = None) -> Plan:
    """With the links and paths of the phase that holds `t_s`, and by default that moment's delays.

    A plan that does not move comes back as it is.
    """
    if (motion := plan.motion) is None:
        return plan
    phase, first = motion.phase_at(t_s), motion.first_link
    delays_ms = motion.delays_ms(t_s if delays_at_s is None else delays_at_s).tolist()
    sky = (
        replace(link, delay_ms=delay_ms, planned_cost_ms=cost_ms)
        for link, delay_ms, cost_ms in zip(
            plan.links[first:], delays_ms, phase.costs_ms, strict=True
        )
    )
    moved = replace(plan, links=(*plan.links[:first], *sky), phase=phase)
    if phase is plan.phase:
        return moved
    reranked = {s: replace(plan.sites[s], ranking=order) for s, order in phase.rankings.items()}
    routes = LeastDelay(plan.sites, (link for link in moved.links if link.number not in phase.off))
    pairs = [(c, site.id) for site in plan.sites.values() for c in site.ranking]
    pairs += [(a, b) for a in plan.controllers for b in plan.controllers]
    pinned = {pair: path for pair in pairs if (path := routes.path(*pair))}
    return replace(moved, sites=plan.sites | reranked, pinned=pinned)


def after_the_watch(plan: Plan) -> Plan:
    """As it will be when a run comes to its faults."""
    if plan.motion is None:
        return plan
    return plan_at(plan, plan.motion.start_s + plan.motion.options.duration_s)
