"""Speed and memory of `istn sweep`, and what scoring a candidate costs a user's algorithm.

    python benchmarks/sweep.py

A sweep's time is for the whole command, with its proofs of the optimum, plots and report. Its
memory is the peak of all its processes together. The baseline is a plain loop over `solve`. The
exit status is 1 if a target is missed. It needs psutil, which comes with Dask.
"""

from __future__ import annotations

import csv
import itertools
import random
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path
from typing import NamedTuple

import psutil

import istn

NETWORKS = ("Nsfnet", "Aarnet", "ATT", "Agis", "Geant", "Chinanet")
K, MS, ALGORITHMS = 3, range(1, 6), ("sapkm", "swap")
SEEDS = 167  # 10,020 placements.
TARGET_S, TARGET_SPEED_UP, TARGET_GROWTH, TARGET_SCORE_US = 60, 1.7, 1.1, 20


class Swept(NamedTuple):
    seconds: float
    megabytes: float
    rows: list[dict[str, str]]


def swept(seeds: int, jobs: int) -> Swept:
    with tempfile.TemporaryDirectory() as folder:
        flags = f"--topo {','.join(NETWORKS)} -k {K} -m {MS[0]}..{MS[-1]} --seeds 0..{seeds - 1} "
        flags += f"--algorithms {','.join(ALGORITHMS)} --jobs {jobs}"
        command = [sys.executable, "-m", "istn", "sweep", *flags.split(), "--out", folder]
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            try:
                family = process, *process.children(recursive=True)
                peak = max(peak, sum(each.memory_info().rss for each in family))
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.2)
        seconds = time.perf_counter() - started
        if process.returncode:
            sys.exit(f"istn sweep {flags} failed")
        with (Path(folder) / "sweep.csv").open(newline="") as file:
            rows = [row | {"solve_ms": ""} for row in csv.DictReader(file)]
    print(
        f"| sweep, --jobs {jobs} | {len(rows):,} | {seconds:.1f} | {peak / 1e6:.0f} |", flush=True
    )
    return Swept(seconds, peak / 1e6, rows)


def plain_loop(seeds: int) -> None:
    networks, started = list(map(istn.load_network, NETWORKS)), time.perf_counter()
    for seed, network, m in itertools.product(range(seeds), networks, MS):
        problem = istn.build_problem(network, K, m, seed=seed)
        for algorithm in ALGORITHMS:
            istn.solve(problem, algorithm=algorithm)
    count = seeds * len(networks) * len(MS) * len(ALGORITHMS)
    print(f"| a loop over solve | {count:,} | {time.perf_counter() - started:.1f} | |", flush=True)


def score_us() -> float:
    """The mean over feasible candidates, which cost the most."""
    problem, chance = istn.build_problem(istn.load_network("Chinanet"), 3, 4), random.Random(0)
    draws = (chance.sample(problem.sites, 7) for _ in range(4000))
    candidates = [(d[:3], d[3:]) for d in draws if problem.score(d[:3], d[3:]) > 0]
    seconds = timeit.repeat(lambda: [problem.score(*c) for c in candidates], number=1, repeat=7)
    return 1e6 * sorted(seconds)[3] / len(candidates)


def main() -> int:
    print("| Run | Placements | Seconds | MB |\n|---|--:|--:|--:|")
    plain_loop(SEEDS // 10 + 1)
    small, two, one = swept(SEEDS // 10 + 1, 2), swept(SEEDS, 2), swept(SEEDS, 1)
    speed_up, growth = one.seconds / two.seconds, two.megabytes / small.megabytes
    scoring_us = score_us()
    targets = {
        f"two cores take {two.seconds:.1f} s": two.seconds < TARGET_S,
        f"two cores are {speed_up:.2f} times as fast as one": speed_up >= TARGET_SPEED_UP,
        f"ten times the rows take {growth:.2f} times the memory": growth <= TARGET_GROWTH,
        "the rows do not depend on --jobs": one.rows == two.rows,
        f"scoring a candidate on Chinanet takes {scoring_us:.1f} µs": scoring_us < TARGET_SCORE_US,
    }
    print("", *(f"{'met' if met else 'MISSED'}: {text}" for text, met in targets.items()), sep="\n")
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
