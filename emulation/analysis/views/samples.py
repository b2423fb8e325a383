"""Round trips under a moving sky. It keeps evenly spaced ones, each with the model's delays."""

from __future__ import annotations

import math
from collections import defaultdict, deque

from emulation.analysis.history import History
from emulation.plan.motion import Clock, Motion
from emulation.plan.plan import Path
from emulation.plan.prediction import Prediction
from emulation.results.motion import Sample
from emulation.trace.marks import Routed
from emulation.trace.records import Request, milliseconds

_MOST_SAMPLES = 300
"""For each switch. The trace has all."""
_LEAST_APART_S = 0.25
_MOST_UNDER_WAY = 32


class Sampler:
    """It chooses echoes by their time of sending alone."""

    def __init__(
        self, history: History, motion: Motion, clock: Clock, span: tuple[float, float]
    ) -> None:
        from emulation.plan.round_trips import RoundTrips  # Slow to import.

        self._history, self._motion, self._clock = history, motion, clock
        self._from_at, self._until = span
        plan = history.plan
        self._every_s = max(_LEAST_APART_S, (self._until - self._from_at) / _MOST_SAMPLES)
        crosses_sky = plan.network.islands or any(map(plan.is_satellite, plan.controllers))
        self._last_turn = {s: -1 for s in plan.sites if crosses_sky or plan.is_satellite(s)}
        self._model = RoundTrips(plan, motion, history.periods.current.damage)
        self._states: deque[Prediction] = deque(maxlen=8)
        self._routed: dict[str, deque[Routed]] = defaultdict(lambda: deque(maxlen=_MOST_UNDER_WAY))
        self.samples: list[Sample] = []
        self.echoes = 0
        self.worst_ms: float | None = None

    def _turn(self, echo: Request) -> int:
        return math.floor((echo.sent_at - self._from_at) / self._every_s)

    def wants(self, echo: Request) -> bool:
        last_turn = self._last_turn.get(echo.switch, math.inf)
        return self._turn(echo) > last_turn and echo.sent_at < self._until

    def add(self, record: Request | Routed) -> None:
        if isinstance(record, Routed):
            self._routed[record.switch].append(record)
        elif record.kind == "echo" and self._from_at <= record.sent_at < self._until:
            if not (record.answered_at and record.as_master):
                return
            rtt_ms = milliseconds(record.answered_at - record.sent_at)
            self.echoes += 1
            self.worst_ms = max(rtt_ms, self.worst_ms or 0.0)
            if self.wants(record):
                self._last_turn[record.switch] = self._turn(record)
                self.samples.append(self._sample(record, rtt_ms))

    def _sample(self, echo: Request, rtt_ms: float) -> Sample:
        t_s = self._clock.orbit_s(echo.sent_at)
        paths = next((r.paths for r in self._routed[echo.switch] if r.at == echo.sent_at), None)
        paths = paths or self._planned_paths(echo)
        taken_ms, least_ms, fixed_ms = self._model.at(
            t_s, echo.controller, echo.switch, paths or ()
        )
        return Sample(
            switch=echo.switch,
            controller=echo.controller,
            t_s=round(t_s, 3),
            rtt_ms=rtt_ms,
            predicted_rtt_ms=taken_ms if paths else None,
            least_rtt_ms=least_ms,
            fixed_rtt_ms=fixed_ms,
        )

    def _planned_paths(self, echo: Request) -> tuple[Path, Path] | None:
        phase = self._motion.phase_at(self._clock.orbit_s(echo.sent_at))
        state = next((each for each in self._states if each.plan.phase is phase), None)
        if state is None:
            damage = self._history.periods.at(echo.sent_at).damage
            state = self._history.model.predict(echo.sent_at, damage)
            self._states.append(state)
        path = state.control_path(echo.controller, echo.switch)
        return (path, path[::-1]) if path else None
