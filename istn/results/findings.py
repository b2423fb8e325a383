"""Puts what the analysis of a trace finds into a run's result. A replay does it the same way."""

from __future__ import annotations

import bisect
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

from emulation.analysis.findings import Finding, Measured, PeriodsFrom
from emulation.results import FaultReport, LatencyRound
from emulation.results.load import LoadRound
from emulation.results.motion import Watched
from emulation.trace import marks
from istn.results.record import Edit
from istn.results.types import Run
from istn.results.validation import validation_of


class Findings:
    def __init__(self) -> None:
        self._faults: dict[int, FaultReport] = {}
        self._healed_early: dict[int, float] = {}
        """Faults that were healed while they were still being measured."""
        self._watches: dict[int, Watched] = {}

    def edits(self, run: Run, finding: Finding) -> Iterator[Edit]:
        match finding:
            case PeriodsFrom():
                yield Edit({}, "periods", finding.first, finding.periods)
            case Measured(value=LatencyRound() as found):
                healthy = {"latency": found.latency, "instrument": found.instrument}
                fields_ = {} if found.faults else healthy
                yield Edit(fields_, "latency_rounds", len(run.latency_rounds), [found])
            case Measured(value=LoadRound() as found):
                yield Edit({}, "load", len(run.load), [found])
            case Measured(value=Watched() as found):
                self._watches[finding.number] = found
                yield Edit({"motion": _joined(list(self._watches.values()))})
            case Measured(value=FaultReport() as found):
                # A report comes when its silences have ended, which may be after a later fault's.
                if finding.number in self._healed_early:
                    found = replace(found, restored_s=self._healed_early[finding.number])
                else:
                    self._faults[finding.number] = found
                place = bisect.bisect_right(run.faults, found.at_s, key=lambda each: each.at_s)
                yield Edit({}, "faults", place, [found, *run.faults[place:]])
            case marks.Restored():
                yield from self._restored(run, finding)
            case marks.Benchmarked():
                yield Edit({"rfc8456_adapted": finding.found})
            case marks.Tried():
                trials = [*(run.validation.trials if run.validation else ()), finding.found]
                routing, reliability = run.environment["routing"], run.placement.metrics.reliability
                yield Edit({"validation": validation_of(trials, routing, reliability or 0.0)})

    def _restored(self, run: Run, mark: marks.Restored) -> Iterator[Edit]:
        """Of two healings of one fault that overlap, the first counts."""
        self._healed_early = dict.fromkeys(mark.faults, mark.after_s) | self._healed_early
        for report in filter(None, [self._faults.pop(number, None) for number in mark.faults]):
            place = next(n for n in reversed(range(len(run.faults))) if run.faults[n] is report)
            healed = replace(report, restored_s=mark.after_s)
            yield Edit({}, "faults", place, [healed, *run.faults[place + 1 :]])


def _joined(watches: list[Watched]) -> Watched:
    """Several watches as one."""
    first, last = watches[0], watches[-1]
    lists: dict[str, Any] = {
        field.name: [item for watch in watches for item in getattr(watch, field.name)]
        for field in fields(Watched)
        if isinstance(getattr(first, field.name), list)
    }

    def worst(name: str) -> float | None:
        return max((ms for w in watches if (ms := getattr(w, name)) is not None), default=None)

    lists["busy"] = list(dict.fromkeys(lists["busy"]))
    watched_s = sum(watch.end_s - watch.start_s for watch in watches)
    return replace(
        first,
        **lists,
        end_s=last.end_s,
        unwatched_s=round(max(0.0, last.end_s - first.start_s - watched_s), 3),
        echoes=sum(watch.echoes for watch in watches),
        rtt_max_ms=worst("rtt_max_ms"),
        delays_late_p99_ms=worst("delays_late_p99_ms"),
    )
