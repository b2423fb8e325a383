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
from collections import Counter, OrderedDict, deque
from collections.abc import Iterator
from multiprocessing.connection import Connection
from multiprocessing.reduction import recv_handle

FRAME_BITS = 1514 * 8
MAX_FRAMES = 100_000
LEAST_QUEUE_S = 0.05
STORM_COPIES = 20
_STORM_GAP_S = 0.75
"""Less than the period of ARP's retries, Ryu's LLDP and STP's hellos, which repeat harmlessly."""
CROSS_HEADER = bytes.fromhex("0180c200000f 020000000000 88b6")
"""Of cross traffic, which waits for its turn like any frame, but is not handed to the far end."""
BFD_ADDRESS = bytes.fromhex("002320000001")
"""Open vSwitch's BFD crosses the data wire, but is control traffic to a link with priorities."""
_TAP_QUEUE_FRAMES = 1000
_PR_SET_TIMERSLACK = 29
_LATENESS_STEP_US = 5
_WAKING_S, _LONG_SLEEP_S = 35e-6, 200e-6
"""Waking takes about the first of these, at every hop. So a sleep longer than the second ends that
much early, and the line polls for the rest. For shorter ones too, it would cost too much."""


def queue_s(bits_per_s: float, least_s: float = LEAST_QUEUE_S) -> float:
    """How much may queue for a wire of limited bandwidth: 50 ms, or ten frames on a slow one."""
    return max(least_s, 10 * FRAME_BITS / bits_per_s)


def _discard_unread(tap: int) -> None:
    """Frames that were sent into a cut wire may still be waiting when the cut ends."""
    with contextlib.suppress(OSError):
        for _ in range(_TAP_QUEUE_FRAMES):
            os.read(tap, 65536)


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


class Sender:
    """Puts frames on a link in the order of their coming. In band, two wires have one."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.busy_until = 0.0


class PrioritySender(Sender):
    """Has a queue for control and one for data. A frame that has begun is never interrupted.

    A data frame's time is not known when it comes, since control frames may yet overtake it.
    """

    def clear(self) -> None:
        self.busy_until = self.wakes_at = 0.0
        self.queues: list[deque[tuple[float, float, Direction, bytes]]] = [deque(), deque()]
        self._queued_s = [0.0, 0.0]

    def add(self, now: float, direction: Direction, frame: bytes) -> None:
        """Call `started` first, or this frame would overtake one that has begun."""
        rank = 0 if direction.is_control or frame.startswith(BFD_ADDRESS) else 1
        bits_per_s = direction.bits_per_s
        if not bits_per_s or self._queued_s[rank] <= direction.queue_s:
            takes_s = len(frame) * 8 / bits_per_s if bits_per_s else 0.0
            self.queues[rank].append((now, takes_s, direction, frame))
            self._queued_s[rank] += takes_s

    def started(self, now: float) -> Iterator[tuple[float, Direction, bytes]]:
        """The frames whose turn has come, each with the moment of its last bit."""
        while self.busy_until <= now and any(self.queues):
            rank = 0 if self.queues[0] else 1
            came_at, takes_s, direction, frame = self.queues[rank].popleft()
            self._queued_s[rank] -= takes_s
            self.busy_until = max(came_at, self.busy_until) + takes_s
            yield self.busy_until, direction, frame


class Direction:
    """One way of one wire."""

    def __init__(self, tap: int, *, is_control: bool = False) -> None:
        self.tap, self.is_control = tap, is_control
        self.delay_s = self.bits_per_s = self.jitter_s = self.loss = self.last_due = 0.0
        self.queue_s = 0.0
        self.sender = Sender()
        self.cuts = 0
        self.repeats = Repeats()

    def set(
        self,
        delay_s: float,
        bits_per_s: float,
        jitter_s: float,
        loss: float,
        least_queue_s: float = LEAST_QUEUE_S,
    ) -> None:
        self.delay_s, self.bits_per_s = delay_s, bits_per_s
        self.jitter_s, self.loss = jitter_s, loss
        self.queue_s = queue_s(bits_per_s, least_queue_s) if bits_per_s else 0.0
        if loss >= 1:
            self.cuts += 1
            self.last_due = 0.0
            self.sender.clear()

    def loses(self) -> bool:
        return bool(self.loss) and random.random() < self.loss

    def due(self, now: float, size: int) -> float | None:
        """When a frame that comes in now is to leave; None if it is lost."""
        if self.loses():
            return None
        if self.bits_per_s:
            sender = self.sender
            if sender.busy_until - now > self.queue_s:
                return None
            now = sender.busy_until = max(now, sender.busy_until) + size * 8 / self.bits_per_s
        return self.arrival(now)

    def arrival(self, sent_at: float) -> float:
        due = sent_at + self.delay_s
        if self.jitter_s:
            due += random.uniform(-self.jitter_s, self.jitter_s)
        elif due < self.last_due:  # The delay has fallen. Only jitter may reorder frames.
            return self.last_due
        self.last_due = max(due, self.last_due)
        return due


class Line:
    def __init__(self, channel: Connection, storm_file: str | None = None) -> None:
        """With a `storm_file`, data frames that circle are dropped, and their wires listed."""
        self._channel, self._storm_file = channel, storm_file
        self._stormy: set[Direction] = set()
        self._poller = select.epoll()
        self._poller.register(channel, select.EPOLLIN)
        self._wires: dict[str, list[tuple[Direction, Direction]]] = {"control": [], "data": []}
        self._from: dict[int, Direction] = {}
        self._in_flight: list[tuple[float, int, Direction, int, bytes]] = []
        self._order = itertools.count()
        self._lateness: Counter[int] = Counter()
        plane, pairs = channel.recv()
        for a, b in pairs:
            self._lay(plane, a, b)

    def _lay(self, plane: str, a: int, b: int) -> None:
        for source, target in ((a, b), (b, a)):
            self._from[source] = Direction(target, is_control=plane == "control")
            self._poller.register(source, select.EPOLLIN)
        self._wires[plane].append((self._from[a], self._from[b]))

    def _join(self, twins: list[int | None], prioritised: bool) -> None:
        """Take on data wires, each sharing its senders with the control wire of that number."""
        for twin in twins:
            self._lay("data", recv_handle(self._channel), recv_handle(self._channel))
            if twin is not None:
                both = self._wires["control"][twin], self._wires["data"][-1]
                for control, data in zip(*both, strict=True):
                    control.sender = data.sender = PrioritySender() if prioritised else Sender()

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
                self._wait()

    def _wait(self) -> None:
        """epoll's own timeout is in whole milliseconds; select's is in microseconds."""
        if not self._in_flight:
            select.select([self._poller], [], [])
        elif (left_s := self._in_flight[0][0] - time.monotonic()) > _WAKING_S:
            early_s = _WAKING_S if left_s > _LONG_SLEEP_S else 0.0
            select.select([self._poller], [], [], left_s - early_s)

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
        if (
            self._storm_file
            and not (direction.is_control or frame.startswith(CROSS_HEADER))
            and direction.repeats.count(frame, now) > STORM_COPIES
        ):
            self._report_storm(direction, self._storm_file)
        elif isinstance(sender := direction.sender, PrioritySender):
            self._serve(direction, sender, now)
            if not direction.loses():
                sender.add(now, direction, frame)
                self._serve(direction, sender, now)
        elif (due := direction.due(now, len(frame))) is not None:
            self._launch(due, direction, frame)

    def _launch(self, due: float, direction: Direction, frame: bytes) -> None:
        if len(self._in_flight) < MAX_FRAMES and not frame.startswith(CROSS_HEADER):
            entry = due, next(self._order), direction, direction.cuts, frame
            heapq.heappush(self._in_flight, entry)

    def _serve(self, direction: Direction, sender: PrioritySender, now: float) -> None:
        """An empty frame among those in flight wakes the line when the sender is free again."""
        for sent_at, owner, frame in sender.started(now):
            self._launch(owner.arrival(sent_at), owner, frame)
        if any(sender.queues) and sender.wakes_at != sender.busy_until:
            sender.wakes_at = sender.busy_until
            heapq.heappush(self._in_flight, (sender.wakes_at, next(self._order), direction, 0, b""))

    def _report_storm(self, direction: Direction, file: str) -> None:
        if direction not in self._stormy:
            self._stormy.add(direction)
            with open(file, "a") as listing:
                wires = enumerate(self._wires["data"])
                print(*(number for number, wire in wires if direction in wire), file=listing)

    def _release(self) -> None:
        due, _, direction, cuts, frame = heapq.heappop(self._in_flight)
        if not frame and isinstance(direction.sender, PrioritySender):
            self._serve(direction, direction.sender, due)
            return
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
            for plane, number, *setting in arguments:
                for direction, back in itertools.permutations(self._wires[plane][number]):
                    was_cut = direction.loss >= 1
                    direction.set(*setting)
                    if was_cut and direction.loss < 1:
                        _discard_unread(back.tap)
            self._channel.send(None)
        elif order == "join":
            self._join(*arguments)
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
