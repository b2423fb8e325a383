"""What packets did. In a trace, times are in seconds since the testbed was ready."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

from emulation.trace.marks import Mark

LOST_AFTER_S = 1.0
"""A datagram is lost if it has not come this long after it was due."""
UNANSWERED_AFTER_S = 2.0
"""An echo with no answer by then is recorded without one, and again if one comes after all."""


class Request(NamedTuple):
    """An OpenFlow request from a controller to a switch."""

    controller: str
    switch: str
    kind: Literal["echo", "role"]
    sent_at: float
    interval_s: float
    """The time until the switch's next echo, at most."""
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
    interval_s: float = 0.0
    """The time until the stream's next one."""


class Flow(NamedTuple):
    """The first packet of a new flow. With no `target`, the switch's master sends it back."""

    source: str
    target: str | None
    due_at: float
    """When the schedule had it sent."""
    sent_at: float
    arrived_at: float | None

    @property
    def took_ms(self) -> float | None:
        return None if self.arrived_at is None else milliseconds(self.arrived_at - self.sent_at)


Record = Request | Event | Datagram | Flow


class Batch(NamedTuple):
    """All that had become known by the moment `until`, and is in no earlier batch."""

    until: float
    marks: Sequence[Mark] = ()
    events: Sequence[Event] = ()
    requests: Sequence[Request] = ()
    datagrams: Sequence[Datagram] = ()
    flows: Sequence[Flow] = ()


def moment_of(record: Record | Mark) -> float:
    """Where it stands in the order of time."""
    if isinstance(record, Event | Mark):
        return record.at
    if isinstance(record, Request) and record.answered_at is not None:
        return record.answered_at
    return record.sent_at


def is_moment(field: str) -> bool:
    return field == "at" or field.endswith("_at")


def milliseconds(seconds: float) -> float:
    """To the microsecond."""
    return round(seconds * 1000, 3)
