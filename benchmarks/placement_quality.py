"""How near the optimum `swap` and `sapkm` come, and how fast, beside `exact` and plain NumPy.

    python benchmarks/placement_quality.py paper
    python benchmarks/placement_quality.py wider [--rows 1 2]

Times are `solve_ms`, the search alone. The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import math
import sys
import time
from statistics import mean, median

import placement_plain

from istn.display.progress import solver_silenced
from placement import Placement, Problem, build_problem, solve
from placement.metrics import objective_metric
from placement.model.ground import Model
from placement.model.paths import NS_PER_MS
from topologies import load_network

PAPER = ("Nsfnet", "Aarnet", "ATT", "Agis", "Geant", "Chinanet")
OTHERS = ("Bics", "BtNorthAmerica", "Cesnet201006", "Garr201201", "Janetbackbone", "Renater2010")
# k, m, the bound as a multiple of the lowest reachable latency, and the objective.
WIDER = (
    (3, 4, None, "reliability"),
    (1, 2, None, "reliability"),
    (6, 3, None, "reliability"),
    (5, 8, None, "reliability"),
    (3, 4, 1.0, "reliability"),
    (3, 4, 1.1, "reliability"),
    (5, 6, 1.05, "reliability"),
    (5, 6, 1.25, "reliability"),
    (5, 0, None, "avg-latency"),
    (0, 5, None, "avg-latency"),
    (0, 5, None, "max-latency"),
)
SWAP_GAP, SWAP_SPEED, SAPKM_GAP, SAPKM_SPEED = 0.02, 10, 1.5, 4


def optimum(problem: Problem) -> Placement:
    with solver_silenced():
        best = solve(problem, algorithm="exact")
    if not best.proven_optimal:
        sys.exit(f"no proof for {problem.network.name}, {problem}")
    return best


def gap_percent(placement: Placement, best: Placement) -> float:
    metric = objective_metric(best.objective, best.problem.m)
    return 100 * abs(1 - getattr(placement.metrics, metric) / getattr(best.metrics, metric))


def plain_ms(placement: Placement) -> float:
    """The time that the plain transcription takes to find the same placement."""
    model, index = Model(placement.problem), placement.network.index
    tables = model.delay_ns, model.reliability, model.uplink
    bound_ns = (placement.latency_bound_ms or math.inf) * NS_PER_MS
    started = time.perf_counter()
    found = placement_plain.sapkm(*tables, model.k, model.m, bound_ns, placement.seed)
    elapsed_ms = (time.perf_counter() - started) * 1000
    if found != tuple([index[s] for s in r] for r in (placement.gateways, placement.controllers)):
        sys.exit(f"the plain transcription disagrees on {placement.network.name}")
    return elapsed_ms


def paper() -> bool:
    print("| Network | exact ms | swap gap % | swap ms | exact ÷ swap ", end="")
    print("| SAPKM gap % | SAPKM ms | plain ms | plain ÷ SAPKM |\n" + "|---" * 9 + "|")
    runs: dict[str, list[tuple[float, ...]]] = {}
    for name in PAPER:
        network = load_network(name)
        for seed in range(20):
            problem = build_problem(network, 3, 4, seed=seed)
            best = optimum(problem)
            swap, sapkm = (solve(problem, algorithm=a) for a in ("swap", "sapkm"))
            row = best.solve_ms, gap_percent(swap, best), swap.solve_ms
            row += gap_percent(sapkm, best), sapkm.solve_ms, plain_ms(sapkm)
            runs.setdefault(name, []).append(row)
    runs["All"] = [row for rows in runs.values() for row in rows]
    for name, rows in runs.items():
        summaries = median, mean, median, mean, median, median
        exact, swap_gap, swap_ms, gap, ms, plain = (
            summary(column)
            for summary, column in zip(summaries, zip(*rows, strict=True), strict=True)
        )
        print(
            f"| {name} | {exact:.1f} | {swap_gap:.4f} | {swap_ms:.2f} | {exact / swap_ms:.0f} "
            f"| {gap:.2f} | {ms:.2f} | {plain:.1f} | {plain / ms:.1f} |"
        )
    swap_met = swap_gap <= SWAP_GAP and exact / swap_ms >= SWAP_SPEED
    return swap_met and gap <= SAPKM_GAP and plain / ms >= SAPKM_SPEED


def wider(rows: list[int]) -> bool:
    print("| k | m | Bound | Objective | Mean gap % | Worst gap % | exact ms | swap ms | Ratio |")
    print("|---" * 9 + "|")
    met, networks = True, [load_network(name) for name in OTHERS]
    for k, m, tightness, objective in (WIDER[row - 1] for row in rows):
        runs = []
        for network in networks:
            bound_ms = None
            if tightness:
                nearest = optimum(build_problem(network, k, 0, latency_bound_ms=math.inf))
                bound_ms = tightness * nearest.metrics.gateway_latency_avg_ms
            for seed in range(4):
                options = {"objective": objective, "latency_bound_ms": bound_ms, "seed": seed}
                problem = build_problem(network, k, m, **options)
                best, swap = optimum(problem), solve(problem, algorithm="swap")
                runs.append((gap_percent(swap, best), best.solve_ms, swap.solve_ms))
        gaps, exact, swap_ms = zip(*runs, strict=True)
        ratio = median(exact) / median(swap_ms)
        print(
            f"| {k} | {m} | {f'{tightness} × lowest' if tightness else 'default'} | {objective} "
            f"| {mean(gaps):.4f} | {max(gaps):.3f} | {median(exact):.0f} | {median(swap_ms):.1f} "
            f"| {ratio:.0f} |",
            flush=True,
        )
        # The speed target is for the paper's problem; the other objectives are easier to prove.
        met &= mean(gaps) <= SWAP_GAP and (ratio >= SWAP_SPEED or objective != "reliability")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("set", choices=["paper", "wider"])
    everything = range(1, len(WIDER) + 1)
    parser.add_argument("--rows", type=int, nargs="+", choices=everything, default=everything)
    args = parser.parse_args()
    met = paper() if args.set == "paper" else wider(args.rows)
    print("\ntargets met" if met else "\nTARGET MISSED")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
