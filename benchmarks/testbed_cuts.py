"""Cuts and blackholes every link that has a detour, in turn, and counts the changes of master.

sudo .venv/bin/python benchmarks/testbed_cuts.py [NETWORK ...] [--kinds KIND,KIND] [--part I/N]

A change is stray if the fault did not lie on the switch's own path to its master. Changes are
counted from the injection until the healed network is at rest. A line is printed for each fault
that moved a master. `--kinds link-degrade` loses 40% of each link's frames.
"""

from __future__ import annotations

import argparse
import sys

from benchmarks.strays import Moves, strike
from benchmarks.testbed_common import Scorecard, deployed, placed
from emulation.faults.catalogue import make_fault
from emulation.plan.plan import Plan, PlannedLink
from emulation.plan.prediction import Prediction

QUICK_HEALING_MS = 200
SETTINGS = {"link-degrade": {"loss": 40, "delay": 0, "jitter": 0}}


def with_detour(plan: Plan) -> list[PlannedLink]:
    """The satellite's links count, and so do detours through it."""

    def has_detour(link: PlannedLink) -> bool:
        damage = make_fault(plan, "link-down", [link.a, link.b], {}).damage
        return Prediction(plan, damage).routes.path(link.a, link.b) is not None

    return list(filter(has_detour, plan.links))


def score(card: Scorecard, name: str, found: list[Moves]) -> None:
    card(f"{name}: links", len(found))
    card(f"{name}: switches spared, in all", sum(moves.spared for moves in found))
    card(f"{name}: stray changes", [sum(m.stray.total() for m in found)] if found else [], 0)
    card(f"{name}: changes on the path", sum(moves.on_path.total() for moves in found))
    if name.endswith("link-down"):
        quick = [moves for moves in found if (moves.healing_ms or 0) <= QUICK_HEALING_MS]
        changes = [sum((m.stray + m.on_path).total() for m in quick)] if quick else []
        card(f"{name}: cuts healed within {QUICK_HEALING_MS} ms", len(quick))
        card(f"{name}: changes after those", changes, 0)


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("networks", nargs="*", default=["Agis", "Chinanet"])
    parser.add_argument("--kinds", default="link-down,link-blackhole")
    parser.add_argument("--part", default="1/1", help="only every Nth link, from the Ith")
    arguments, card = parser.parse_args(), Scorecard()
    first, step = map(int, arguments.part.split("/"))
    for name in arguments.networks:
        with deployed(placed(name, 3, 4)) as session:
            plan = session.plan
            for kind in arguments.kinds.split(","):
                found = []
                for link in with_detour(plan)[first - 1 :: step]:
                    fault = make_fault(plan, kind, [link.a, link.b], SETTINGS.get(kind, {}))
                    found.append(moves := strike(session, fault))
                    if moves.stray or moves.on_path:
                        print(f"  {kind} {fault.target}: {moves}", flush=True)
                score(card, f"{name} {kind}", found)
    return card.status


if __name__ == "__main__":
    sys.exit(main())
