"""What one switch went through in a fault's window, from the trace alone."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Sequence

from emulation.analysis.trace import Event, Request, milliseconds
from emulation.analysis.window import Silences, Window
from emulation.results import SwitchOutcome

SAMPLES_AFTER = 20


def with_claim(claims: Sequence[Event], claim: Event) -> list[Event]:
    """The claims in the order in which the switch accepted them.

    Replies can come out of order, so claims that were under way together go by generation.
    Generation alone would not do, since a switch that restarts forgets it.
    """

    def overtook(other: Event) -> bool:
        together = (claim.asked_at or claim.at) <= other.at
        return together and (other.generation or 0) > (claim.generation or 0)

    position = len(claims)
    while position and overtook(claims[position - 1]):
        position -= 1
    return [*claims[:position], claim, *claims[position:]]


class SwitchHistory:
    """Takes one switch's records in order. It keeps only what its figures need."""

    def __init__(self, window: Window, holder: Event, asked_from: float, interval_s: float) -> None:
        """`holder` is the claim in force when probing began, at `asked_from`."""
        self._window, self._asked_from = window, asked_from
        self.silences = Silences(window, asked_from, interval_s)
        self.is_probed = False
        """Whether an echo sent since `asked_from` has come back, so that others are on their way.

        A role reply, or an echo of earlier probing, may have nothing behind it for a round trip.
        """
        self.sent_late_s: dict[str, float] = {}
        """By controller: the most by which it was late in sending an echo, in the window."""
        self._last_sent: Request | None = None
        self._claims = [holder]
        self._first_answer_at: float | None = None
        self._echoes: deque[Request] = deque(maxlen=SAMPLES_AFTER)

    def add(self, record: Request | Event) -> None:
        if isinstance(record, Event):
            if record.event == "master":
                self._claims, self._last_sent = with_claim(self._claims, record), None
            return
        at, window = record.answered_at, self._window
        if at is None and record.kind == "echo":
            self._sent(record)
        if at is None or not record.as_master:
            return
        # Role replies come between the echoes, and do not make the next echo due any sooner.
        expected_by = self.silences.due_at if record.kind == "role" else -math.inf
        self.silences.heard(at, record.interval_s, expected_by=expected_by)
        self.is_probed |= record.kind == "echo" and record.sent_at >= self._asked_from
        if record.sent_at > window.completed_at:
            self._first_answer_at = self._first_answer_at or at
            if record.kind == "echo" and at < window.closes_at:
                self._echoes.append(record)

    def _sent(self, echo: Request) -> None:
        last, self._last_sent = self._last_sent, echo
        if last and last.controller == echo.controller and last.sent_at >= self._asked_from:
            due_at = last.sent_at + max(last.interval_s, echo.interval_s)
            if self._window.holds(due_at, echo.sent_at):
                before_s = self.sent_late_s.get(echo.controller, 0.0)
                self.sent_late_s[echo.controller] = max(before_s, echo.sent_at - due_at)

    def _masters(self) -> list[Event]:
        """The claim in force at the start, then each change of master.

        A takeover that ends a silence is counted in the same window as that silence.
        """
        start = max(self._window.opens_at, self.silences.counts_from)
        end = max(self._window.closes_at, self.silences.counts_until)
        last_before = max(n for n, claim in enumerate(self._claims) if not n or claim.at <= start)
        first, *later = self._claims[last_before:]
        claims = [first, *(claim for claim in later if claim.at <= end)]
        return [next(run) for _, run in itertools.groupby(claims, lambda claim: claim.controller)]

    @property
    def master(self) -> str:
        return self._masters()[-1].controller

    def disturbed(self, now: float) -> bool:
        worst = self.silences.longest(now, dead_after_s=self._window.noise_s)
        return len(self._masters()) > 1 or bool(worst and worst.overdue_s > self._window.noise_s)

    def rtts_ms(self, sent_after: float) -> tuple[float, ...]:
        """The last round trips to its present master."""
        claim = self._masters()[-1]
        return tuple(
            milliseconds(echo.answered_at - echo.sent_at)
            for echo in self._echoes
            if echo.answered_at
            and echo.controller == claim.controller
            and echo.sent_at > max(sent_after, claim.at, self._first_answer_at or 0.0)
        )

    def outcome(self, switch: str, now: float) -> SwitchOutcome | None:
        """With the watch ending at `now`, and no figure of the model's filled in.

        None if the switch was silent throughout, for a reason older than the window.
        """
        window = self._window
        worst = self.silences.longest(now, dead_after_s=window.noise_s)
        if worst is None:
            return None
        old, *changes = self._masters()
        recovered = worst.ended_at < math.inf
        new = self.master if recovered else None
        taken_at = next((c.at for c in changes if c.controller == new != old.controller), None)
        lost_control = worst.overdue_s > window.noise_s
        return SwitchOutcome(
            switch=switch,
            old_master=old.controller,
            new_master=new,
            outage_ms=milliseconds(worst.overdue_s) if recovered else None,
            outage_from_ms=window.since_opening_ms(worst.due_at),
            first_answer_ms=window.since_opening_ms(self._first_answer_at),
            failover_ms=window.since_opening_ms(taken_at),
            master_changes=len(changes),
            takeovers=tuple((c.controller, milliseconds(c.at - window.opens_at)) for c in changes),
            lost_control=lost_control,
            until_healed=lost_control and window.healed_at < worst.ended_at < math.inf,
            interval_ms=milliseconds(worst.interval_s),
            rtt_ms=(),
            floor_ms=None,
            rerouting_ms=None,
            predicted_rtt_ms=None,
        )
