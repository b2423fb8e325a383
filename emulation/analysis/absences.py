"""When a switch could not be expected to answer: it was out of contact, or powered off."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from emulation.analysis.silences import Away


@dataclass
class Absence:
    why: Away
    from_at: float
    until: float = math.inf
    back_at: float | None = None
    """Its first answer to a master afterwards, if one came before its next absence."""


class Absences:
    def __init__(self, grace_s: float) -> None:
        self.grace_s = grace_s
        """How long a switch may take to connect again, before its silence is an outage."""
        self._of: dict[str, list[Absence]] = defaultdict(list)
        self._going_on: dict[tuple[str, Away], Absence] = {}

    def away(self, why: Away | None = None) -> set[str]:
        return {switch for switch, reason in self._going_on if why in (None, reason)}

    def leave(self, switch: str, why: Away, at: float) -> None:
        self._going_on[switch, why] = Absence(why, at)
        self._of[switch].append(self._going_on[switch, why])

    def end(self, switch: str, why: Away, at: float) -> None:
        self._going_on.pop((switch, why)).until = at

    def heard(self, switch: str, at: float) -> None:
        for absence in self._of[switch][-1:]:
            if absence.back_at is None and absence.until <= at:
                absence.back_at = at

    def overlapping(self, switch: str, start: float, end: float) -> list[Absence]:
        return [each for each in self._of[switch] if each.from_at < end and each.until > start]

    def excusing(self, switch: str, start: float, end: float) -> Iterator[Absence]:
        """Those that may be why something was lost in this time. Its switch may not be back yet."""
        return (
            each
            for each in reversed(self._of[switch])
            if each.from_at <= end and start < each.until + self.grace_s
        )
