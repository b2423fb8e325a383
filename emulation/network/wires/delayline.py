"""The delay line: holds a TAP device for each wire end, and releases each frame when it is due.

It is a program of its own, on the standard library alone, and takes its orders on standard input.
A frame is never released before its delay has passed.
"""

from __future__ import annotations

import contextlib
import ctypes
import gc
import heapq
import itertools
import os
import random
import select
import sys
import time
from collections import Counter, OrderedDict
from multiprocessing.connection import Connection

FRAME_BITS = 1514 * 8
MAX_FRAMES = 100_000
STORM_COPIES = 20
_STORM_GAP_S = 0.75
"""Less than the period of ARP's retries, Ryu's LLDP and STP's hellos, which repeat harmlessly."""
_PR_SET_TIMERSLACK = 29
_LATENESS_STEP_US = 5


def queue_s(bits_per_s: float) -> float:
    """How much may queue for a wire of limited bandwidth: 50 ms, or ten frames on a slow one."""
    return max(0.05, 10 * FRAME_BITS / bits_per_s)


class Repeats:
    """Counts the copies of each frame that pass one place in quick succession."""

    def __init__(self) -> None:
        self._seen: OrderedDict[int, tuple[int, float]] = OrderedDict()

    def count(self, frame: bytes, now: float) -> int:
        while self._seen and next(iter(self._seen.values()))[1] < now - _STORM_GAP_S:
            self._seen.popitem(last=False)
        copies = self._seen.pop(hash(frame), (0, now))[0] + 1
        self._seen[hash(frame)] = copies, now
        return copies


class Direction:
    """One way of one wire."""

    def __init__(self, tap: int) -> None:
        self.tap = tap
        self.delay_s = self.bits_per_s = self.jitter_s = self.loss = 0.0
        self.busy_until = self.last_due = 0.0
        self.cuts = 0
        self.repeats = Repeats()

    def set(self, delay_s: float, bits_per_s: float, jitter_s: float, loss: float) -> None:
        self.delay_s, self.bits_per_s = delay_s, bits_per_s
        self.jitter_s, self.loss = jitter_s, loss
        if loss >= 1:
            self.cuts += 1
            self.busy_until = self.last_due = 0.0

    def due(self, now: float, size: int) -> float | None:
        """When a frame that comes in now is to leave; None if it is lost."""
        if self.loss and random.random() < self.loss:
            return None
        if self.bits_per_s:
            if self.busy_until - now > queue_s(self.bits_per_s):
                return None
            now = self.busy_until = max(now, self.busy_until) + size * 8 / self.bits_per_s
        due = now + self.delay_s
        if self.jitter_s:
            due += random.uniform(-self.jitter_s, self.jitter_s)
        elif due < self.last_due:  # The delay has fallen. Only jitter may reorder frames.
            return self.last_due
        self.last_due = max(due, self.last_due)
        return due


class Line:
    def __init__(self, channel: Connection, storm_file: str | None = None) -> None:
        """With a `storm_file`, frames that circle are dropped, and their wires listed there."""
        self._channel, self._storm_file = channel, storm_file
        self._stormy: set[Direction] = set()
        self._poller = select.epoll()
        self._poller.register(channel, select.EPOLLIN)
        self._wires: list[tuple[Direction, Direction]] = []
        self._from: dict[int, Direction] = {}
        self._in_flight: list[tuple[float, int, Direction, int, bytes]] = []
        self._order = itertools.count()
        self._lateness: Counter[int] = Counter()
        for a, b in channel.recv():
            self._from[a], self._from[b] = Direction(b), Direction(a)
            self._wires.append((self._from[a], self._from[b]))
            self._poller.register(a, select.EPOLLIN)
            self._poller.register(b, select.EPOLLIN)

    def run(self) -> None:
        in_flight, poller, clock = self._in_flight, self._poller, time.monotonic
        while True:
            ready = poller.poll(0)
            for descriptor, _ in ready:
                if descriptor in self._from:
                    self._take(descriptor)
                else:
                    self._obey()
            if in_flight and in_flight[0][0] <= clock():
                self._release()
            elif not ready:
                # epoll's own timeout is in whole milliseconds; select's is in microseconds.
                timeout_s = max(0.0, in_flight[0][0] - clock()) if in_flight else None
                select.select([poller], [], [], timeout_s)

    def _take(self, tap: int) -> None:
        now = time.monotonic()
        try:
            frame = os.read(tap, 65536)
        except BlockingIOError:
            return
        except OSError:  # Someone deleted the interface.
            self._poller.unregister(tap)
            return
        direction = self._from[tap]
        if self._storm_file and direction.repeats.count(frame, now) > STORM_COPIES:
            self._report_storm(direction, self._storm_file)
            return
        due = direction.due(now, len(frame))
        if due is not None and len(self._in_flight) < MAX_FRAMES:
            entry = due, next(self._order), direction, direction.cuts, frame
            heapq.heappush(self._in_flight, entry)

    def _report_storm(self, direction: Direction, file: str) -> None:
        if direction not in self._stormy:
            self._stormy.add(direction)
            with open(file, "a") as listing:
                print(*(n for n, wire in enumerate(self._wires) if direction in wire), file=listing)

    def _release(self) -> None:
        due, _, direction, cuts, frame = heapq.heappop(self._in_flight)
        if cuts != direction.cuts:  # A cut loses what was on the wire, too.
            return
        late_s = time.monotonic() - due
        try:
            os.write(direction.tap, frame)
        except OSError:  # The interface is down.
            return
        self._lateness[int(late_s * 1e6 / _LATENESS_STEP_US) * _LATENESS_STEP_US] += 1

    def _obey(self) -> None:
        order, *arguments = self._channel.recv()
        if order == "set":
            for number, *setting in arguments:
                for direction in self._wires[number]:
                    direction.set(*setting)
            self._channel.send(None)
        else:
            self._channel.send(dict(self._lateness))
            self._lateness.clear()


def main() -> None:
    gc.disable()
    ctypes.CDLL(None).prctl(_PR_SET_TIMERSLACK, ctypes.c_ulong(1), 0, 0, 0)
    with contextlib.suppress(EOFError):
        Line(Connection(0), *sys.argv[2:]).run()


if __name__ == "__main__":
    main()
