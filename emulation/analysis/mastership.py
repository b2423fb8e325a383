"""The one history of who was each switch's master."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from emulation.analysis.periods import PeriodLog
from emulation.trace.records import Event


@dataclass(eq=False)
class Claim:
    """A role request that a switch accepted."""

    controller: str
    asked_at: float
    at: float
    """When the reply came."""
    generation: int
    period: PeriodLog | None
    """None for one from before the testbed was ready."""
    planned: bool
    previous: str | None = None
    """The controller of the claim before it."""

    @property
    def is_takeover(self) -> bool:
        return self.period is not None and self.previous not in (None, self.controller)


class Mastership:
    def __init__(self) -> None:
        self._claims: dict[str, list[Claim]] = defaultdict(list)

    def add(self, event: Event, period: PeriodLog | None, *, planned: bool = False) -> list[Claim]:
        """Put a claim where the switch accepted it. Return the claims that this bears on.

        Replies can come out of order, so claims that were under way together go by generation.
        Generation alone would not do, since a switch that restarts forgets it.
        """
        assert event.switch
        asked_at = event.at if event.asked_at is None else event.asked_at
        new = Claim(event.controller, asked_at, event.at, event.generation or 0, period, planned)
        claims = self._claims[event.switch]
        overtaking = itertools.takewhile(
            lambda other: other.at >= asked_at and other.generation > new.generation,
            reversed(claims),
        )
        position = len(claims) - len(list(overtaking))
        claims.insert(position, new)
        if position:
            _follow(new, claims[position - 1].controller)
        for later in claims[position + 1 : position + 2]:
            _follow(later, new.controller)
        return claims[position : position + 2]

    def masters(self) -> dict[str, str]:
        """The last master of each switch that has had one."""
        return {switch: claims[-1].controller for switch, claims in self._claims.items() if claims}

    def master(self, switch: str) -> str | None:
        return claims[-1].controller if (claims := self._claims[switch]) else None

    def master_at(self, switch: str, at: float) -> str | None:
        """A switch serves a new master from about when that one asks, before its reply is back."""
        claims = self._claims[switch]
        earlier = (c for c in reversed(claims) if (c.asked_at + c.at) / 2 <= at)
        return next(earlier, claims[0]).controller if claims else None

    def takeovers(self, switch: str, since: float) -> list[Claim]:
        return [claim for claim in self._since(switch, since) if claim.is_takeover][::-1]

    def _since(self, switch: str, since: float) -> Iterator[Claim]:
        return itertools.takewhile(lambda claim: claim.at >= since, reversed(self._claims[switch]))


def _follow(claim: Claim, previous: str) -> None:
    """Keep its period's counts right, as a late reply may change who came before it."""
    was_takeover = claim.is_takeover
    claim.previous = previous
    if claim.period:
        change = claim.is_takeover - was_takeover
        claim.period.takeovers.update(all=change, planned=change * claim.planned)
