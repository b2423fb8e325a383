"""Decides which of a port's queues sends next. It has no clock and no socket.

The rules are those of Open vSwitch's `linux-htb`. Each queue gets its minimum rate first. What is
left goes to the lowest priority number, and among equals in proportion to their minimum rates.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from emulation.network.wires.delayline import FRAME_BITS, queue_s

DEFAULT_QUEUE = 0
UNLIMITED = 10e9
"""In bit/s, as all rates here are."""
_LEAST_RATE, _LEAST_WEIGHT = 12e3, 120e3
"""Open vSwitch gives each queue a frame a second, and a frame in each round of sharing."""
_MOST_FRAMES = 1000
_CATCH_UP_S = 0.01
"""A sender that wakes this much late still reaches its rate."""
_GUARANTEED = -1
"""The rank of a queue that is below its minimum rate. That of any other is its priority."""


class QueueRates(NamedTuple):
    min_rate: float = 0
    max_rate: float = UNLIMITED
    burst_bits: float = 0
    priority: int = 0


class PortRates(NamedTuple):
    max_rate: float
    queues: Mapping[int, QueueRates]


class _Bucket:
    """A token bucket, kept as the moment from which it lets the next frame through."""

    def __init__(self, rate: float, burst_bits: float = 0, held_up_s: float = 0) -> None:
        self._rate, self._depth_s = rate, max(burst_bits / rate, _CATCH_UP_S + held_up_s)
        self.opens_at = -math.inf

    def take(self, now: float, bits: int) -> None:
        self.opens_at = max(self.opens_at, now - self._depth_s) + bits / self._rate


class _Queue:
    def __init__(self, rates: QueueRates, port_rate: float) -> None:
        least = max(rates.min_rate, _LEAST_RATE)
        most = min(max(rates.max_rate, least), port_rate)
        held_up_s = FRAME_BITS / port_rate  # By a frame of another queue.
        self.floor, self.ceiling = (_Bucket(r, rates.burst_bits, held_up_s) for r in (least, most))
        self.priority, self.weight = rates.priority, max(least, _LEAST_WEIGHT)
        self.room_bits = min(queue_s(most) * most, _MOST_FRAMES * FRAME_BITS)
        self.frames: deque[bytes] = deque()
        self.turns: dict[int, float] = defaultdict(float)
        """By rank, when its next turn begins, on the clock of start-time fair queueing."""

    def rank(self, now: float) -> int:
        return _GUARANTEED if self.floor.opens_at <= now else self.priority


class Scheduler:
    def __init__(self, rates: PortRates) -> None:
        self.rates = rates
        self._port = _Bucket(rates.max_rate)
        queues = {DEFAULT_QUEUE: QueueRates(), **rates.queues}
        self._queues = {number: _Queue(each, rates.max_rate) for number, each in queues.items()}
        self._turn: dict[int, float] = defaultdict(float)

    def add(self, number: int, frame: bytes) -> None:
        """A full queue drops the frame. One that the port lacks stands for the default queue."""
        queue = self._queues.get(number, self._queues[DEFAULT_QUEUE])
        if queue.room_bits > 0:
            queue.frames.append(frame)
            queue.room_bits -= 8 * len(frame)

    def count(self, now: float, frame: bytes) -> None:
        """A frame that passes the queues by still takes its share of the port."""
        self._port.take(now, 8 * len(frame))

    def next_at(self) -> float:
        """When `due` will next have a frame; infinity if all queues are empty."""
        opening = (queue.ceiling.opens_at for queue in self._queues.values() if queue.frames)
        return max(self._port.opens_at, min(opening, default=math.inf))

    def due(self, now: float) -> Iterator[tuple[int, bytes]]:
        """The frames to send now, each with the number of its queue."""
        while self.next_at() <= now:
            rank, turn, number = min(
                (rank := queue.rank(now), max(queue.turns[rank], self._turn[rank]), number)
                for number, queue in self._queues.items()
                if queue.frames and queue.ceiling.opens_at <= now
            )
            queue = self._queues[number]
            bits = 8 * len(frame := queue.frames.popleft())
            queue.room_bits += bits
            self._turn[rank], queue.turns[rank] = turn, turn + bits / queue.weight
            self._port.take(now, bits)
            queue.ceiling.take(now, bits)
            if rank == _GUARANTEED:
                queue.floor.take(now, bits)
            yield number, frame
