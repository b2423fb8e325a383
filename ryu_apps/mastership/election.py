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

A suspicion may be wrong, so the switch checks it. A claim on suspicion takes the term just above
the last that the silent master announced. A master that loses touch with a standby defends its
switches: it renews their ids in a new term, which that standby has not heard of. Where the master
is alive and reaches the switch, the standby's claim is therefore stale, and refused. Where it is
not, no defence comes, and the same claim is accepted: a true failover waits for no extra message.

A refused standby does not bid higher on the same suspicion, so peers that cannot hear each other
never duel. The price is that a master which defends, and then fails before that standby has heard
it again, is replaced only when its id lapses. A crash needs no such care: nobody is left to defend.
"""

from __future__ import annotations

import enum
import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

MAX_RANKS = 256
NO_GENERATION = 2**64 - 1
"""What Open vSwitch answers before its first MASTER or SLAVE request."""
LAPSE_READS = 3
"""Reads are counted, not seconds, so that a pause of the whole machine expires nothing."""
UNANSWERED_S = 1.5
_OUTRUN_REFUSALS = 3
_RENEWAL_BITS, _RANK_BITS = 24, 8


class Role(enum.IntEnum):
    """With OpenFlow's own numbers."""

    NOCHANGE = 0
    EQUAL = 1
    MASTER = 2
    SLAVE = 3


def term_of(generation: int) -> int:
    return generation >> (_RENEWAL_BITS + _RANK_BITS)


def rank_of(generation: int) -> int | None:
    """The rank of the controller that made a generation id, if any did."""
    if generation == NO_GENERATION or not term_of(generation):
        return None
    return MAX_RANKS - 1 - (generation >> _RENEWAL_BITS) % MAX_RANKS


def generation_for(term: int, rank: int) -> int:
    """Of two claims in one term, the better rank has the higher id."""
    return (term << _RANK_BITS | (MAX_RANKS - 1 - rank)) << _RENEWAL_BITS


@dataclass(frozen=True)
class Request:
    role: Role
    generation: int = 0


class Terms:
    """The terms that a controller knows of. Heartbeats spread them, so a claim needs no read."""

    def __init__(self) -> None:
        self.highest = 0
        self.used = 0
        """The highest that we have asked a switch for. Peers must hear of it at once."""
        self.announced: dict[str, int] = {}
        """The highest that each peer has told us of."""
        self.defences: dict[str, int] = {}
        """For each peer, the least term that keeps a switch of ours from its claim."""

    def see(self, term: int) -> None:
        self.highest = max(self.highest, term)

    def hear(self, peer: str, term: int) -> None:
        self.announced[peer] = max(self.announced.get(peer, 0), term)
        self.see(term)

    def use(self, term: int) -> int:
        self.used = max(self.used, term)
        self.see(term)
        return term

    def defend(self, peers: Iterable[str]) -> None:
        """These peers may not be hearing us. Open a term that they cannot know of."""
        self.defences |= dict.fromkeys(peers, self.use(self.highest + 1))


class RoleTracker:
    """One controller's standing on one connection to one switch.

    The switch answers in order. Tell the tracker each answer, then send what `step` returns.
    `head_start_s` is how much longer to wait for a silent peer whose defence has far to travel.
    """

    def __init__(
        self,
        me: str,
        ranking: Sequence[str],
        terms: Terms,
        renewal_s: float,
        head_start_s: Callable[[str], float] = lambda peer: 0.0,
    ) -> None:
        self.role = Role.EQUAL
        self.generation: int | None = None
        self.asked_at = 0.0
        """When the request that was last answered had been sent."""
        self.rank = ranking.index(me)
        self._ranking = ranking
        self.prefer(ranking)
        self._head_start_s = head_start_s
        self._terms = terms
        self._renewal_s = renewal_s
        self._pending: deque[tuple[Request, float]] = deque()
        self._next_poll = 0.0
        self._unchanged_reads = 0
        self._refused = False
        self._refusals = 0
        self._asked_term = 0

    def prefer(self, order: Sequence[str]) -> None:
        """From now on the controllers rank in this order. Ids keep the ranks that they began with.

        That is all there is to a planned change of master: the new first one claims the switch.
        """
        place = order.index(self._ranking[self.rank])
        self._above, self._below = order[:place], order[place + 1 :]

    @property
    def may_write(self) -> bool:
        """EQUAL could write as well, beside the master, and so never does."""
        return self.role is Role.MASTER

    @property
    def claim_sent_at(self) -> float | None:
        """If the oldest request that awaits its answer is for MASTER."""
        request, sent_at = self._pending[0] if self._pending else (None, None)
        return sent_at if request and request.role is Role.MASTER else None

    def is_due(self, now: float) -> bool:
        """Whether `step` may have a request, given no news from the switch or about a peer."""
        return not self._pending and now >= self._next_poll

    def responsive(self, now: float) -> bool:
        return not self._pending or now - self._pending[0][1] < UNANSWERED_S

    def orphaned_at(self, suspected: Mapping[str, float]) -> float:
        """When to claim on suspicion. `suspected` tells since when each peer has been."""
        if not all(peer in suspected for peer in self._above):
            return math.inf
        silent = (peer for peer in self._above if suspected[peer] > -math.inf)
        return max((suspected[p] + self._head_start_s(p) for p in silent), default=-math.inf)

    def step(self, now: float, suspected: Mapping[str, float]) -> Request | None:
        request = self._next_request(now, suspected)
        if request:
            self._pending.append((request, now))
        return request

    def _next_request(self, now: float, suspected: Mapping[str, float]) -> Request | None:
        if term := self._term_to_defend(now) or self._term_to_claim(now, suspected):
            self._asked_term = self._terms.use(term)
            return Request(Role.MASTER, generation_for(term, self.rank))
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

    def _term_to_defend(self, now: float) -> int | None:
        if self.role is not Role.MASTER:
            return None
        term = max((self._terms.defences.get(peer, 0) for peer in self._below), default=0)
        return term if term > self._asked_term and self.responsive(now) else None

    def _term_to_claim(self, now: float, suspected: Mapping[str, float]) -> int | None:
        if self.role is Role.MASTER or self._refused:
            return None
        if any(request.role is Role.MASTER for request, _ in self._pending):
            return None
        if not self._above:
            return self._terms.highest + 1
        if self.generation is None:
            return None
        rank = rank_of(self.generation)
        # Our last read may have come before the first claim of the best.
        master = self._above[0] if rank is None else dict(enumerate(self._ranking)).get(rank, "")
        lapsed = self._unchanged_reads >= LAPSE_READS + len(self._above) - 1
        if lapsed or master not in self._above:
            return self._terms.highest + 1
        if now < self.orphaned_at(suspected):
            return None
        if suspected[master] == -math.inf:
            return self._terms.highest + 1
        term = self._terms.announced.get(master, 0) + 1
        return term if generation_for(term, self.rank) > self.generation else None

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
            self.role = Role.SLAVE

    def demoted(self, generation: int) -> None:
        """The switch announced that it has accepted another master."""
        self._learn(Role.SLAVE, generation)

    def _learn(self, role: Role, generation: int) -> bool:
        generation = 0 if generation == NO_GENERATION else generation
        changed = generation != self.generation
        if changed:
            self._unchanged_reads = 0
        self.role, self.generation = role, generation
        self._terms.see(term_of(generation))
        return changed
