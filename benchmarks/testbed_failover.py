"""Failover beside its floor, which is the baseline: stock Mininet has no second controller.

sudo .venv/bin/python benchmarks/testbed_failover.py [REPEATS [NETWORK ...]] [--kinds KIND,KIND]

Only the floor is subtracted. A switch that never recovered counts as infinite, and so does the gap
of a stream that died. That goes too for those which the fault cuts off from everything, though only
the others are held against the target of none. The switch of a site that loses power is left out.
"""

from __future__ import annotations

import argparse
import itertools
import math
import sys
from statistics import median

import istn
from benchmarks.testbed_common import Scorecard, deployed, placed
from emulation import commands
from emulation.faults.catalogue import make_fault
from emulation.measure.exposure import exposed_routes
from emulation.plan.plan import Plan
from emulation.plan.prediction import Prediction
from istn.session import Session

ABOVE_FLOOR_MS = {"controller-crash": 15, "controller-freeze": 100, "node-down": 100}
DATA_GAP_MS = {True: 50, False: 500}


def repeated(
    session: Session, repeats: int, kind: str, targets: list[list[str]]
) -> list[istn.FaultReport]:
    """Strike the targets in turn."""
    reports = []
    for target in itertools.islice(itertools.cycle(targets), repeats):
        reports.append(session.do(commands.Inject(make_fault(session.plan, kind, target, {}))))
        session.do(commands.Heal())
    return reports


def orphans(plan: Plan, kind: str, controller: str) -> list[str]:
    """By the plan, so that a switch which a report forgets is not forgotten here."""
    off = make_fault(plan, kind, [controller], {}).damage.switches_off
    return [s.id for s in plan.sites.values() if s.master == controller and s.id not in off]


def above_floor_ms(report: istn.FaultReport, switches: list[str]) -> dict[str, float]:
    found = dict.fromkeys(switches, math.inf)
    for row in report.switches:
        if row.switch in found and row.failover_ms is not None:
            found[row.switch] = row.failover_ms - (row.floor_ms or 0)
    return found


def gap_ms(stream: istn.StreamOutcome) -> float:
    return math.inf if stream.gap_ms is None or stream.until_healed else stream.gap_ms


def network_after(plan: Plan, report: istn.FaultReport) -> Prediction:
    return Prediction(plan, make_fault(plan, report.kind, report.sites, {}).damage)


def score_failover(card: Scorecard, plan: Plan, name: str, reports: list[istn.FaultReport]) -> None:
    switches = orphans(plan, reports[0].kind, reports[0].sites[0])
    reachable = network_after(plan, reports[0]).masters()
    runs = [above_floor_ms(report, switches) for report in reports]
    never = [switch for run in runs for switch, ms in run.items() if ms == math.inf]
    card(f"{name}: never recovered, of {len(runs) * len(switches)}", len(never))
    card("  of those, with a way to a controller", sum(s in reachable for s in never), 0)
    within_reach = [{s: ms for s, ms in run.items() if s in reachable} for run in runs]
    worst_ms, worst = max((ms, switch) for run in within_reach for switch, ms in run.items())
    card(f"  above the floor, ms: worst with a way, {plan.sites[worst].label}", worst_ms)
    card(
        "  above the floor, ms: each run's worst with a way",
        (max(r.values()) for r in within_reach),
    )
    medians = (median(run.values()) for run in runs)
    card("  above the floor, ms: median switch", medians, ABOVE_FLOOR_MS[reports[0].kind])
    for figure in ("failover_ms", "floor_ms"):
        rows = ({row.switch: getattr(row, figure) for row in r.switches} for r in reports)
        card(
            f"  {figure}: median switch",
            (median(_or_never(r.get(s)) for s in switches) for r in rows),
        )


def _or_never(ms: float | None) -> float:
    return math.inf if ms is None else ms


def score_streams(card: Scorecard, plan: Plan, name: str, reports: list[istn.FaultReport]) -> None:
    def has_way(report: istn.FaultReport, stream: istn.StreamOutcome) -> bool:
        after = network_after(plan, report)
        if stream.target is None:
            return stream.source in after.masters()
        return after.host_delay_ms(stream.source, stream.target) is not None

    streams = [(report, stream) for report in reports for stream in report.streams]
    dead = [has_way(report, stream) for report, stream in streams if gap_ms(stream) == math.inf]
    card(f"{name}: dead streams, of {len(streams)}", len(dead))
    card("  of those, with a way left", [sum(dead)] if streams else [], 0)
    card("  runs on a busy machine", sum(bool(report.busy) for report in reports))


def cuts(plan: Plan) -> dict[bool, list[list[str]]]:
    """The links with a ground detour, by whether an end has a loop-free alternate."""
    found: dict[bool, dict[object, list[str]]] = {True: {}, False: {}}
    for link in plan.network.links:
        damage = make_fault(plan, "link-down", [link.a, link.b], {}).damage
        if "sat" not in (Prediction(plan, damage).routes.path(link.a, link.b) or ["sat"]):
            for route in exposed_routes(plan, Prediction(plan), damage):
                found[bool(route.loop_free_alternate)][link] = [link.a, link.b]
    return {spare: list(links.values()) for spare, links in found.items() if links}


def measure(card: Scorecard, session: Session, kind: str, repeats: int) -> None:
    plan = session.plan
    name = f"{plan.network.name} {kind}"
    if kind in ABOVE_FLOOR_MS:
        (busiest,) = make_fault(plan, "controller-crash", "busiest", {}).sites
        reports = repeated(session, repeats, kind, [[busiest]])
        score_failover(card, plan, name, reports)
        score_streams(card, plan, name, reports)
        return
    for spare, links in cuts(plan).items():
        reports = repeated(session, repeats, kind, links)
        how = f"{name} {'with' if spare else 'without'} an alternate"
        streams = (s for r in reports for s in r.streams if s.loop_free_alternate == spare)
        score_streams(card, plan, how, reports)
        card("  data gap, ms", map(gap_ms, streams), DATA_GAP_MS[spare])


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("repeats", nargs="?", type=int, default=10)
    parser.add_argument("networks", nargs="*", default=["Agis", "Chinanet"])
    parser.add_argument("--kinds", default=",".join([*ABOVE_FLOOR_MS, "link-down"]))
    arguments, card = parser.parse_args(), Scorecard()
    for name in arguments.networks:
        with deployed(placed(name, 3, 4)) as session:
            for kind in arguments.kinds.split(","):
                measure(card, session, kind, arguments.repeats)
    return card.status


if __name__ == "__main__":
    sys.exit(main())
