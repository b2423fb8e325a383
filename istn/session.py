"""The one entrance to a running testbed, for commands, the Python API and the prompt.

Commands go in as data, and may overlap. Figures come back as events, and are saved as they come.
"""

from __future__ import annotations

import contextlib
import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from emulation.commands import Command, Finish, Play
from emulation.measure.observer import Update
from emulation.network.troubles import read_troubles
from emulation.orchestrator import Built, Orchestrator
from emulation.plan.load import require_load
from emulation.plan.memory import require_memory, require_room_for_sky
from emulation.plan.options import Options
from emulation.plan.plan import Plan
from emulation.plan.planner import make_plan
from emulation.sandbox.remote import Call, Remote, SandboxEnded
from emulation.trace.marks import Mark
from istn.apps.news import AppNews, looking
from istn.apps.prepare import prepare, visible
from istn.apps.troubles import renewed_notes
from istn.display.terminal import warn
from istn.events import EventStream
from istn.files import replace_own
from istn.report import render_report
from istn.results.findings import Findings
from istn.results.record import Record, ResultT
from istn.results.repeats import with_repeats
from istn.results.retry import run_folder
from istn.results.scenarios import stored
from istn.results.types import Run
from istn.versions import software_versions
from placement import Placement
from placement.result import stored_form
from topologies.errors import InputError, IstnError

T = TypeVar("T")

_HURRY_S = 10.0
"""How long an interrupted run waits for its last figures. Its trace has them in any case."""


class Stopped(KeyboardInterrupt):
    """The live page asked for the end. It is handled as Ctrl-C is, but is no failure."""


class Session(NamedTuple):
    plan: Plan
    remote: Remote
    record: Record[Run]
    app_news: AppNews | None = None

    def start(self, command: Command[T]) -> Call[T]:
        """Return at once. It runs beside any other command, and can be cancelled."""
        if isinstance(command, Play) and stored(command.timeline) != self.record.result.scenario:
            self.record.save(scenario=stored(command.timeline))
        return self.remote.start(Orchestrator.perform, command)

    def do(self, command: Command[T]) -> T:
        """Return its answer, once what it measured is in the record."""
        answer = self.start(command).result()
        self.look_at_apps()
        return answer

    @contextlib.contextmanager
    def events(self) -> Iterator[EventStream]:
        """From now until the block, or the testbed, ends."""
        stream = EventStream()

        def pass_on(update: Update) -> None:
            figures = (found for found in update.found if not isinstance(found, Mark))
            stream.put([*update.happened, *filter(None, [update.seen]), *figures])

        self.remote.listeners.append(pass_on)
        self.remote.ended.add_done_callback(lambda future: stream.close())
        try:
            yield stream
        finally:
            self.remote.listeners.remove(pass_on)
            stream.close()

    def look_at_apps(self) -> None:
        """Save what has gone wrong in users' apps. It is read from outside, even in mid-call."""
        if self.plan.options.apps and (found := read_troubles(self.plan, _root(self.remote))):
            result = self.record.result
            notes = renewed_notes(result.notes, self.plan, found)
            if (found.errors, notes) != (result.app_errors, result.notes):
                self.record.save(app_errors=found.errors, notes=notes)


def _root(remote: Remote) -> Path:
    """Where the sandbox's own files are seen from outside."""
    return Path(f"/proc/{remote.agent_pid}/root")


def checked_plan(placement: Placement, options: Options) -> Plan:
    """The plan, once it is known that this machine can run it."""
    require_room_for_sky(placement.problem, options)
    plan = make_plan(placement, options)
    require_memory(plan)
    for per_s in options.load_per_s:
        require_load(plan, per_s, options.load_duration_s)
    options, notes = prepare(plan.options)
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
    return Record(run_folder(out, plan.network.name), run, argv)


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
def _watching_apps(session: Session, news: AppNews) -> Iterator[None]:
    def show_logs() -> None:
        if not news.at_prompt and (lines := news.log_lines()):
            warn("\n".join(lines))

    try:
        with looking(show_logs) if session.plan.options.verbose else contextlib.nullcontext():
            yield
    finally:
        session.look_at_apps()
        show_logs()
        for text in news.tracebacks(found) if (found := news.troubles()) else ():
            warn(text)


def _keep(record: Record[Run], findings: Findings, update: Update) -> None:
    if update.found:
        record.change(e for found in update.found for e in findings.edits(record.result, found))


@contextlib.contextmanager
def _finishing(session: Session) -> Iterator[None]:
    """However the block ends, the trace is ended and gives its last figures."""

    def finish(*, hurry: bool) -> None:
        record, hurry_s = session.record, _HURRY_S * session.plan.options.factor
        notes = session.start(Finish(hurry)).result(hurry_s if hurry else None)
        later = [note for note in notes if note not in record.result.notes]
        record.result = with_repeats(replace(record.result, notes=[*record.result.notes, *later]))

    try:
        yield
        with contextlib.suppress(SandboxEnded):  # The caller has seen that already.
            finish(hurry=False)
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt) and (factor := session.plan.options.factor) > 1:
            warn(f"Waiting up to {4 * factor} s for the last answers; Ctrl-C again stops now.")
        with contextlib.suppress(IstnError, futures.TimeoutError):  # The first cause matters.
            finish(hurry=True)
        raise


@contextlib.contextmanager
def running(
    plan: Plan,
    record: Record[Run],
    progress: Callable[[str], None] = lambda stage: None,
    told: set[object] | None = None,
) -> Iterator[Session]:
    """Runs that share one set for `told` show an app's traceback once between them."""
    began, folder = time.monotonic(), record.folder.resolve()
    with contextlib.ExitStack() as stack:
        stack.enter_context(reported(record))
        remote = Remote(partial(Orchestrator, plan, folder), folder / "logs")
        stack.callback(remote.close)
        remote.listeners.append(partial(_keep, record, Findings()))
        news = AppNews(plan, record.folder, _root(remote), set() if told is None else told)
        session = Session(plan, remote, record, news)
        stack.enter_context(_watching_apps(session, news))
        for stage in itertools.chain(plan.notes, remote.stream(Orchestrator.build)):
            if not isinstance(stage, Built):
                progress(stage)
                continue
            stack.enter_context(_finishing(session))
            environment = record.result.environment | stage.environment
            environment["versions"] |= software_versions(plan.options.ryu_python)
            notes = [*record.result.notes, *stage.notes]
            ready_s = round(stage.ready_at - began, 3)
            record.save(ready_s=ready_s, environment=environment, notes=notes)
        yield session
