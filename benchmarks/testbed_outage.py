"""Whether an outage is measured truly: none when nothing happens, and what a capture shows.

sudo .venv/bin/python benchmarks/testbed_outage.py [NETWORK ...]
sudo .venv/bin/python benchmarks/testbed_outage.py level [FAULTS]
"""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Sequence

from benchmarks import capture
from benchmarks.testbed_common import Scorecard, deployed, memory_mb, own_memory_mb, placed
from emulation import commands
from emulation.analysis.findings import Measured
from emulation.analysis.silences import NOISE_S
from emulation.faults.catalogue import make_fault
from emulation.faults.fault import Fault, Step, Timeline
from istn.session import Session

SILENCE_S = 0.3
LOAD_PER_S = 500
MOST_KB_A_FAULT = 50
"""Keeping each record of a second would take about ten times as much."""


def in_turn(faults: Sequence[Fault], duration_s: float, every_s: float) -> Timeline:
    steps = tuple(Step(n * every_s, fault, duration_s) for n, fault in enumerate(faults))
    return Timeline("benchmark", steps, len(steps) * every_s)


def nothing_happens(card: Scorecard, session: Session) -> None:
    """A fault that loses nothing, on the first link of every control path in turn."""
    plan = session.plan
    links = sorted({path[:2] for path in plan.master_paths if len(path) > 1})
    faults = [make_fault(plan, "link-degrade", link, {"loss": 0}) for link in links]
    reports = session.do(commands.Play(in_turn(faults, 1, 1)))
    rows = [row for report in reports for row in report.switches]
    outages_ms = [math.inf if row.outage_ms is None else row.outage_ms for row in rows]
    with_outage = [report for report in reports if any(s.lost_control for s in report.switches)]
    card("nothing happens: switches on a fault's path", len({row.switch for row in rows}))
    card("  outage, ms", outages_ms)
    card("  worst outage, ms", max(outages_ms), NOISE_S * 1000)
    card(f"  faults with an outage, of {len(reports)}", len(with_outage))
    card("  those not marked as busy", sum(not report.busy for report in with_outage), 0)
    card("  baseline: worst time to a first answer, ms", max(r.first_answer_ms or 0 for r in rows))
    card("  changes of master", sum(row.master_changes for row in rows), 0)


def known_silence(card: Scorecard, session: Session) -> None:
    """A wire that loses everything for 300 ms, to each of five sites with no other link."""
    plan = session.plan
    leaves = [s for s, links in plan.links_at.items() if len(links) == 1]
    ends = [(s, *plan.links_at[s]) for s in leaves if s not in plan.controllers][:5]
    faults = [make_fault(plan, "link-blackhole", link, {}) for link in ends]
    faults.append(make_fault(plan, "rain-fade", "busiest", {"loss": 100}))
    reports = session.do(commands.Play(in_turn(faults, SILENCE_S, 3)))
    ready_at, errors_ms = session.remote.call(capture.wall_clock_when_ready), []
    for report in reports:
        for row in report.switches:
            heard = capture.answers(session.record.folder, plan, row.switch)
            silence_ms = capture.seen_during(report, ready_at, heard).silence_ms
            outage_ms = math.inf if row.outage_ms is None else row.outage_ms
            errors_ms.append(abs(silence_ms - outage_ms) - (row.interval_ms or 0))
    streams = [stream for report in reports[:-1] for stream in report.streams]
    card("300 ms of silence: switches compared with a capture", len(errors_ms))
    card("  worst difference, less one probe interval, ms", max(errors_ms), 5)
    card(
        "  data gap less its interval, ms",
        [(s.gap_ms or math.inf) - s.interval_ms for s in streams],
    )


def level(card: Scorecard, count: int = 300) -> None:
    """Memory through a long scenario, at one fault a second, under load.

    The launcher holds the result, which has a report for each fault. The sandbox needs no more
    than a little for each period.
    """
    sandbox_mb, launcher_mb = [], []
    with deployed(placed("Agis", 3, 4), load_per_s=(LOAD_PER_S,)) as session:
        fault = make_fault(session.plan, "link-degrade", "busiest", {"loss": 0})
        with session.events() as events:
            playing = session.start(commands.Play(in_turn([fault] * count, 0.5, 1)))
            playing.future.add_done_callback(lambda future: events.close())
            for done, _ in enumerate((each for each in events if isinstance(each, Measured)), 1):
                if done % max(1, count // 5) == 0:
                    sandbox_mb.append(memory_mb(session.remote.agent_pid))
                    launcher_mb.append(own_memory_mb(os.getpid()))
                    card(f"memory of the sandbox after {done} faults, MB", sandbox_mb[-1])
        playing.result()
        saved = sum(file.stat().st_size for file in (session.record.folder / "trace").iterdir())
    # From the second reading to the fourth: caches fill before, and the load stops after.
    for name, found in (("sandbox", sandbox_mb), ("launcher", launcher_mb)):
        growth_kb = 1024 * (found[3] - found[1]) / (2 * max(1, count // 5))
        card(f"growth of the {name}, kB a fault", growth_kb, MOST_KB_A_FAULT)
    card("trace on disk, kB a second", saved / 1000 / count)


def main(*words: str) -> int:
    card = Scorecard()
    if words[:1] == ("level",):
        level(card, *map(int, words[1:]))
        return card.status
    for name in words or ("Agis", "Chinanet"):
        print(name)
        with deployed(placed(name, 3, 4), pcap=True) as session:
            nothing_happens(card, session)
            known_silence(card, session)
    return card.status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
