"""The happenings that are stored with a fault or a watch, for the report to play."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Iterator
from dataclasses import replace

from emulation.analysis.situation import Situation
from emulation.results import FaultReport
from emulation.results.happenings import STATES, Happening
from emulation.results.motion import Watched

_MOST, _MOST_OF_ROUTING = 600, 100
"""In one replay. A lossy link can keep switches changing for as long as it lasts."""
_OF_ROUTING = ("rerouted", "saw link down", "saw link up")
_OF_FAULTS = {"injected", "healed", "powered off", "powered on"}.union(
    STATES["process"], STATES["host"], STATES["link"]
)
_ROUNDING_S = 2e-6
"""A figure is rounded to a microsecond, and an outage's end is the sum of two."""


class _Excerpt:
    def __init__(self, first: Iterable[Happening]) -> None:
        self._kept = list(first)
        self._of_routing = 0

    def add(self, happening: Happening) -> None:
        self._of_routing += happening.kind in _OF_ROUTING
        if happening.kind in _OF_ROUTING and self._of_routing > _MOST_OF_ROUTING:
            return
        if len(self._kept) < _MOST:
            self._kept.append(happening)
        elif len(self._kept) == _MOST:
            self._kept.append(Happening(at_s=max(h.at_s for h in self._kept), kind="cut short"))

    def take(self, until: float) -> list[Happening]:
        taken = sorted((h for h in self._kept if h.at_s <= until), key=_order)
        self._kept = [h for h in self._kept if h.at_s > until]
        return taken


def _order(happening: Happening) -> tuple[object, ...]:
    """The same wherever a batch ended, which decides only when a silence is noticed."""
    is_silence = happening.kind == "silent"
    return happening.at_s, not is_silence, happening.sites if is_silence else ()


class Excerpts:
    """It keeps the `situation` up to date, since each excerpt starts from that."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._of_faults: dict[int, tuple[list[Happening], _Excerpt]] = {}
        self._of_watches: _Excerpt | None = None
        """One for all, since a result joins them: a fault may be healed between two."""

    def add(self, batch: Iterable[Happening], measured: Container[int], watch_at: float) -> None:
        """`measured` has the faults that will get a report. A watch began at `watch_at`."""
        # A suspect's last heartbeats are traced with the suspicion, but came before its cause.
        beats: list[Happening] = []
        for each in batch:
            self._open_watch(watch_at, each.at_s)
            if each.kind == "heartbeat":
                beats.append(each)
            elif each.kind == "suspected":
                beats = [beat for beat in beats if not _led_to(beat, each)]
            elif each.kind == "injected" and each.number is not None and each.number in measured:
                self._of_faults[each.number] = self._situation.summary(each.at_s), _Excerpt(beats)
            self._situation.add(each)
            for _, excerpt in self._of_faults.values():
                excerpt.add(each)
            if self._of_watches and each.kind in _OF_FAULTS:
                self._of_watches.add(each)
        self._open_watch(watch_at, math.inf)

    def _open_watch(self, at_s: float, now: float) -> None:
        if not self._of_watches and at_s < now:
            broken = (h for h in self._situation.summary(at_s) if h.kind in _OF_FAULTS)
            self._of_watches = _Excerpt(broken)

    def with_fault(self, number: int, report: FaultReport, closed_at: float) -> FaultReport:
        before, excerpt = self._of_faults.pop(number)
        last_at = report.at_s + max(_figures_ms(report), default=0.0) / 1000 + _ROUNDING_S
        happenings = excerpt.take(max(closed_at, last_at))
        return replace(report, before=tuple(before), happenings=tuple(happenings))

    def with_watch(self, watch: Watched, until: float) -> Watched:
        assert self._of_watches
        return replace(watch, happenings=self._of_watches.take(until))


def _led_to(beat: Happening, suspicion: Happening) -> bool:
    return beat.controller == suspicion.controller and beat.sites[0] in suspicion.sites


def _figures_ms(report: FaultReport) -> Iterator[float]:
    """What a fault has started can end after its healing, and still counts as its own."""
    for each in report.switches:
        yield from (ms for _, ms in each.takeovers)
        if each.lost_control:
            yield (each.outage_from_ms or 0.0) + (each.outage_ms or 0.0)
