"""What the plan expects at each moment of a trace. Nothing here is a measurement."""

from __future__ import annotations

import math
from typing import NamedTuple

from emulation.analysis.silences import NOISE_S
from emulation.plan.damage import Damage
from emulation.plan.following import DWELL_S
from emulation.plan.moments import plan_at
from emulation.plan.motion import Clock, Motion
from emulation.plan.plan import Plan
from emulation.plan.prediction import Prediction
from topologies.orbits.schedule import PlannedHandover

_AFTER_S = 4.0
"""The old link is gone and the new one works well within this, in either kind of handover."""


class Slot(NamedTuple):
    """A handover's time, which opens with the first thing that is done for it."""

    handover: PlannedHandover
    at: float
    opens_at: float
    closes_at: float
    own_from: float
    own_until: float
    """In this part it is the latest handover. Its streams are its own throughout, but switches are
    shared with the others, and each silence of theirs is counted once."""


class Model:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.clock: Clock | None = None
        """The sky's, once it moves."""
        self.slots: list[Slot] = []
        """One for each handover of the timetable."""

    def start_sky(self, at: float) -> list[Slot]:
        motion = self._plan.motion
        assert motion
        self.clock = Clock(at, motion.start_s, motion.options.speed)
        self.slots = _slots(motion, self.clock, _AFTER_S * self._plan.options.time_scale)
        return self.slots

    def predict(self, at: float, damage: Damage) -> Prediction:
        if self.clock:
            self._plan = plan_at(self._plan, self.clock.orbit_s(at))
        return Prediction(self._plan, damage)

    def orbit_s(self, at: float) -> float:
        """The sky stands still before it is started, and once its timetable has ended."""
        motion = self._plan.motion
        assert motion
        t_s = self.clock.orbit_s(at) if self.clock else motion.start_s
        return round(min(max(t_s, motion.start_s), motion.end_s), 3)

    def asks_for(self, switch: str, master: str, at: float) -> bool:
        """Whether the timetable planned this change of master, no more than DWELL_S earlier."""
        if not (self.clock and (motion := self._plan.motion)):
            return False
        return motion.asks_for(switch, master, self.clock.orbit_s(at), within_s=DWELL_S)

    def phase_changes(self, start: float, end: float) -> int:
        if not (self.clock and (motion := self._plan.motion)):
            return 0
        return len(motion.phases_in(self.clock.orbit_s(start), self.clock.orbit_s(end))) - 1

    def handing_over(self, start: float, end: float) -> tuple[str, ...]:
        """The gateways that make a new uplink, move to it or drop the old one in this time."""
        linger_s = self._plan.motion.margins.linger_s if self._plan.motion else 0.0
        due = (s for s in self.slots if s.opens_at <= end and start <= s.at + linger_s)
        return tuple(dict.fromkeys(slot.handover.gateway for slot in due))


def _slots(motion: Motion, clock: Clock, after_s: float) -> list[Slot]:
    overlaps = motion.options.handover == "make-before-break"
    moments = [clock.moment(handover.t_s) for handover in motion.contacts.handovers]
    found = []
    for handover, at in zip(motion.contacts.handovers, moments, strict=True):
        early_s = motion.margins.lead_s * overlaps if handover.old else 0.0
        opens_at = max(
            clock.started_at, at - (early_s if handover.new else motion.margins.linger_s)
        )
        last_at = max((m for m in moments if m < at - NOISE_S), default=-math.inf)
        next_at = min((m for m in moments if m > at + NOISE_S), default=math.inf)
        own = max(opens_at, min(at, last_at + after_s)), min(at + after_s, next_at)
        found.append(Slot(handover, *(round(t, 6) for t in (at, opens_at, at + after_s, *own))))
    return found
