"""Traces written by hand. Probing starts at 99 s, and the fault is injected at 100 s."""

import math

from emulation.analysis.trace import Datagram, Event, Request
from emulation.analysis.window import Window

START, INTERVAL_S = 99.0, 0.01


def window(opens_at=100.0, closes_at=105.0, *, after=None, next_is_a_fault=False):
    """`after` is when an earlier fault, which is still in force, was injected."""
    made = Window()
    made.open(opens_at, opens_at + 0.001, after or 0.0, healthy=after is None)
    made.close(closes_at, by_injection=next_is_a_fault)
    return made


def moments(start, end, interval_s):
    return [round(start + n * interval_s, 6) for n in range(round((end - start) / interval_s))]


def echoes(controller, switch, start=START, end=106.0, *, rtt_s=0.008, interval_s=INTERVAL_S):
    """One that is answered at each interval from `start`, and none at `end`."""
    return [
        Request(controller, switch, "echo", at, interval_s, round(at + rtt_s, 6), as_master=True)
        for at in moments(start, end, interval_s)
    ]


def claim(controller, switch, at, generation, *, rtt_s=0.008):
    """A role request that the switch accepts, and what the controller notes of it."""
    return [
        Event(controller, "master", at, switch, generation, at - rtt_s),
        Request(controller, switch, "role", at - rtt_s, INTERVAL_S, at, as_master=True),
    ]


def in_order(*records):
    return sorted(records, key=lambda r: r.at if isinstance(r, Event) else r.answered_at)


def datagrams(end=107.0, lost=(math.inf, math.inf), *, transit_s=0.004):
    """One every 5 ms until `end`. Those sent from `lost[0]` until `lost[1]` never come."""
    for at in moments(START, end, 0.005):
        due_at = round(at + transit_s, 6)
        if not lost[0] <= at < lost[1]:
            yield Datagram(1, at, due_at, due_at, "arrived")
        else:
            yield Datagram(1, at, due_at, None, "lost" if due_at + 1 < end else "unknown")
