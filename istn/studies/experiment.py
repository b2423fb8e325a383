"""The stages of a run from the command line, with their progress on standard error."""

from __future__ import annotations

import math
import signal
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from emulation import commands
from emulation.faults.catalogue import default_faults, parse_fault
from emulation.faults.fault import Fault, Timeline
from emulation.plan.moments import after_the_watch
from emulation.plan.plan import Plan
from istn.display.terminal import err, plain
from istn.results import types
from istn.results.record import Record
from istn.session import Session
from istn.words import fault_title
from topologies.errors import InputError

_FORWARDING_UNCHECKED = (
    "The run does not check that the app forwards packets. "
    "To check, type `pingall` at the prompt that --cli opens."
)


@dataclass(frozen=True)
class Programme:
    """What to measure once the testbed is up."""

    samples: int
    faults: Sequence[Fault] = ()
    timeline: Timeline | None = None
    repeat: int = 1
    notes: Sequence[str] = ()
    latency_only: bool = False
    watch: bool = True
    """Whether to watch a constellation move, before any fault."""


@dataclass(frozen=True, kw_only=True)
class Measurements:
    """A programme in the user's words, which fit any placement."""

    samples: int = commands.SAMPLES
    faults: tuple[str, ...] = ()
    scenario: str | None = None
    repeat: int = 1

    def __post_init__(self) -> None:
        commands.MeasureLatency(self.samples)  # It checks their number.
        if self.repeat < 1:
            raise InputError(f"--repeat is {self.repeat}; give 1 or more")
        if self.scenario and self.faults:
            raise InputError("a scenario brings its own faults; leave out --fault or --scenario")
        if "none" in self.faults and len(self.faults) > 1:
            raise InputError("`--fault none` stands alone; leave it out, or the other faults")

    def programme(self, plan: Plan) -> Programme:
        plan = after_the_watch(plan)
        of_apps = [_FORWARDING_UNCHECKED] if plan.options.apps else []
        if self.scenario:
            from istn.scenario import load_scenario  # YAML is slow to import.

            timeline = load_scenario(self.scenario, plan)
            return Programme(self.samples, timeline=timeline, repeat=self.repeat, notes=of_apps)
        if "none" in self.faults:
            return Programme(self.samples, latency_only=True, notes=of_apps)
        faults, notes = default_faults(plan)
        if self.faults:
            faults, notes = [parse_fault(plan, text) for text in self.faults], []
            if len(plan.controllers) == 1:
                notes.append("With one controller there is nothing to fail over to.")
        return Programme(self.samples, faults, repeat=self.repeat, notes=[*of_apps, *notes])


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


def carry_out(session: Session, programme: Programme, progress: Callable[[str], None]) -> None:
    for stage in (measure_at_rest, watch_sky, load_and_break):
        stage(session, programme, progress)


def measure_at_rest(
    session: Session, programme: Programme, progress: Callable[[str], None]
) -> None:
    record = session.record
    record.save(notes=[*record.result.notes, *programme.notes])
    progress(f"Measuring {programme.samples} echo round trips for each switch")
    session.do(commands.MeasureLatency(programme.samples))
    if not (programme.latency_only or session.plan.options.apps):
        progress("Measuring message processing and path set-up")
        session.do(commands.MeasureControllers())


def watch_sky(session: Session, programme: Programme, progress: Callable[[str], None]) -> None:
    if (motion := session.plan.motion) and programme.watch:
        duration_s = motion.options.duration_s
        real_s = math.ceil(duration_s / motion.options.speed * session.plan.options.factor)
        progress(f"Watching {duration_s:g} s of orbit, which takes {real_s} s")
        session.do(commands.Watch())
    session.do(commands.StartSky())


def load_and_break(session: Session, programme: Programme, progress: Callable[[str], None]) -> None:
    options, names = session.plan.options, session.plan.names
    for per_s in options.load_per_s:
        progress(f"Starting {per_s:g} new flows a second, for {options.load_duration_s:g} s")
        session.do(commands.MeasureLoad(per_s, options.load_duration_s))
    for repeat in range(programme.repeat):
        count = f" ({repeat + 1} of {programme.repeat})" if programme.repeat > 1 else ""
        if timeline := programme.timeline:
            progress(f"Playing {timeline.name}, {timeline.duration_s:g} s{count}")
            session.do(commands.Play(timeline, repeat))
        for fault in programme.faults:
            progress(f"Injecting {fault_title(fault.kind, fault.sites, names)}{count}")
            session.do(commands.Inject(fault, repeat))
            session.do(commands.Heal())


def conclude(record: Record[types.Run], *, as_json: bool = False) -> None:
    """Show what was measured, be it all or a part, and where it is."""
    if as_json:
        print(types.as_json(record.result), end="")
    elif record.result.ready_s is not None:
        # Imported here, so that checking a flag does not load the code of every topic.
        from istn.report.summary import print_summary, print_whereabouts

        print_summary(record.result)
        print_whereabouts(record)
