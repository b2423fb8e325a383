"""The one observer. From ready to the end it records, and hands each batch to the analysis.

Measurements only ask for probes, change the network, and wait until the trace holds enough.
"""

from __future__ import annotations

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from emulation.analysis.findings import Analysis, Finding, Measured
from emulation.measure.following import Follower, Seen
from emulation.measure.machine import MachineWatch
from emulation.measure.probes import Probes
from emulation.measure.processors import WaitWatch
from emulation.network.changes import Conditions
from emulation.network.services import Services
from emulation.results.instrument import WireCheck
from emulation.sandbox import agent, linux, priority
from emulation.sandbox.processes import NICE_CONTROLLER, sleep_until
from emulation.trace import marks
from emulation.trace.recorder import Recorder
from emulation.trace.records import Event
from ryu_apps import clock
from topologies.errors import IstnError

_STEP_S, _IDLE_STEP_S = 0.05, 0.25
"""How often the trace is read, and so how soon a switch that falls silent is probed quickly."""
_CLEAR_S = 0.03
_BEHIND_S = 0.5
_CHECK_EVERY_S = _READ_MACHINE_EVERY_S = 1.0
_PUBLISH_EVERY_S = 30.0


class Update(NamedTuple):
    """What the launcher is told. Single packets are only in the trace."""

    happened: list[marks.Mark | Event]
    found: list[Finding]
    seen: Seen | None = None
    """Only once somebody follows the run."""


class Observer:
    def __init__(
        self,
        recorder: Recorder,
        probes: Probes,
        machine: MachineWatch,
        services: Services,
        now: Conditions,
    ) -> None:
        self.recorder, self.probes, self.plan = recorder, probes, now.plan
        self._machine, self._services, self._now = machine, services, now
        self._waits = WaitWatch(now.plan, services, recorder)
        self._analysis = Analysis(now.plan)
        self.history = self._analysis.history
        """Read it, and any view, only in a condition of `wait` or while holding `lock`."""
        self.lock = threading.Condition()
        self._figures: dict[int, Any] = {}
        self._failure: IstnError | None = None
        self._checked_at = self._read_at = self._published_at = self._took_s = 0.0
        self._waiting = 0
        self._follower: Follower | None = None
        self._wanted = threading.Event()

    def start(self, wires: WireCheck) -> None:
        interval_s = max(self.probes.pace.echoes_s.values())
        self.mark(marks.Ready, interval_s, wires, self.plan.options.factor)
        threading.Thread(target=self._run, daemon=True).start()

    def follow(self) -> None:
        """The first news tells how the network stands."""
        with self.lock:
            self.step()
            self._follower, now = Follower(), self.history.now
            agent.announce(Update([], [], Seen(now, self._analysis.situation.summary(now), {})))
        self._wanted.set()

    def _run(self) -> None:
        try:
            while not self._analysis.finished:
                self._wanted.clear()
                if not (self._waiting or self._analysis.views or self._follower):
                    self._wanted.wait(clock.real(_IDLE_STEP_S - _STEP_S))
                sleep_until(self._clear_of_changes(clock.now() + self._paced(_STEP_S)))
                if self.history.now > self._read_at + _READ_MACHINE_EVERY_S:
                    self.read_machine()
                self.step(publish=self.history.now > self._published_at + _PUBLISH_EVERY_S)
                self.probes.follow()
        except Exception as error:
            self._failure = agent.explained(error, self._services.logs)

    def _paced(self, seconds: float) -> float:
        """A person who watches does not slow down with the network."""
        return clock.from_real(seconds) if self._follower else seconds

    def _clear_of_changes(self, at: float) -> float:
        """`at`, or just after a change that is due near it, which needs this process to itself."""
        clear_s = self._paced(_CLEAR_S)
        near = (due for due in self._now.next_change_at.copy().values() if abs(due - at) < clear_s)
        return max(near, default=at - clear_s) + clear_s

    def step(self, *, publish: bool = False) -> None:
        """Take in the news. To `publish` is to send the launcher unfinished figures too."""
        # On a full machine, records would otherwise come faster than they are read, for ever.
        behind = self._took_s > _BEHIND_S
        with (
            self.lock,
            priority.nice_for_now(NICE_CONTROLLER) if behind else contextlib.nullcontext(),
        ):
            if self._failure:
                raise self._failure
            if self._analysis.finished:
                return
            batch = self.recorder.collect()
            found = self._analysis.add(batch)
            self._figures |= (each for each in found if isinstance(each, Measured))
            # A handover's figures come only as a part of its watch.
            if publish or (self._follower and marks.Ended in map(type, batch.marks)):
                self._published_at = batch.until
                found += self._analysis.so_far()
            if found:
                self.recorder.save()  # No result may hold a figure that its trace lacks.
            seen = self._follower.add(batch, self._analysis.happenings) if self._follower else None
            if found or batch.marks or batch.events or seen:
                agent.announce(Update([*batch.marks, *batch.events], found, seen))
            self._took_s = self.recorder.time() - batch.until
            self.lock.notify_all()

    def mark(self, kind: Callable[..., marks.Mark], *fields: Any, **named: Any) -> None:
        self.recorder.mark(kind(self.recorder.time(), *fields, **named))

    def read_machine(self, *, before_fault: bool = False) -> None:
        with self.lock:
            self._read_at = self.recorder.time()
            self._waits.read()
            self._machine.read()
            if before_fault:
                self._waits.read_often()

    def check(self) -> None:
        """Raise if this job should not go on."""
        agent.raise_if_cancelled()
        if self._failure:
            raise self._failure
        if self._analysis.finished:
            raise agent.Cancelled("the testbed has ended")
        self._checked_at = clock.now()
        self._services.check()

    def wait(self, condition: Callable[[], object], timeout_s: float = math.inf) -> bool:
        """Try the condition after each batch. Return whether it came true."""
        deadline = clock.now() + timeout_s
        while True:
            agent.raise_if_cancelled()
            if clock.now() > self._checked_at + _CHECK_EVERY_S or self._analysis.finished:
                self.check()
            with self.lock:
                if condition():
                    return True
                if (left_s := deadline - clock.now()) <= 0:
                    return False
                self._waiting += 1
                self._wanted.set()
                self.lock.wait(min(clock.real(left_s), _IDLE_STEP_S))
                self._waiting -= 1

    def view(self, number: int) -> Any:
        """Of a measurement whose beginning has been marked."""
        self.step()
        self.check()
        return self._analysis.views[number]

    def end(self, number: int, *, interrupted: bool = False) -> None:
        self.probes.drop(number)
        self.read_machine()
        self.mark(marks.Ended, number, interrupted)

    @contextlib.contextmanager
    def measuring(self) -> Iterator[int]:
        """Yield a number for a measurement, which ends with the block."""
        number, interrupted = next(self.recorder.numbers), True
        self.read_machine()
        try:
            with linux.processors_awake():
                yield number
            interrupted = False
        finally:
            self.end(number, interrupted=interrupted)

    def figures(self, number: int) -> Any:
        """Of a measurement that has ended."""
        with self.lock:
            if number not in self._figures:
                self.step()
            return self._figures.pop(number, None)

    def finish(self) -> None:
        """End the trace, and with it whatever is still being measured."""
        self.probes.drop_all()
        with self.lock:
            self._machine.close()
            self.mark(marks.Finished)
            self.step()
