"""One handover's probes. It gets a window, and the same figures, as a fault does."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
import time
from typing import NamedTuple

from emulation.analysis.motion import was_planned
from emulation.analysis.outcome import Aftermath, Change
from emulation.analysis.streams import Route, StreamHistory
from emulation.analysis.trace import LOST_AFTER_S
from emulation.analysis.window import NOISE_S, Window
from emulation.faults.fault import Fault
from emulation.measure.pacing import Pacing
from emulation.measure.streams import Stream
from emulation.network.emulation import Emulation
from emulation.plan.damage import Damage
from emulation.plan.moments import plan_at
from emulation.plan.motion import Clock, Motion
from emulation.plan.prediction import Prediction
from emulation.results import SwitchOutcome
from emulation.results.motion import Handover
from topologies.orbits import schedule

_AFTER_S = 4.0
"""The old link is gone and the new one works well within this, in either kind of handover."""
_JUST_S = 1e-6


class Slot(NamedTuple):
    """A handover and its window, on the monotonic clock."""

    handover: schedule.Handover
    opens_at: float
    closes_at: float
    own: tuple[float, float]
    """The part of the window in which it is the latest handover. Its streams are its own
    throughout, but switches are shared, and each silence of theirs is counted once."""


def slots(motion: Motion, clock: Clock, from_at: float, until_s: float, scale: float) -> list[Slot]:
    """Each window opens with the first thing that is done for its handover."""
    found, after_s = [], _AFTER_S * scale
    overlaps = motion.options.handover == "make-before-break"
    moments = [clock.moment(handover.t_s) for handover in motion.contacts.handovers]
    for handover, at in zip(motion.contacts.handovers, moments, strict=True):
        if at < from_at or handover.t_s >= until_s:
            continue
        early_s = motion.margins.lead_s * overlaps if handover.old else 0.0
        opens_at = max(from_at, at - (early_s if handover.new else motion.margins.linger_s))
        last_at = max((m for m in moments if from_at <= m < at - NOISE_S), default=-math.inf)
        next_at = min((m for m in moments if m > at + NOISE_S), default=math.inf)
        own = max(opens_at, min(at, last_at + after_s)), min(at + after_s, next_at)
        found.append(Slot(handover, opens_at, at + after_s, own))
    return sorted(found, key=lambda slot: slot.opens_at)


class HandoverWatch:
    """Probes run from its making until `report`."""

    def __init__(self, net: Emulation, motion: Motion, clock: Clock, slot: Slot) -> None:
        self._net, self._slot, handover = net, slot, slot.handover
        self._was_planned = functools.partial(was_planned, motion, clock)
        now, damage = time.monotonic(), net.prediction.damage
        before, after = (
            Prediction(plan_at(net.plan, handover.t_s + shift_s), damage)
            for shift_s in (-_JUST_S, _JUST_S)
        )
        cause = Fault("handover", (handover.gateway,), {}, Damage())
        self._change = Change(net.plan, cause, before, after)
        phases = motion.phases_in(clock.orbit_s(now), clock.orbit_s(slot.closes_at))
        apart = frozenset().union(*(phase.out_of_contact for phase in phases))
        watched = (net.trace.holders.keys() & before.masters().keys()) - apart
        self.exposed = watched & (
            _served_by(before, handover.gateway, handover.old)
            | _served_by(after, handover.gateway, handover.new)
        )
        self.pacing = Pacing(net.plan, before, after)
        intervals_s = self.pacing.echo_intervals_s(self.exposed)
        self._window = self._new_window(*slot.own)
        self._aftermath = Aftermath(
            self._window,
            net.trace.holders,
            now,
            {s: i for s, i in intervals_s.items() if s in watched},
        )
        self._running = contextlib.ExitStack()
        self._running.enter_context(net.trace.listening(self._aftermath.add))
        self._streams: dict[Stream, StreamHistory] = {}
        target = None if net.plan.options.apps else self._target(apart)
        ends = (handover.gateway, target) if target else ()
        for route in map(Route, ends, ends[::-1]):
            stream = Stream(net.hosts, route, self.pacing.stream_interval_s(route))
            self._running.callback(stream.stop)
            # A stream that is dead before the window opens has to show as dead.
            window = self._new_window(slot.opens_at, slot.closes_at, due_from=now)
            self._streams[stream] = StreamHistory(window, now, stream.interval_s)

    def _new_window(self, opens_at: float, closes_at: float, due_from: float = math.inf) -> Window:
        window = Window(NOISE_S * self._net.plan.options.time_scale)
        window.open(opens_at, opens_at, min(due_from, opens_at - window.noise_s), healthy=True)
        window.close(closes_at, by_injection=closes_at < self._slot.closes_at)
        return window

    def _target(self, apart: frozenset[str]) -> str | None:
        """A host whose traffic with the gateway crosses the old uplink, and then the new one.

        For choice it is on the ground. Failing all, it is the one on board the old satellite.
        """
        plan, handover, (_, _, before, after) = self._net.plan, self._slot.handover, self._change

        def first_hops(site: str) -> tuple[str, ...]:
            paths = [state.routes.path(handover.gateway, site) for state in (before, after)]
            return tuple(p[1] for p in paths if p and len(p) > 1 and apart.isdisjoint(p))

        both = [site for site in plan.sites if first_hops(site) == (handover.old, handover.new)]
        both.sort(key=lambda s: (plan.is_satellite(s), after.host_delay_ms(handover.gateway, s)))
        if both:
            return both[0]
        return handover.old if handover.old and len(first_hops(handover.old)) == 2 else None

    def follow(self) -> None:
        for stream, history in self._streams.items():
            datagrams = stream.drain()
            self._net.trace.add(datagrams)
            for datagram in datagrams:
                history.add(datagram)

    def is_over(self, now: float) -> bool:
        """Whether every silence that began in the window has ended, or is beyond hope."""
        closes_at, patience_s = self._slot.closes_at, self._net.plan.timers.patience_s / 4
        silences = [history.silences for history in self._aftermath.histories.values()]
        silences += [history.silences for history in self._streams.values()]
        known = all(history.known_until > closes_at for history in self._streams.values())
        ended = known and not any(each.waiting for each in silences)
        return now > closes_at + (0 if ended else max(patience_s, 2 * LOST_AFTER_S))

    def stop(self) -> None:
        self._running.close()

    def _unplanned_changes(self, switch: SwitchOutcome) -> int:
        moments = ((master, self._window.opens_at + ms / 1000) for master, ms in switch.takeovers)
        return sum(not self._was_planned(switch.switch, *change) for change in moments)

    def report(self) -> Handover:
        net, handover = self._net, self._slot.handover
        now = net.trace.collect()
        self.stop()
        self.follow()
        switches = list(self._aftermath.switches(self._change, self.exposed, now, lambda path: 0.0))
        outcomes = (h.outcome(s.route, s.number, now) for s, h in self._streams.items())
        streams = list(filter(None, outcomes))
        outages_ms = [switch.outage_ms for switch in switches]
        if self.exposed and not switches:  # All were silent throughout, for an older reason.
            outages_ms = [None]
        return {
            "gateway": handover.gateway,
            "t_s": round(handover.t_s, 3),
            "from": handover.old,
            "to": handover.new,
            "outage_ms": None if None in outages_ms else max(filter(None, outages_ms), default=0.0),
            "lost": sum(stream.lost for stream in streams) if streams else None,
            "sent": sum(stream.sent for stream in streams),
            "master_changes": sum(map(self._unplanned_changes, switches)),
            "switches": switches,
            "streams": streams,
        }


def _served_by(state: Prediction, gateway: str, satellite: str | None) -> set[str]:
    """The switches whose path to their master takes this uplink."""
    paths = {s: state.control_path(master, s) or () for s, master in state.masters().items()}
    return {
        switch
        for switch, path in paths.items()
        if any({a, b} == {gateway, satellite} for a, b in itertools.pairwise(path))
    }
