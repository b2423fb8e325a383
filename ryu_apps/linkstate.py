"""Which links are down, from what a controller sees itself and what its peers report. Pure."""

from __future__ import annotations

from collections.abc import Iterable

REPORT_LASTS_S = 2.0
"""Long enough to outlast rerouting; a dead peer's last word must not keep a link down for ever."""


class LinkState:
    """Links are numbered by their place in the configuration. One witness makes a link down."""

    def __init__(self) -> None:
        self.seen: frozenset[int] = frozenset()
        """The links that our own switches say are down."""
        self.down_since: dict[int, float] = {}
        """When we learned of each link that was down at the last call of `down`."""
        self._reports: dict[str, tuple[frozenset[int], float]] = {}

    def reported(self, peer: str, down: Iterable[int], now: float) -> None:
        self._reports[peer] = frozenset(down), now

    def down(self, seen_down: frozenset[int], now: float) -> frozenset[int]:
        fresh = (links for links, at in self._reports.values() if now - at < REPORT_LASTS_S)
        self.seen, down = seen_down, seen_down.union(*fresh)
        self.down_since = {link: self.down_since.get(link, now) for link in down}
        return down
