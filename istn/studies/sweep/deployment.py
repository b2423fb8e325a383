"""Measuring a sweep's placements on the testbed."""

from __future__ import annotations

import contextlib
import statistics
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from emulation.errors import TestbedError
from emulation.faults.catalogue import kind_named
from emulation.plan.options import Options
from emulation.results.motion import Watched
from istn.figures import faults as outcomes
from istn.figures.aggregates import NEVER, median
from istn.figures.catalogue import spread
from istn.figures.responses import responses
from istn.files import free_name
from istn.results.sentences import doubts
from istn.results.types import Run
from istn.session import checked_plan, new_record, running
from istn.setup.machine import require_machine
from istn.studies.experiment import Measurements, carry_out
from istn.studies.sweep.work import Row
from placement import Placement
from topologies.errors import InputError

RUNS = "runs"
FAILED = "the testbed failed"
_NAME_FILES = ("apps", "app_config", "scenario")
_LOCK = Path("/run/istn-sweep.lock")


@dataclass(frozen=True)
class Deployment:
    """A `Measure` that keeps each run under `folder`."""

    options: Options
    measurements: Measurements
    folder: Path = Path()

    def check(self) -> None:
        """A mistyped fault should not wait to fail every row."""
        for text in set(self.measurements.faults) - {"none"}:
            kind_named(text.partition(":")[0].strip().lower())
        if (scenario := self.measurements.scenario) and not Path(scenario).is_file():
            raise InputError(f"there is no scenario file {scenario}; check its path")

    def settings(self) -> dict[str, str]:
        """All that shapes a measurement, as text. A file counts by its content."""

        def checksum(name: str) -> str:
            return (
                f"file {zlib.crc32(Path(name).read_bytes()):08x}" if Path(name).is_file() else name
            )

        same = self.with_paths(checksum)
        return {name: str(v) for name, v in (vars(same.options) | vars(same.measurements)).items()}

    def with_paths(self, moved: Callable[[str], str]) -> Deployment:
        """The same, with each of the user's files at the path that `moved` gives."""

        def changed(part: Any) -> Any:
            given = {name: v for name, v in vars(part).items() if name in _NAME_FILES and v}
            for name, value in given.items():
                given[name] = moved(value) if isinstance(value, str) else tuple(map(moved, value))
            return replace(part, **given)

        return replace(self, options=changed(self.options), measurements=changed(self.measurements))

    def __call__(self, placement: Placement, name: str) -> Row:
        require_machine()
        load_per_s = placement.problem.load_per_s
        options = replace(
            self.options,
            load_per_s=() if load_per_s is None else (load_per_s,),
            controller_rate_per_s=placement.problem.controller_rate_per_s,
        )
        plan = checked_plan(placement, options)
        programme = self.measurements.programme(plan)
        with _machine_to_itself():
            record = new_record(placement, plan, free_name(self.folder / RUNS, name))
            row: Row = {"run": f"{RUNS}/{record.folder.name}"}
            try:
                with running(plan, record) as session:
                    carry_out(session, programme, lambda stage: None)
            except TestbedError as error:
                return row | {"status": f"{FAILED}: {' '.join(str(error).split())}"}
        return row | measured_row(record.result)


@contextlib.contextmanager
def _machine_to_itself() -> Iterator[None]:
    """Wait for the testbed of any other worker or sweep. The kernel frees a dead holder's lock."""
    import fcntl  # Windows, where a cluster's client may run, has none.

    with _LOCK.open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def measured_row(run: Run) -> Row:
    """Counts are totals over all faults. What never came back is infinite, never left out."""
    ground = [row for row in run.latency if run.on_ground(row.switch)]
    measured = [statistics.median(row.rtt_ms) if row.rtt_ms else NEVER for row in ground]
    predicted = [row.predicted_rtt_ms or 0.0 for row in ground]
    row: Row = {
        "measured_rtt_avg_ms": statistics.fmean(measured),
        "predicted_rtt_avg_ms": statistics.fmean(predicted),
        "measured_rtt_max_ms": max(measured),
        "predicted_rtt_max_ms": max(predicted),
        "doubts": " ".join(dict.fromkeys(doubt.heading for doubt in doubts(run))),
    }
    if run.motion:
        row |= _in_motion(run, run.motion)
    if run.load:
        found = responses(run.load[-1].switches)
        row |= {
            "unanswered": found.unanswered,
            "measured_response_avg_ms": found.mean_ms,
            "predicted_response_avg_ms": found.predicted_ms,
            "measured_response_p99_ms": found.p99_ms,
        }
    if not (faults := run.faults):
        return row
    switches = [switch for fault in faults for switch in fault.switches]
    streams = [stream for fault in faults for stream in fault.streams]
    return row | {
        "total_losses": sum(fault.total_loss is not None for fault in faults),
        "never_recovered": sum(len(outcomes.never_recovered(fault)) for fault in faults),
        "dead_streams": sum(len(outcomes.dead_streams(fault)) for fault in faults),
        "down_until_healed": sum(s.until_healed for s in switches)
        + sum(s.until_healed for s in streams),
        "measured_outage_max_ms": spread("outage_ms", faults).worst,
        "measured_failover_ms": spread("failover_ms", faults).median,
        "predicted_failover_ms": median(switch.floor_ms for switch in switches),
        "measured_data_gap_max_ms": spread("data_gap_ms", faults).worst,
    }


def _in_motion(run: Run, motion: Watched) -> Row:
    outages_ms = [each.outage_ms for each in motion.outages]
    gaps_ms = [stream.gap_ms for each in motion.handovers for stream in each["streams"]]
    row: Row = {
        "lost_in_motion": [*outages_ms, *gaps_ms].count(None),
        "measured_motion_outage_max_ms": max(
            (NEVER if ms is None else ms for ms in outages_ms), default=0.0
        ),
    }
    aloft = [sample for sample in motion.samples if not run.on_ground(sample.switch)]
    if aloft:
        row["measured_satellite_rtt_ms"] = statistics.fmean(sample.rtt_ms for sample in aloft)
    if predicted_ms := [s.predicted_rtt_ms for s in aloft if s.predicted_rtt_ms is not None]:
        row["predicted_satellite_rtt_ms"] = statistics.fmean(predicted_ms)
    return row
