"""Placing and scoring under a constellation: the cost of a day, and how good `swap` is.

    python benchmarks/orbits_placement.py [day|quality]

`day` times whole `istn place` processes on Agis with k = 3 and m = 4, for average latency; the
baseline is the same command with the GEO satellite. `quality` compares `swap` with enumeration over
one orbit. The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import itertools
import json
import math
import sys

from placement_scale import measured

import istn

TARGETS = {None: (math.inf, math.inf), "iridium": (5, math.inf), "starlink": (60, 2000)}


def day() -> bool:
    print(
        "| Satellites | Algorithm | Seconds | MB | Satellite, ms | Ground, ms |\n"
        + "|---" * 6
        + "|"
    )
    met = True
    for name, algorithm in itertools.product(TARGETS, ("sapkm", "swap")):
        flags = f"--topo Agis -k 3 -m 4 --objective avg-latency --algorithm {algorithm} --json"
        sky = ("--constellation", name) if name else ()
        output, seconds, megabytes = measured("-m", "istn", "place", *flags.split(), *sky)
        metrics = json.loads(output)["metrics"]
        aloft = f"{metrics['satellite_latency_avg_ms']:.2f}" if name else ""
        print(
            f"| {name or 'GEO'} | {algorithm} | {seconds:.1f} | {megabytes:.0f} | {aloft} "
            f"| {metrics['controller_latency_avg_ms']:.2f} |",
            flush=True,
        )
        met &= seconds <= TARGETS[name][0] and megabytes <= TARGETS[name][1]
    return met


def quality() -> bool:
    gaps: dict[str, list[float]] = {"swap": [], "sapkm": []}
    for name, sky, objective, (k, m) in itertools.product(
        ("Abilene", "Nsfnet"),
        ("iridium", "globalstar"),
        ("avg-latency", "max-latency"),
        ((1, 3), (2, 2), (3, 2)),
    ):
        problem = istn.build_problem(
            istn.load_network(name), k, m, objective=objective, constellation=sky, horizon_s=6000
        )
        best = istn.solve(problem, algorithm="exact")
        for algorithm, found in gaps.items():
            placed = istn.solve(problem, algorithm=algorithm)
            scores = (problem.score(p.gateways, p.controllers) for p in (best, placed))
            found.append(next(scores) - next(scores))
    for algorithm, found in gaps.items():
        print(f"{algorithm}: the optimum in {sum(gap < 1e-4 for gap in found)} of {len(found)}")
    return max(gaps["swap"]) < 1e-4


def main() -> int:
    parts = {"day": day, "quality": quality}
    outcomes = [parts[name]() for name in sys.argv[1:] or parts]
    print("\ntargets met" if all(outcomes) else "\nTARGET MISSED")
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
