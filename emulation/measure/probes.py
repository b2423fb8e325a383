"""Keeps every switch probed slowly, and runs the quicker probes that measurements ask for."""

from __future__ import annotations

import threading
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from emulation.measure.exposure import Route
from emulation.measure.pacing import Pace, Pacing, State
from emulation.measure.streams import Stream
from emulation.network.changes import Conditions
from emulation.network.daemons.driver import ControllerDriver
from emulation.network.nodes import SiteHost
from emulation.trace.marks import StreamBegun
from emulation.trace.recorder import Recorder
from emulation.trace.records import Datagram


class Wish(NamedTuple):
    """What one measurement wants. `states` are those that the network is about to be in."""

    quick: Collection[str] = ()
    sampled: Collection[str] = ()
    states: Sequence[State] = ()


class Probes:
    def __init__(
        self,
        controllers: ControllerDriver,
        hosts: Mapping[str, SiteHost],
        now: Conditions,
        recorder: Recorder,
    ) -> None:
        self._controllers, self._hosts, self._now, self._recorder = (
            controllers,
            hosts,
            now,
            recorder,
        )
        self._lock = threading.RLock()
        self._wishes: dict[int, Wish] = {}
        self._streams: dict[int, list[Stream]] = {}
        self._stopped: list[Stream] = []
        self._state = State(now.prediction)
        self.pace = Pace({}, frozenset(), [])
        self._set_pace()

    def state(self) -> State:
        """The present one. Between two changes only delays differ, and too little to matter."""
        model, last = self._now.prediction, self._state.model
        if model.damage is not last.damage or model.plan.phase is not last.plan.phase:
            self._state = State(model)
        return self._state

    def lead_s(self) -> float:
        return Pacing(self._now.plan, [self.state()]).lead_s()

    def follow(self) -> None:
        """Keep to each link's share as paths and bandwidths change."""
        with self._lock:
            before = self._state
            thin = before.bits_per_s or self._now.damage is not before.model.damage
            if thin and self.state() is not before:
                self._set_pace()

    def want(self, number: int, wish: Wish, routes: Iterable[Route] = ()) -> list[Stream]:
        """In place of that measurement's earlier wish. Start streams on these routes."""
        with self._lock:
            self._wishes[number] = wish
            started, recorder = [], self._recorder
            for route, interval_s in zip(
                routes := list(routes), self._set_pace(routes), strict=True
            ):
                stream = next(recorder.numbers)
                recorder.mark(StreamBegun(recorder.time(), number, stream, *route))
                started.append(Stream(self._hosts, stream, route, interval_s))
            self._streams.setdefault(number, []).extend(started)
            return started

    def drop(self, number: int) -> None:
        with self._lock:
            for stream in self._streams.pop(number, ()):
                stream.stop()
                self._stopped.append(stream)
            if self._wishes.pop(number, None):
                self._set_pace()

    def drop_all(self) -> None:
        for number in list(self._wishes):
            self.drop(number)

    def datagrams(self) -> list[Datagram]:
        with self._lock:
            streams, self._stopped = [*self._running(), *self._stopped], []
        return [datagram for stream in streams for datagram in stream.drain()]

    def _running(self) -> list[Stream]:
        return [stream for streams in self._streams.values() for stream in streams]

    def _set_pace(self, new: Sequence[Route] = ()) -> list[float]:
        """Return the intervals of the `new` streams."""
        wishes, running = self._wishes.values(), self._running()
        states = [self.state(), *(state for wish in wishes for state in wish.states)]
        pace = Pacing(self._now.plan, list(dict.fromkeys(states))).pace(
            quick={switch for wish in wishes for switch in wish.quick},
            sampled={switch for wish in wishes for switch in wish.sampled},
            routes=[*(stream.route for stream in running), *new],
        )
        if (pace.echoes_s, pace.jittered) != (self.pace.echoes_s, self.pace.jittered):
            self._controllers.probe(pace.echoes_s, pace.jittered)
        for stream, interval_s in zip(running, pace.streams_s, strict=False):
            stream.interval_s = interval_s
        self.pace = pace
        return pace.streams_s[len(running) :]
