"""Failover beside its floor, which is the baseline: stock Mininet has no second controller.

sudo .venv/bin/python benchmarks/testbed_failover.py [REPEATS [NETWORK ...]]
"""

from __future__ import annotations

import itertools
import math
import sys
from statistics import median

import istn
from benchmarks.testbed_common import Scorecard, deployed, placed
from emulation.faults.catalogue import make_fault
from emulation.measure.exposure import exposed_routes
from emulation.plan.prediction import Prediction
from istn.session import Session

ABOVE_FLOOR_MS = {"controller-crash": 25, "controller-freeze": 100, "node-down": 100}
DATA_GAP_MS = {True: 50, False: 500}


def repeated(
    session: Session, repeats: int, kind: str, targets: list[list[str]]
) -> list[istn.FaultReport]:
    """Strike the targets in turn."""
    reports = []
    for target in itertools.islice(itertools.cycle(targets), repeats):
        reports.append(session.inject_and_heal(make_fault(session.plan, kind, target, {})))
    return reports


def moved(report: istn.FaultReport) -> list[istn.SwitchOutcome]:
    return [switch for switch in report.switches if switch.failover_ms is not None]


def above_floor_ms(switch: istn.SwitchOutcome) -> float:
    return (switch.failover_ms or 0) - (switch.floor_ms or 0) - (switch.rerouting_ms or 0)


def cuts(session: Session) -> dict[bool, list[list[str]]]:
    """The links with a ground detour, by whether an end has a loop-free alternate."""
    plan, found = session.plan, {}
    for link in plan.network.links:
        damage = make_fault(plan, "link-down", [link.a, link.b], {}).damage
        if "sat" not in (Prediction(plan, damage).routes.path(link.a, link.b) or ["sat"]):
            for route in exposed_routes(plan, Prediction(plan), damage):
                found.setdefault(bool(route.loop_free_alternate), {})[link] = [link.a, link.b]
    return {spare: list(links.values()) for spare, links in found.items()}


def main(repeats: int, names: list[str]) -> int:
    card = Scorecard()
    for name in names:
        with deployed(placed(name, 3, 4)) as session:
            busiest = list(make_fault(session.plan, "controller-crash", "busiest", {}).sites)
            for kind, most_ms in ABOVE_FLOOR_MS.items():
                runs = [moved(report) for report in repeated(session, repeats, kind, [busiest])]
                for figure in ("failover_ms", "floor_ms"):
                    medians = (median(getattr(switch, figure) for switch in run) for run in runs)
                    card(f"{name} {kind}: {figure}", medians)
                excess = (median(map(above_floor_ms, run)) for run in runs)
                card(f"{name} {kind}: above floor and rerouting, ms", excess, most_ms)
            for spare, links in cuts(session).items():
                streams = (
                    s for r in repeated(session, repeats, "link-down", links) for s in r.streams
                )
                gaps = (s.gap_ms or math.inf for s in streams if s.loop_free_alternate == spare)
                how = "with" if spare else "without"
                card(f"{name} link-down {how} an alternate: data gap, ms", gaps, DATA_GAP_MS[spare])
    return card.status


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 10, sys.argv[2:] or ["Agis", "Chinanet"]))
