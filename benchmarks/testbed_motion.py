"""Iridium over Agis on the testbed.

sudo .venv/bin/python benchmarks/testbed_motion.py [CASE ...] [--routing static] [--duration S]

The cases are `default`, the command as a user types it, and three watches of a whole orbit, each
of ten minutes: `make-before-break`, `break-before-make` and `follow`.
"""

from __future__ import annotations

import argparse
import math
import subprocess
import sys
import tempfile
import time
from statistics import mean, median

import istn
from benchmarks.testbed_common import Scorecard, deployed, errors_ms, memory_mb
from emulation import commands
from emulation.plan.options import MotionOptions
from istn.figures import motion as figures
from istn.figures.aggregates import percentile

WATCHES = {
    "make-before-break": {},
    "break-before-make": {"handover": "break-before-make"},
    "follow": {"assignment": "follow"},
}


def default_run(card: Scorecard) -> None:
    flags = ["--topo", "Agis", "-k", "3", "-m", "4", "--constellation", "iridium"]
    with tempfile.TemporaryDirectory(prefix="istn-benchmark-") as out:
        began = time.monotonic()
        command = [sys.executable, "-m", "istn", "deploy", *flags, "--out", out]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        card("the default run, s", time.monotonic() - began, 150)
        result = istn.load_result(out)
    card("ready, s", result["ready_s"], 20)
    card("handovers", handovers := len(result["motion"]["handovers"]))
    card("handovers short of three", max(0, 3 - handovers), 0)


def watch(card: Scorecard, case: str, routing: str, duration_s: float | None) -> None:
    iridium = istn.load_constellation("iridium")
    problem = istn.build_problem(istn.load_network("Agis"), 3, 4, constellation=iridium)
    how = MotionOptions(duration_s=duration_s or iridium.period_s, after_s=0, **WATCHES[case])
    print(f"\n{case}, {routing}, {how.duration_s:.0f} s of orbit at speed {how.speed:g}")
    with deployed(istn.solve(problem), routing=routing, motion=how) as session:
        card("ready, s", session.record.result.ready_s or math.inf, 20)
        card("memory of the processes, MB", memory_mb(session.remote.agent_pid), 2560)
        still = errors_ms(session.do(commands.MeasureLatency(5)).latency)
        card("baseline, the sky still: error of the median switch, ms", median(still.values()))
        found = session.do(commands.Watch())
    errors = [abs(error) for error in figures.errors_ms(found)]
    card("samples", len(found.samples))
    card("error of the median sample, ms", median(errors), 1)
    card("error of 99% of samples, ms", percentile(errors, 99) or math.inf)
    card("mean round trip, ms", mean(sample.rtt_ms for sample in found.samples))
    card("stretch over the least-delay paths, %", 100 * ((figures.stretch(found) or math.inf) - 1))
    late_ms = [change.late_ms for change in found.link_changes]
    card("link changes", len(late_ms))
    card("lateness of link changes, ms", late_ms)
    card("lateness of 99% of them, ms", percentile(late_ms, 99) or math.inf, 20)
    none = None if how.handover == "break-before-make" else 0
    outages_ms = (handover["outage_ms"] for handover in found.handovers)
    card("handovers", len(found.handovers))
    card(
        "outage of a handover's worst switch, ms",
        (math.inf if o is None else o for o in outages_ms),
    )
    card("datagrams sent across handovers", sum(h["sent"] for h in found.handovers))
    card("datagrams lost", sum(h["lost"] or 0 for h in found.handovers), none)
    card("outages of control at any time", len(found.outages))
    card("unplanned changes of master", sum(not c.planned for c in found.master_changes), none)
    if how.assignment == "follow":
        card("planned changes of master", sum(c.planned for c in found.master_changes))
        card("time that one takes, ms", [c.took_ms or 0 for c in found.master_changes if c.planned])
        card("delay saved over fixed masters, by the model, %", 100 * (figures.gain(found) or 0))
    if found.busy:
        print(f"The machine was busy: {'; '.join(found.busy)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE")
    parser.add_argument("--routing", choices=("ospf", "static"), default="ospf")
    parser.add_argument("--duration", type=float, metavar="S")
    args, scorecard = parser.parse_args(), Scorecard()
    if unknown := set(args.cases) - {"default", *WATCHES}:
        parser.error(f"there is no case {min(unknown)}; use default, {', '.join(WATCHES)}")
    for name in args.cases or ["default", *WATCHES]:
        if name == "default":
            default_run(scorecard)
        else:
            watch(scorecard, name, args.routing, args.duration)
    sys.exit(scorecard.status)
