"""Gathers what a live map needs of the trace, and says when it is worth sending."""

from __future__ import annotations

from typing import NamedTuple

from emulation.results.happenings import Happening
from emulation.trace.records import Batch, milliseconds
from ryu_apps import clock

_QUIET_S = 0.2
"""By the machine's clock. Each message wakes the launcher, which round trips can feel."""


class Seen(NamedTuple):
    """The news up to the moment `until`."""

    until: float
    happenings: list[Happening]
    rtts_ms: dict[str, tuple[float, float]]
    """By switch, the slowest echo that it answered meanwhile: when, and its round trip."""


class Follower:
    def __init__(self) -> None:
        self._told_at = 0.0
        self._rtts_ms: dict[str, tuple[float, float]] = {}

    def add(self, batch: Batch, happenings: list[Happening]) -> Seen | None:
        """A happening goes at once. Round trips alone wait a little."""
        for each in batch.requests:
            if each.kind == "echo" and each.as_master and each.answered_at is not None:
                rtt_ms = milliseconds(each.answered_at - each.sent_at)
                if rtt_ms > self._rtts_ms.get(each.switch, (0, 0))[1]:
                    self._rtts_ms[each.switch] = each.answered_at, rtt_ms
        if not happenings and clock.real(batch.until - self._told_at) < _QUIET_S:
            return None
        seen = Seen(batch.until, happenings, self._rtts_ms)
        self._told_at, self._rtts_ms = batch.until, {}
        return seen
