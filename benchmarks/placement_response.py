"""How near `swap` comes to the least response time, with k = 2 and controllers that serve 500/s.

    python benchmarks/placement_response.py

The baselines are `exact`, and the best placement for average latency with every switch at its
nearest controller. Uneven demands are log-normal. The exit status is 1 if `swap` is ever more
than 1% above a proven optimum.
"""

from __future__ import annotations

import itertools
import math
import random
import statistics
import sys
from dataclasses import replace

import istn

NETWORKS = ("Nsfnet", "Aarnet", "Agis", "Geant")
RATE_PER_S, MS, UTILISATIONS, TARGET_PERCENT = 500, (2, 3, 4), (0.5, 0.7, 0.8), 1


def uneven(network: istn.Network) -> istn.Network:
    chance = random.Random(0)
    nodes = (replace(node, demand=chance.lognormvariate(0, 0.7)) for node in network.nodes)
    return replace(network, nodes=tuple(nodes))


def response_ms(placement: istn.Placement) -> float:
    return placement.metrics.response_time_avg_ms or math.inf


def main() -> int:
    print(
        "| Demands | Problems | Proven | swap is optimal | Worst gap, % | Median time, ms ", end=""
    )
    print("| Nearest saturates |\n|---" + "|--:" * 6 + "|")
    worst = 0.0
    for title, prepared in (("Even", lambda network: network), ("Uneven", uneven)):
        gaps, times_ms, saturated = [], [], 0
        for name, m, utilisation in itertools.product(NETWORKS, MS, UTILISATIONS):
            rates = {
                "load_per_s": utilisation * m * RATE_PER_S,
                "controller_rate_per_s": RATE_PER_S,
            }
            problem, idle = (
                istn.build_problem(prepared(istn.load_network(name)), 2, m, objective=each, **rates)
                for each in ("response-time", "avg-latency")
            )
            found, best = (
                istn.solve(problem),
                istn.solve(problem, algorithm="exact", time_limit_s=5),
            )
            times_ms.append(found.solve_ms)
            saturated += response_ms(istn.solve(idle, algorithm="swap")) == math.inf
            if best.proven_optimal:
                gaps.append(100 * (response_ms(found) / response_ms(best) - 1))
        worst = max(worst, *gaps)
        print(
            f"| {title} | {len(times_ms)} | {len(gaps)} | {sum(gap < 1e-6 for gap in gaps)} "
            f"| {max(gaps):.2f} | {statistics.median(times_ms):.0f} | {saturated} |",
            flush=True,
        )
    return int(worst > TARGET_PERCENT)


if __name__ == "__main__":
    sys.exit(main())
