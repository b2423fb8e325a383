"""Time and memory of `istn place` as the network grows, with k = 10 and m = 20.

    python benchmarks/placement_scale.py [NETWORK ...]

Each figure is for a whole process: imports, loading, path tables, search and metrics. The baseline
is a process that only loads the network. The exit status is 1 if the target is missed.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time

TARGET, TARGET_S, TARGET_MB = "backbone/eastern_nosc", 10, 500
NETWORKS = ("TataNld", "backbone/europe_nosc", TARGET, "backbone/eurasia", "backbone/world")
LOAD_ONLY = "import sys, placement, topologies; topologies.load_network(sys.argv[1])"


def measured(*arguments: str) -> tuple[bytes, float, float]:
    """The output, seconds and peak megabytes of Python with these arguments."""
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(arguments)} failed")
    return output, time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6


def main() -> int:
    print("| Network | Nodes | Run | Seconds | MB | Search, s | Reliability |\n" + "|---" * 7 + "|")
    met = True
    for name in sys.argv[1:] or NETWORKS:
        _, seconds, megabytes = measured("-c", LOAD_ONLY, name)
        print(f"| {name} | | load only | {seconds:.1f} | {megabytes:.0f} | | |")
        for algorithm in ("sapkm", "swap"):
            flags = "--topo", name, "-k", "10", "-m", "20", "--algorithm", algorithm, "--json"
            output, seconds, megabytes = measured("-m", "istn", "place", *flags)
            placed = json.loads(output)
            print(
                f"| | {len(placed['topology']['nodes'])} | {algorithm} | {seconds:.1f} "
                f"| {megabytes:.0f} | {placed['solve_ms'] / 1000:.2f} "
                f"| {placed['metrics']['reliability']:.4f} |",
                flush=True,
            )
            met &= name != TARGET or (seconds <= TARGET_S and megabytes <= TARGET_MB)
    print("\ntarget met" if met else "\nTARGET MISSED")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
