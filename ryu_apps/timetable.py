"""What a controller knows of the orbits: which links will be up when, and their costs. Pure.

Orbits can be predicted, so operators give them to their controllers. No fault is ever in here.
"""

from __future__ import annotations

import math
from collections import deque

from ryu_apps.config import Config


class Timetable:
    def __init__(self, config: Config) -> None:
        self.costs_ms = config.first_costs_ms()
        """Of the links that are up now, by number."""
        self.rankings: dict[str, list[str]] = {}
        """Of the switches whose planned master has changed since the start."""
        self.started_at = config.clock_started_at
        self._to_come = deque(config.timetable)

    @property
    def next_at(self) -> float:
        if self.started_at is None or not self._to_come:
            return math.inf
        return self.started_at + self._to_come[0].after_s

    def advance(self, now: float) -> tuple[bool, set[str]]:
        """Take in what is due. Return whether links changed, and whose rankings did."""
        links_changed, reranked = False, set[str]()
        while self.next_at <= now:
            entry = self._to_come.popleft()
            links_changed |= bool(entry.costs_ms)
            reranked |= entry.rankings.keys()
            self.rankings |= entry.rankings
            for number, cost_ms in entry.costs_ms:
                if cost_ms is None:
                    del self.costs_ms[number]
                else:
                    self.costs_ms[number] = cost_ms
        return links_changed, reranked
