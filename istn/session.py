"""A running testbed and its record. The commands and the Python API are both built on this."""

from __future__ import annotations

import contextlib
import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from emulation.errors import TestbedError
from emulation.faults.fault import Fault, Timeline
from emulation.measure import episodes, motion
from emulation.measure.instrument import watched_latency
from emulation.measure.load import measure_load
from emulation.measure.settling import settle
from emulation.network import mover, queries
from emulation.network.build import build
from emulation.network.emulation import Emulation
from emulation.network.troubles import read_troubles
from emulation.plan.load import require_load
from emulation.plan.memory import require_memory, require_room_for_sky
from emulation.plan.options import Options, require_load_duration
from emulation.plan.plan import Plan
from emulation.plan.planner import make_plan
from emulation.results import FaultReport, Latency, LatencyRound
from emulation.results.load import LoadRound
from emulation.results.motion import Watched
from emulation.sandbox.remote import Remote
from istn.apps.prepare import prepare, visible
from istn.apps.troubles import error_text, renewed_notes
from istn.display.terminal import warn
from istn.files import new_folder, replace_own
from istn.report import render_report
from istn.results.motion import joined
from istn.results.record import Record, ResultT
from istn.results.repeats import with_repeats
from istn.results.scenarios import stored
from istn.results.types import Run
from istn.versions import software_versions
from placement import Placement
from placement.model.queueing import require_rate
from placement.result import stored_form
from topologies.errors import InputError

SAMPLES = 30
MAX_SAMPLES = 10_000
_SAVE_MOTION_EVERY_S = 30.0


class Session(NamedTuple):
    """Whatever is measured through it is saved in the record."""

    plan: Plan
    remote: Remote
    record: Record[Run]

    def latency(self, samples: int = SAMPLES) -> list[Latency]:
        require_samples(samples)
        found: LatencyRound = self.remote.call(watched_latency, samples)
        self.keep_latency(found)
        return list(found.latency)

    def keep_latency(self, found: LatencyRound) -> None:
        healthy = {"latency": found.latency, "instrument": found.instrument}
        self.record.add("latency_rounds", found, **({} if found.faults else healthy))
        self.look_at_apps()

    def load(self, per_s: float, duration_s: float) -> LoadRound:
        require_rate("the load", per_s)
        require_load_duration(duration_s)
        require_load(self.plan, per_s, duration_s)
        found: LoadRound = self.remote.call(measure_load, per_s, duration_s)
        self.record.add("load", found)
        self.look_at_apps()
        return found

    def set_in_motion(self) -> None:
        """Start the satellites, if there are any that move and they are still waiting."""
        self.remote.call(mover.set_in_motion)

    def watch(self, duration_s: float | None = None) -> Watched:
        """Return this watch alone. The result's `motion` holds every watch."""
        record, earlier, found = self.record, self.record.result.motion, None
        saved_at = -math.inf
        try:
            for part in self.remote.stream(motion.watch, duration_s):
                found = joined(found, part)
                record.result = replace(record.result, motion=joined(earlier, found))
                if time.monotonic() > saved_at + _SAVE_MOTION_EVERY_S:
                    saved_at = time.monotonic()
                    record.save()
        finally:
            record.save()
        self.look_at_apps()
        assert found
        return found

    def inject(self, fault: Fault, repeat: int = 0) -> FaultReport:
        report: FaultReport = replace(self.remote.call(episodes.inject, fault), repeat=repeat)
        self.record.add("faults", report)
        self.look_at_apps()
        return report

    def heal(self, fault: Fault | None = None) -> float | None:
        seconds: float | None = self.remote.call(episodes.heal, fault)
        return seconds

    def inject_and_heal(self, fault: Fault, repeat: int = 0) -> FaultReport:
        report = replace(self.inject(fault, repeat), restored_s=self.heal())
        self.record.put("faults", len(self.record.result.faults) - 1, [report])
        return report

    def play(self, timeline: Timeline, repeat: int = 0) -> list[FaultReport]:
        record, start = self.record, len(self.record.result.faults)
        if (scenario := stored(timeline)) != record.result.scenario:
            record.save(scenario=scenario)
        for report in self.remote.stream(episodes.play, timeline):
            record.add("faults", replace(report, repeat=repeat))
        # A report comes when its silences have ended, which may be after a later fault's.
        reports = sorted(record.result.faults[start:], key=lambda report: report.at_s)
        record.put("faults", start, reports)
        return reports

    def look_at_apps(self) -> None:
        """Save what has gone wrong in users' apps. It is read from outside, even in mid-call."""
        inside = Path(f"/proc/{self.remote.agent_pid}/root")
        if self.plan.options.apps and (found := read_troubles(self.plan, inside)):
            result = self.record.result
            notes = renewed_notes(result.notes, self.plan, found)
            if (found.errors, notes) != (result.app_errors, result.notes):
                self.record.save(app_errors=found.errors, notes=notes)


def require_samples(samples: int) -> None:
    if not 1 <= samples <= MAX_SAMPLES:
        raise InputError(f"cannot take {samples} samples a switch; give 1 to {MAX_SAMPLES:,}")


def checked_plan(placement: Placement, options: Options) -> Plan:
    """The plan, once it is known that this machine can run it."""
    require_room_for_sky(placement.problem, options)
    plan = make_plan(placement, options)
    require_memory(plan)
    for per_s in options.load_per_s:
        require_load(plan, per_s, options.load_duration_s)
    options, notes = prepare(options)
    return replace(plan, options=options, notes=(*plan.notes, *notes))


def new_record(
    placement: Placement, plan: Plan, out: str | Path | None, argv: Sequence[str] = ()
) -> Record[Run]:
    visible(Path(out or "."))
    run = Run(
        placement=stored_form(placement),
        environment=plan.options.stored(moving=plan.motion is not None),
        ready_s=None,
        notes=list(plan.notes),
        latency=[],
        faults=[],
    )
    return Record(new_folder(out, plan.network.name), run, argv)


def write_report(record: Record[ResultT]) -> Path:
    page = record.folder / "report.html"
    replace_own(page, render_report(record.result))
    return page


@contextlib.contextmanager
def reported(record: Record[ResultT]) -> Iterator[None]:
    """Mark the result whole if the block ends well, or say why it is partial; then report it."""
    try:
        yield
    except BaseException as error:
        interrupted = isinstance(error, KeyboardInterrupt)
        with contextlib.suppress(InputError):  # A full disk must not hide why the run ended.
            record.save(error="interrupted" if interrupted else str(error) or repr(error))
            record.report = write_report(record)
        raise
    record.save(partial=False)
    record.report = write_report(record)


@contextlib.contextmanager
def _watching_apps(session: Session) -> Iterator[None]:
    try:
        yield
    finally:
        session.look_at_apps()
        for error in session.record.result.app_errors:
            warn(error_text(session.plan, error, session.record.folder))


@contextlib.contextmanager
def running(
    plan: Plan, record: Record[Run], progress: Callable[[str], None] = lambda stage: None
) -> Iterator[Session]:
    began = time.monotonic()
    folder = record.folder.resolve()
    with (
        reported(record),
        contextlib.closing(Remote(partial(Emulation, plan, folder), folder / "logs")) as remote,
        _watching_apps(Session(plan, remote, record)),
    ):
        for stage in itertools.chain(plan.notes, remote.stream(build)):
            progress(stage)
        ready_s = round(remote.call(getattr, "ready_at") - began, 3)
        environment = record.result.environment | remote.call(queries.environment)
        environment["versions"] |= software_versions(plan.options.ryu_python)
        notes = [*record.result.notes, *remote.call(queries.notes)]
        record.save(ready_s=ready_s, environment=environment, notes=notes)
        progress("Waiting for standbys and the data plane")
        remote.call(settle)
        try:
            yield Session(plan, remote, record)
        finally:
            record.result = with_repeats(record.result)
        with contextlib.suppress(TestbedError):  # It has ended, and the caller has seen that.
            later = [note for note in remote.call(queries.last_notes) if note not in notes]
            record.save(notes=[*record.result.notes, *later])
