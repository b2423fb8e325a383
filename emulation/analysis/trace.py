"""The records of a trace. Times are seconds on the monotonic clock, which all processes share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

LOST_AFTER_S = 1.0
"""A datagram is lost if it has not come this long after it was due."""


class Request(NamedTuple):
    """An OpenFlow request from a controller to a switch."""

    controller: str
    switch: str
    kind: Literal["echo", "role"]
    sent_at: float
    interval_s: float
    """How often the switch was being probed."""
    answered_at: float | None = None
    as_master: bool = False
    """Whether the controller was the switch's master when the answer came."""


class Event(NamedTuple):
    """Something that a controller noticed, such as becoming a switch's `master`."""

    controller: str
    event: str
    at: float
    switch: str | None = None
    generation: int | None = None
    asked_at: float | None = None
    peer: str | None = None
    down: Sequence[int] = ()
    duration_ms: float | None = None
    amount: int | None = None
    """How many packet-ins it has `served` or `dropped` since its last such event."""


class Datagram(NamedTuple):
    """One of a numbered stream. A stream's datagrams stand in the order of their sending."""

    stream: int
    sent_at: float
    due_at: float
    """When it would come if it took as long as the last one that arrived."""
    arrived_at: float | None
    fate: Literal["arrived", "lost", "unknown"]
    """Unknown if the stream ended before the datagram could be called lost."""


class Flow(NamedTuple):
    """The first packet of a new flow. With no `target`, the switch's master sends it back."""

    source: str
    target: str | None
    due_at: float
    """When the schedule had it sent."""
    sent_at: float
    arrived_at: float | None


Record = Request | Event | Datagram | Flow


def milliseconds(seconds: float) -> float:
    """To the microsecond."""
    return round(seconds * 1000, 3)
