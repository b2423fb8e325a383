"""Start-up, memory and latency error on Agis, in turns with stock Mininet on the same graph.

sudo .venv/bin/python benchmarks/testbed_latency.py [RUNS]
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from statistics import median

import numpy as np

import istn
from benchmarks.stock_mininet import baseline
from benchmarks.testbed_common import Scorecard, deployed, errors_ms, memory_mb, placed
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from emulation.sandbox.processes import wait_until


def under_iperf(testbed: istn.Testbed) -> tuple[float, float]:
    """The median error while one TCP flow crosses the country, and the flow's Mbit/s."""
    testbed.run("Seattle", ["sh", "-c", "iperf -s >/dev/null 2>&1 & sleep 0.3"], host=True)
    log, address = testbed.folder / "iperf.csv", testbed.host_address("Seattle")
    client = 'iperf -c "$0" -t 7 -y C >"$1" 2>&1 & sleep 1'
    testbed.run("Miami", ["sh", "-c", client, address, str(log)], host=True)
    error_ms = median(errors_ms(testbed.latency()).values())
    wait_until(log.read_text, 60, 0.2)
    return error_ms, float(log.read_text().splitlines()[-1].split(",")[8]) / 1e6


def one_run(placement: istn.Placement) -> dict[str, float]:
    with deployed(placement) as session:
        testbed = istn.Testbed(*session)
        rows = testbed.latency()
        result, errors = testbed.result, errors_ms(rows)
        samples = [rtt - (row.predicted_rtt_ms or 0) for row in rows for rtt in row.rtt_ms]
        figures = {
            "ready_s": result["ready_s"],
            "memory_mb": memory_mb(session.remote.agent_pid),
            "error": median(errors.values()),
            "zero_hop": result["instrument"]["zero_hop_rtt_ms"],
            "satellite": errors["sat"],
            "worst": max(errors.values()),
            "p99": float(np.percentile(samples, 99)),
        }
        figures["iperf_error"], figures["iperf_mbps"] = under_iperf(testbed)
        stopping = time.monotonic()
        session.remote.close()
        figures["gone_s"] = time.monotonic() - stopping
    return figures


def default_run_s() -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "istn", "deploy", "--topo", "Agis", "-k", "3", "-m", "4"]
        began = time.monotonic()
        subprocess.run([*command, "--out", folder], check=True, capture_output=True)
        return time.monotonic() - began


def main(runs: int = 5) -> int:
    placement, card = placed("Agis", 3, 4), Scorecard()
    pairs = [(baseline(make_plan(placement, Options())), one_run(placement)) for _ in range(runs)]
    stock, ours = (
        {key: [run[key] for run in side] for key in side[0]} for side in zip(*pairs, strict=True)
    )
    card("stock Mininet: ready, s", stock["ready_s"])
    card("stock Mininet: gone, s", stock["gone_s"])
    card("stock Mininet: memory, MB", stock["memory_mb"])
    card("stock Mininet: round trip over loopback, ms", stock["rtt_ms"])
    card("ready, s", ours["ready_s"], 1.5 * median(stock["ready_s"]))
    card("gone, s", ours["gone_s"], 1)
    card("memory, MB", ours["memory_mb"], 1024)
    card("whole default run, s", default_run_s(), 45)
    card("error of the median switch, ms", ours["error"], 0.5)
    card("round trip at zero hops, ms", ours["zero_hop"])
    card("error beyond that, ms", np.subtract(ours["error"], ours["zero_hop"]), 0.15)
    card("error of the satellite, ms", ours["satellite"], 1)
    card("error of the worst switch, ms", ours["worst"], 2)
    card("99th percentile of the samples' error, ms", ours["p99"], 3)
    card("iperf flow, Mbit/s", ours["iperf_mbps"])
    card(
        "move of the median under it, ms", abs(np.subtract(ours["iperf_error"], ours["error"])), 0.5
    )
    return card.status


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
