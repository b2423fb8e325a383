"""Whether the recorder and the analysis keep their memory level through a day. It needs no root.

.venv/bin/python benchmarks/trace_day.py [HOURS]

The day is made up, and passes in minutes: on Agis, every switch answers four echoes a second, and
every ten minutes a cut silences one of them. The baseline is the memory that the records would
take if they were kept. `testbed_outage.py level` measures a real testbed, for a shorter time.
"""

from __future__ import annotations

import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.testbed_common import Scorecard, placed
from emulation.analysis.findings import Analysis, Measured
from emulation.faults.catalogue import make_fault
from emulation.plan.options import Options
from emulation.plan.plan import Plan
from emulation.plan.planner import make_plan
from emulation.trace import marks
from emulation.trace.recorder import Recorder
from emulation.trace.records import Request

INTERVAL_S, FAULT_EVERY_S, FAULT_S = 0.25, 600, 2
MOST_SHARE = 0.01
"""Of the baseline. Each period keeps its totals, so some growth is needed."""


class MadeUpDay(Recorder):
    def __init__(self, plan: Plan, folder: Path) -> None:
        super().__init__(folder)
        self._plan, self.second = plan, 0
        self._fault = make_fault(plan, "link-down", "busiest", {})
        self.begin(0.0, [])
        self.sources = [self._echoes]
        self.mark(marks.Ready(0.0, INTERVAL_S))

    def time(self, moment: float | None = None) -> float:
        return self.second + 1.0

    def _echoes(self) -> Iterator[Request]:
        cut = 1 <= self.second % FAULT_EVERY_S <= FAULT_S
        for site in self._plan.sites.values():
            for turn in range(round(1 / INTERVAL_S)):
                at = self.second + turn * INTERVAL_S
                yield (sent := Request(site.master, site.id, "echo", at, INTERVAL_S))
                if not (cut and site.id == self._fault.sites[0]):
                    yield sent._replace(answered_at=at + 0.01, as_master=True)

    def next_second(self) -> None:
        number, into_s = divmod(self.second, FAULT_EVERY_S)
        at = float(self.second)
        if into_s == 0:
            self.mark(marks.FaultArmed(at, number, self._fault))
        elif into_s == 1:
            self.mark(marks.Changed(at, at, {number: self._fault}))
        elif into_s == 1 + FAULT_S:
            self.mark(marks.Changed(at, at, {}, (number,)))
        elif into_s == 2 + FAULT_S:
            self.mark(marks.Ended(at, number))


def private_mb() -> float:
    """Without the libraries, whose share changes as other programs come and go."""
    return int(re.findall(r"RssAnon:\s+(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def main(hours: str = "24") -> int:
    card, plan = Scorecard(), make_plan(placed("Agis", 3, 4), Options())
    analysis, hourly_mb, records, outages = Analysis(plan), [], 0, 0
    with tempfile.TemporaryDirectory(prefix="istn-benchmark-") as scratch:
        day = MadeUpDay(plan, Path(scratch))
        for day.second in range(3600 * int(hours)):
            day.next_second()
            batch = day.collect()
            records += len(batch.requests)
            reports = (each.value for each in analysis.add(batch) if isinstance(each, Measured))
            outages += sum(row.lost_control for report in reports for row in report.switches)
            if day.second % 30 == 0:
                analysis.so_far()
            if day.second % 3600 == 3599:
                hourly_mb.append(private_mb())
        saved_mb = sum(file.stat().st_size for file in Path(scratch).rglob("*.gz")) / 2**20
    card("cuts whose outage was not found", 3600 * int(hours) // FAULT_EVERY_S - outages, 0)
    kept_mb = records * sys.getsizeof(batch.requests[0]) / 2**20
    card("growth after the first hour, MB", max(hourly_mb) - hourly_mb[0], MOST_SHARE * kept_mb)
    card("  baseline: the records, if kept, MB", kept_mb)
    card("trace on disk, MB", saved_mb)
    return card.status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
