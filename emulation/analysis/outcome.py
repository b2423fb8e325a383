"""Reads what a fault did to each switch out of the controllers' records. Pure."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from emulation.analysis.trace import Echo, Event, milliseconds
from emulation.faults.fault import Fault
from emulation.plan.plan import Path, Plan
from emulation.plan.prediction import Prediction
from emulation.results import SwitchOutcome

SAMPLES_AFTER = 20
_STALL_HEARTBEATS = 5
"""An echo this much later than its path allows shows a hit that the paths did not foretell."""


@dataclass(frozen=True)
class Window:
    injected_at: float
    whole_at: float
    """When the fault was wholly in place. Only a request sent after this proves anything."""
    next_change_at: float
    """When another fault was injected or healed. Later hits are not laid to this one."""
    ends_at: float
    probed_until: float
    """After this, a switch's silence says nothing: nobody was asking."""


class Aftermath:
    def __init__(
        self,
        plan: Plan,
        fault: Fault,
        window: Window,
        predictions: tuple[Prediction, Prediction],
        events: Iterable[Event],
        echoes: Iterable[Echo],
    ) -> None:
        self._plan, self._fault, self._window = plan, fault, window
        self._before, self._after = predictions
        self._events = sorted((e for e in events if e.at < window.ends_at), key=lambda e: e.at)
        self._claims: dict[str | None, list[Event]] = defaultdict(list)
        for event in self._events:
            if event.event == "master":
                self._claims[event.switch].append(event)
        self._echoes: dict[str, list[Echo]] = defaultdict(list)
        for echo in sorted(echoes, key=lambda echo: echo.received_at):
            if window.whole_at < echo.sent_at and echo.received_at < window.ends_at:
                self._echoes[echo.switch].append(echo)

    def _ms(self, moment: float | None) -> float | None:
        return None if moment is None else milliseconds(moment - self._window.injected_at)

    def _since(self, kind: str) -> list[Event]:
        return [e for e in self._events if e.event == kind and e.at > self._window.injected_at]

    @property
    def topology_change_ms(self) -> float | None:
        cut = self._fault.damage.cut - self._before.damage.cut
        return self._ms(
            next((e.at for e in self._since("links") if cut.intersection(e.down)), None)
        )

    @property
    def detection_ms(self) -> float | None:
        silent = self._fault.damage.silent_controllers
        suspicions = (e.at for e in self._since("suspected") if e.peer in silent)
        return self._ms(next(suspicions, None)) or self.topology_change_ms

    @property
    def stall_ms(self) -> float:
        frozen = self._before.damage.frozen | self._after.damage.frozen
        pauses = (e.duration_ms for e in self._since("paused") if e.controller not in frozen)
        return round(max(pauses, default=0.0), 3)

    def switches(
        self,
        exposed: Mapping[str, Path],
        intervals_s: Mapping[str, float],
        routes_changed_at: Callable[[Path], float],
    ) -> tuple[SwitchOutcome, ...]:
        """`exposed` holds the switches whose control path the fault lay on, with that path."""
        outcomes = (
            self._outcome(switch, switch in exposed, intervals_s[switch], routes_changed_at)
            for switch in self._before.masters()
        )
        return tuple(filter(None, outcomes))

    def _outcome(
        self, switch: str, exposed: bool, interval_s: float, changed_at: Callable[[Path], float]
    ) -> SwitchOutcome | None:
        window, echoes = self._window, self._echoes[switch]
        earlier = [claim for claim in self._claims[switch] if claim.at <= window.injected_at]
        claims = self._claims[switch][len(earlier) :]
        old = _holder(earlier) or self._plan.sites[switch].master
        back_at = min([c.at for c in claims] + [e.received_at for e in echoes[:1]], default=None)
        usual_s = (self._before.rtt_ms(old, switch) or 0) / 1000 + 2 * interval_s
        late_at = window.whole_at + usual_s + _STALL_HEARTBEATS * self._plan.timers.heartbeat_s
        stalled = late_at < min(back_at or math.inf, window.next_change_at, window.probed_until)
        if not (exposed or stalled or any(c.at < window.next_change_at for c in claims)):
            return None
        # Mastership is followed until the timeline moves on, or later if recovery takes longer.
        until = max(window.next_change_at, back_at or 0.0)
        claims = [claim for claim in claims if claim.at <= until]
        new = None if back_at is None else _holder(claims) or old
        taken_at = next((c.at for c in claims if c.controller == new != old), None)
        path = self._after.control_path(new, switch) if new else None
        rerouted = path and new and path != self._before.control_path(new, switch)
        rerouted_at = changed_at(path) if path and rerouted else 0.0
        quiet_from = max(back_at or 0.0, rerouted_at, taken_at or 0.0)
        samples = [
            echo.rtt_ms
            for echo in echoes
            if echo.controller == new and quiet_from < echo.sent_at and echo.received_at < until
        ]
        return SwitchOutcome(
            switch=switch,
            old_master=old,
            new_master=new,
            failover_ms=self._ms(taken_at),
            floor_ms=self._floor_ms(new, switch) if new and taken_at else None,
            outage_ms=self._ms(back_at),
            rerouting_ms=self._ms(rerouted_at) if rerouted_at > window.injected_at else None,
            predicted_rtt_ms=self._after.rtt_ms(new, switch) if new else None,
            rtt_ms=tuple(samples[-SAMPLES_AFTER:]),
            takeovers=tuple(
                (c.controller, milliseconds(c.at - window.injected_at)) for c in claims
            ),
        )

    def _floor_ms(self, master: str, switch: str) -> float | None:
        """One way from the failed site to the new master, and a round trip on to the switch."""
        news_ms = [self._before.routes.delay_ms(site, master) for site in self._fault.sites]
        one_way_ms = min((ms for ms in news_ms if ms is not None), default=None)
        rtt_ms = self._after.rtt_ms(master, switch)
        return None if one_way_ms is None or rtt_ms is None else round(one_way_ms + rtt_ms, 6)


def _holder(claims: Sequence[Event]) -> str | None:
    """The last that the switch accepted. Claims that were under way together go by generation.

    Generation alone would not do, since a switch that restarts forgets it.
    """
    close = [claim for claim in claims if claim.at >= claims[-1].asked_at]
    return max(close, key=lambda claim: claim.generation or 0).controller if close else None
