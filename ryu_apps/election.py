"""Who is master of a switch, as a pure state machine. The switch is the arbiter.

A switch refuses a role request whose generation id is below the one it stores, and demotes its
master when it accepts another. So there is never more than one master, whatever the controllers
believe, and all that is left to agree on is who should ask.

A generation id is (term, rank, renewal), so no two controllers ever use the same one. A claim opens
a new term. The master renews its id at intervals, which a later term refuses; standbys read it. A
controller claims a switch when

- no controller that ranks above it holds the switch, or
- it suspects every controller that ranks above it, or
- the id has stopped changing: the master may be alive, but it no longer reaches the switch.
"""

from __future__ import annotations

import enum
from collections import deque
from collections.abc import Sequence, Set
from dataclasses import dataclass

MAX_RANKS = 256
NO_GENERATION = 2**64 - 1
"""What Open vSwitch answers before its first MASTER or SLAVE request."""
LAPSE_READS = 3
"""Reads are counted, not seconds, so that a pause of the whole machine expires nothing."""
UNANSWERED_S = 1.5
_OUTRUN_REFUSALS = 3


class Role(enum.IntEnum):
    """With OpenFlow's own numbers."""

    NOCHANGE = 0
    EQUAL = 1
    MASTER = 2
    SLAVE = 3


def term_of(generation: int) -> int:
    return generation >> 40


def rank_of(generation: int) -> int | None:
    """The rank of the controller that made a generation id, if any did."""
    if generation == NO_GENERATION or not term_of(generation):
        return None
    return MAX_RANKS - 1 - (generation >> 32) % MAX_RANKS


def generation_for(term: int, rank: int) -> int:
    """Of two claims in one term, the better rank has the higher id."""
    return term << 40 | (MAX_RANKS - 1 - rank) << 32


@dataclass(frozen=True)
class Request:
    role: Role
    generation: int = 0


class Terms:
    """The highest term a controller knows of. Heartbeats spread it, so a claim needs no read."""

    def __init__(self) -> None:
        self.highest = 0

    def see(self, term: int) -> None:
        self.highest = max(self.highest, term)


class RoleTracker:
    """One controller's standing on one connection to one switch.

    The switch answers in order. Tell the tracker each answer, then send what `step` returns.
    """

    def __init__(self, me: str, ranking: Sequence[str], terms: Terms, renewal_s: float) -> None:
        self.role = Role.EQUAL
        self.generation: int | None = None
        self.asked_at = 0.0
        """When the request that was last answered had been sent."""
        self.rank = ranking.index(me)
        self._above = frozenset(ranking[: self.rank])
        self._terms = terms
        self._renewal_s = renewal_s
        self._pending: deque[tuple[Request, float]] = deque()
        self._next_poll = 0.0
        self._unchanged_reads = 0
        self._refused = False
        self._refusals = 0
        self._overruled = False

    @property
    def may_write(self) -> bool:
        """EQUAL could write as well, beside the master, and so never does."""
        return self.role is Role.MASTER

    def responsive(self, now: float) -> bool:
        return not self._pending or now - self._pending[0][1] < UNANSWERED_S

    def step(self, now: float, suspected: Set[str]) -> Request | None:
        request = self._next_request(now, suspected)
        if request:
            self._pending.append((request, now))
        return request

    def _next_request(self, now: float, suspected: Set[str]) -> Request | None:
        if self._should_claim(suspected):
            return Request(Role.MASTER, generation_for(self._terms.highest + 1, self.rank))
        if self._pending:
            return None
        if self.generation is None or self._refused:
            return Request(Role.NOCHANGE)
        if self.role is Role.EQUAL:
            # A SLAVE request is checked against the stored id too; the same id changes nothing.
            # From far enough away a renewal always comes between our read and our request. The
            # id of that renewal is safe to use, since the switch accepts an equal one again.
            return Request(Role.SLAVE, self.generation + (self._refusals >= _OUTRUN_REFUSALS))
        if now < self._next_poll:
            return None
        if self.role is Role.MASTER:
            return Request(Role.MASTER, self.generation + 1)
        return Request(Role.NOCHANGE)

    def _should_claim(self, suspected: Set[str]) -> bool:
        orphaned = self._above <= suspected
        if not orphaned:
            self._overruled = False
        if self.role is Role.MASTER or self._refused:
            return False
        if any(request.role is Role.MASTER for request, _ in self._pending):
            return False
        if not self._above:
            return True
        if self.generation is None:
            return False
        holder = rank_of(self.generation)
        return (
            (holder is not None and holder >= self.rank)
            or (orphaned and not self._overruled)
            or self._unchanged_reads >= LAPSE_READS + self.rank - 1
        )

    def answered(self, role: Role, generation: int, now: float) -> None:
        """A role reply came."""
        request, self.asked_at = self._pending.popleft()
        self._refused = False
        self._next_poll = now + self._renewal_s
        if not self._learn(role, generation) and request.role is Role.NOCHANGE:
            self._unchanged_reads += 1

    def refused(self) -> None:
        """The switch called a request stale. If that was a renewal, we are master no longer."""
        self._pending.popleft()
        self._refused = True
        self._refusals += 1
        if self.role is Role.MASTER:
            self.role, self._overruled = Role.SLAVE, True

    def demoted(self, generation: int) -> None:
        """The switch announced that it has accepted another master."""
        self._learn(Role.SLAVE, generation)

    def _learn(self, role: Role, generation: int) -> bool:
        if self.role is Role.MASTER and role is not Role.MASTER:
            # Whoever took the switch is alive, even if we cannot hear it. Claiming again on the
            # same suspicion would start a duel; from here on only a lapse counts.
            self._overruled = True
        generation = 0 if generation == NO_GENERATION else generation
        changed = generation != self.generation
        if changed:
            self._unchanged_reads = 0
        self.role, self.generation = role, generation
        self._terms.see(term_of(generation))
        return changed
