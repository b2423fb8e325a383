"""Large networks, each beside stock Mininet on the same graph.

sudo .venv/bin/python benchmarks/testbed_scale.py [--no-baseline] [NETWORK ...]
"""

from __future__ import annotations

import sys
from statistics import median

import istn
from benchmarks.stock_mininet import baseline
from benchmarks.testbed_common import Scorecard, deployed, errors_ms, memory_mb, placed, takeovers
from emulation.plan.memory import needed_mb
from placement.model.memory import available_mb

CASES = {
    "TataNld": ("ospf", {"ready_s": 30, "memory_mb": 4096, "error_ms": 1.5, "false": 0}),
    "backbone/europe_nosc": ("static", {}),
}


def measure(card: Scorecard, name: str, with_baseline: bool) -> None:
    routing, most = CASES[name]
    free_mb = available_mb()
    with deployed(placed(name, 5, 8), routing=routing) as session:
        testbed = istn.Testbed(*session)
        plan, before = session.plan, takeovers(session)
        card(f"{name}, {routing}: ready, s", testbed.result["ready_s"], most.get("ready_s"))
        card(
            "memory of the processes, MB",
            memory_mb(session.remote.agent_pid),
            most.get("memory_mb"),
        )
        card("fall in available memory, MB", free_mb - available_mb())
        card("deploy's estimate of that, MB", needed_mb(plan))
        errors = errors_ms(testbed.latency())
        card("error of the median switch, ms", median(errors.values()), most.get("error_ms"))
        card("error of the worst switch, ms", max(errors.values()))
        card("processors busy meanwhile, %", testbed.result["instrument"]["cpu_percent"])
        crash = testbed.inject("controller-crash")
        orphans = [switch for switch in crash.switches if switch.old_master == crash.target]
        card("switches of the crashed controller", len(orphans))
        card("of those, left without a master", sum(not s.new_master for s in orphans), 0)
        card("failover, ms", [s.failover_ms for s in orphans if s.failover_ms])
        card("floor, ms", [s.floor_ms for s in orphans if s.floor_ms])
        changes = takeovers(session) - before
        card(
            "false failovers", changes - sum(bool(s.new_master) for s in orphans), most.get("false")
        )
    if with_baseline:
        for figure, value in baseline(plan).items():
            card(f"stock Mininet: {figure}", value)


if __name__ == "__main__":
    scorecard = Scorecard()
    for network in [word for word in sys.argv[1:] if word != "--no-baseline"] or CASES:
        measure(scorecard, network, "--no-baseline" not in sys.argv)
    sys.exit(scorecard.status)
