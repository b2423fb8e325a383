"""Watches the testbed while its satellites move: round trips over time, and every handover."""

from __future__ import annotations

import contextlib
import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from emulation.analysis.motion import OUTAGE_S, Track, gaps
from emulation.analysis.trace import Event, Record, Request, milliseconds
from emulation.measure.handovers import HandoverWatch, slots
from emulation.measure.machine import FAULT_LIMITS, MachineWatch
from emulation.measure.pacing import Pacing
from emulation.network.emulation import Emulation
from emulation.network.mover import set_in_motion
from emulation.plan.moments import plan_at
from emulation.plan.motion import Clock, Motion
from emulation.plan.plan import Path
from emulation.plan.prediction import Prediction
from emulation.plan.round_trips import RoundTrips
from emulation.results.motion import Handover, Sample, Watched
from emulation.sandbox import linux
from emulation.sandbox.processes import sleep_until
from topologies.errors import InputError

_STEP_S, _CLEAR_S, _PART_S = 0.1, 0.06, 10.0
_MOST_UNDER_WAY = 32
_MOST_SAMPLES = 300
"""For each switch. Of more echoes, the result keeps evenly spaced ones, and the trace all."""


def watch(net: Emulation, duration_s: float | None = None) -> Iterator[Watched]:
    """Watch for some seconds of orbit. Yield the findings in parts, each with only what is new."""
    if (motion := net.plan.motion) is None:
        raise InputError("this satellite does not move; deploy with a constellation")
    duration_s = motion.options.duration_s if duration_s is None else duration_s
    if not 0 < duration_s < math.inf:
        raise InputError(f"cannot watch for {duration_s:g} s of orbit; give a time above 0")
    pacing = Pacing(net.plan, net.prediction, net.prediction)
    from_at = time.monotonic() + pacing.lead_s()
    if net.clock and (left_s := motion.end_s - net.clock.orbit_s(from_at)) < duration_s:
        raise InputError(
            f"the timetable has {max(0, left_s):.0f} s of orbit left; watch for less, or deploy "
            "with a longer duration"
        )
    clock = set_in_motion(net, from_at)
    assert clock
    watcher = _Watcher(net, motion, clock, pacing, from_at, duration_s)
    with linux.processors_awake(), contextlib.closing(watcher), net.trace.listening(watcher.add):
        part_at = from_at + _PART_S
        while not watcher.is_over(now := watcher.step()):
            if now > part_at:
                part_at = now + _PART_S
                net.check_daemons()
                yield watcher.part(now)
            sleep_until(_clear_of_changes(motion, clock, time.monotonic() + _STEP_S))
        yield watcher.last_part(now)


def _clear_of_changes(motion: Motion, clock: Clock, at: float) -> float:
    """`at`, or just after the phase that begins near it, which needs this process to itself."""
    begins_at = clock.moment(motion.phase_at(clock.orbit_s(at + _CLEAR_S)).start_s)
    return max(at, min(at + _CLEAR_S, begins_at) + _CLEAR_S / 2)


class _Watcher:
    def __init__(
        self,
        net: Emulation,
        motion: Motion,
        clock: Clock,
        pacing: Pacing,
        from_at: float,
        duration_s: float,
    ) -> None:
        self._net, self._motion, self._clock = net, motion, clock
        plan, scale = net.plan, net.plan.options.time_scale
        self._start_s = clock.orbit_s(from_at)
        self._end_s = self._start_s + duration_s
        self._from_at, self._until_at = span = from_at, clock.moment(self._end_s)
        self._lead_s, self._idle_s = pacing.lead_s(), pacing.echo_intervals_s(())
        net.trace.collect()
        self._tracks = {
            s: Track(
                s, clock, span, gaps(motion, clock, s), net.trace.holders.get(s), OUTAGE_S * scale
            )
            for s in plan.sites
        }
        self._sampler = _Sampler(net, motion, clock, span, min(self._idle_s.values()))
        self._slots = deque(slots(motion, clock, from_at, self._end_s, scale))
        self._under_way: list[HandoverWatch] = []
        self._probed_for: list[HandoverWatch] | None = None
        self._handovers: list[Handover] = []
        self._machine = MachineWatch(net.wires)
        self._first_reading = self._machine.reading()
        self._first_tick, self._changes_told = len(net.delays_late_ms), len(net.link_changes)

    def add(self, record: Record) -> None:
        if isinstance(record, Request | Event) and record.switch in self._tracks:
            self._tracks[record.switch].add(record)
        if isinstance(record, Request):
            self._sampler.add(record)

    def step(self) -> float:
        net = self._net
        now = net.trace.collect()
        self._sampler.predict()
        for handover in list(self._under_way):
            handover.follow()
            if handover.is_over(now):
                self._under_way.remove(handover)
                self._handovers.append(handover.report())
        while self._slots and self._slots[0].opens_at - self._lead_s <= now:
            slot = self._slots.popleft()
            self._under_way.append(HandoverWatch(net, self._motion, self._clock, slot))
        if self._probed_for != self._under_way:
            self._probed_for, intervals_s = list(self._under_way), self._idle_s
            if exposed := set().union(*(handover.exposed for handover in self._under_way)):
                intervals_s = self._under_way[-1].pacing.echo_intervals_s(exposed)
            net.controllers.probe(intervals_s)
        return now

    def is_over(self, now: float) -> bool:
        """An echo of the last moment, and any silence that has begun, is waited for."""
        if now < self._until_at + self._lead_s / 2 or self._slots or self._under_way:
            return False
        patience_s = self._net.plan.timers.patience_s / 4
        return not any(0 < track.overdue_s(now) < patience_s for track in self._tracks.values())

    def part(self, now: float) -> Watched:
        net, options = self._net, self._motion.options
        changes = net.link_changes[self._changes_told :]
        self._changes_told += len(changes)
        late_ms = sorted(net.delays_late_ms[self._first_tick :])
        strain = self._machine.since(self._first_reading)
        handovers, self._handovers = self._handovers, []
        outages = [outage for track in self._tracks.values() for outage in track.outages]
        for track in self._tracks.values():
            track.outages = []
        return Watched(
            start_s=round(self._start_s, 3),
            end_s=round(min(self._end_s, self._clock.orbit_s(now)), 3),
            speed=options.speed,
            handover=options.handover,
            assignment=options.assignment,
            at_s=round(self._from_at - net.ready_at, 6),
            samples=self._sampler.drain(),
            handovers=handovers,
            outages=outages,
            link_changes=[c for c in changes if self._start_s <= c.t_s < self._end_s],
            delays_late_p99_ms=round(late_ms[len(late_ms) * 99 // 100], 3) if late_ms else None,
            busy=strain.busy_signs(FAULT_LIMITS, net.plan.options.time_scale),
        )

    def last_part(self, now: float) -> Watched:
        tracks = self._tracks.values()
        for track in tracks:
            track.end(now)
        return replace(
            self.part(now),
            out_of_contact=[gap for track in tracks for gap in track.out_of_contact],
            master_changes=[
                change for track in tracks for change in track.master_changes(self._motion)
            ],
        )

    def close(self) -> None:
        self._machine.close()
        for handover in self._under_way:
            handover.stop()
        self._net.controllers.probe({})
        self._net.trace.collect()
        self._net.trace.save()


class _Sampler:
    """Keeps echoes by their time of sending alone, and sets the model's delays beside each."""

    def __init__(
        self, net: Emulation, motion: Motion, clock: Clock, span: tuple[float, float], idle_s: float
    ) -> None:
        self._net, self._motion, self._clock, self._span = net, motion, clock, span
        plan = net.plan
        self._every_s = max(idle_s, (span[1] - span[0]) / _MOST_SAMPLES)
        crosses_sky = plan.network.islands or any(map(plan.is_satellite, plan.controllers))
        self._last_turn = {s: -1 for s in plan.sites if crosses_sky or plan.is_satellite(s)}
        self._model = RoundTrips(plan, motion, net.prediction.damage)
        self._states: deque[Prediction] = deque(maxlen=8)
        self._echoes: list[Request] = []
        self._routed: dict[str, deque[tuple[float, tuple[Path, Path] | None]]]
        self._routed = {switch: deque(maxlen=_MOST_UNDER_WAY) for switch in self._last_turn}
        self._samples: list[Sample] = []

    def add(self, echo: Request) -> None:
        """An echo comes when it is sent, and again when it is answered."""
        turn = math.floor((echo.sent_at - self._span[0]) / self._every_s)
        wanted = turn > self._last_turn.get(echo.switch, math.inf) and echo.sent_at < self._span[1]
        if echo.kind != "echo" or not wanted:
            return
        if echo.as_master:
            self._last_turn[echo.switch] = turn
            self._echoes.append(echo)
        elif echo.answered_at is None and self._net.plan.options.routing == "ospf":
            # The routes are read now, since they may have moved by the time of the answer.
            [paths] = self._net.routing.paths([(echo.controller, echo.switch)])
            self._routed[echo.switch].append((echo.sent_at, paths))

    def predict(self) -> None:
        net, echoes, self._echoes = self._net, self._echoes, []
        if not self._states or self._states[-1].plan.phase is not net.plan.phase:
            self._states.append(net.prediction)
        for echo in echoes:
            pair, paths = (
                (echo.controller, echo.switch),
                dict(self._routed[echo.switch]).get(echo.sent_at),
            )
            t_s = self._clock.orbit_s(echo.sent_at)
            paths = paths or self._planned_paths(t_s, *pair)
            taken_ms, least_ms, fixed_ms = self._model.at(t_s, *pair, paths or ())
            self._samples.append(
                Sample(
                    switch=echo.switch,
                    controller=echo.controller,
                    t_s=round(t_s, 3),
                    rtt_ms=milliseconds((echo.answered_at or 0.0) - echo.sent_at),
                    predicted_rtt_ms=taken_ms if paths else None,
                    least_rtt_ms=least_ms,
                    fixed_rtt_ms=fixed_ms,
                )
            )

    def _planned_paths(self, t_s: float, controller: str, switch: str) -> tuple[Path, Path] | None:
        phase, net = self._motion.phase_at(t_s), self._net
        state = next((each for each in self._states if each.plan.phase is phase), None)
        if state is None:
            state = Prediction(plan_at(net.plan, t_s), net.prediction.damage)
            self._states.appendleft(state)
        path = state.control_path(controller, switch)
        return (path, path[::-1]) if path else None

    def drain(self) -> list[Sample]:
        samples, self._samples = self._samples, []
        return samples
