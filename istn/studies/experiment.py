"""The stages of a run from the command line, with their progress on standard error."""

from __future__ import annotations

import signal
import time
from collections.abc import Sequence
from dataclasses import dataclass

from emulation.faults.fault import Fault, Timeline
from emulation.measure.rfc8456 import measure_controllers
from istn.display.summary import print_summary, print_whereabouts
from istn.display.terminal import err, plain
from istn.results import types
from istn.results.record import Record
from istn.results.sentences import fault_title
from istn.session import Session


@dataclass(frozen=True)
class Programme:
    """What to measure once the testbed is up."""

    samples: int
    faults: Sequence[Fault] = ()
    timeline: Timeline | None = None
    repeat: int = 1
    notes: Sequence[str] = ()
    latency_only: bool = False


class Progress:
    def __init__(self) -> None:
        self._began = time.monotonic()

    def __call__(self, stage: str) -> None:
        line = f"[{time.monotonic() - self._began:5.1f} s] {plain(stage)}"
        err.print(line, style="dim", soft_wrap=True)


def interrupt_on_signals() -> None:
    """Treat `kill` and a closed terminal as Ctrl-C, so that the result says why it is partial."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, signal.default_int_handler)


def carry_out(session: Session, programme: Programme, progress: Progress) -> None:
    record, names = session.record, session.plan.network.names
    record.save(notes=[*record.result.notes, *programme.notes])
    progress(f"Measuring {programme.samples} echo round trips for each switch")
    session.latency(programme.samples)
    if not (programme.latency_only or session.plan.options.apps):
        progress("Measuring message processing and path set-up")
        seed = record.result.placement.seed
        record.save(rfc8456_adapted=session.remote.call(measure_controllers, seed))
    for repeat in range(programme.repeat):
        count = f" ({repeat + 1} of {programme.repeat})" if programme.repeat > 1 else ""
        if timeline := programme.timeline:
            progress(f"Playing {timeline.name}, {timeline.duration_s:g} s{count}")
            session.play(timeline, repeat)
        for fault in programme.faults:
            progress(f"Injecting {fault_title(fault.kind, fault.sites, names)}{count}")
            session.inject_and_heal(fault, repeat)


def conclude(record: Record[types.Run], *, as_json: bool = False) -> None:
    """Show what was measured, be it all or a part, and where it is."""
    if as_json:
        print(types.as_json(record.result), end="")
    elif record.result.ready_s is not None:
        print_summary(record.result)
        print_whereabouts(record)
