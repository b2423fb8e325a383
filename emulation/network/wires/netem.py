"""Wires as veth pairs, each end delaying what it sends with the kernel's `netem`.

One netem cannot do all that the delay line does. Its queue counts frames, not bytes, and counts
those in flight too; and with a rate it keeps frames in order, so that jitter raises the mean delay.
A wire with a bandwidth therefore has three stages:

    netem (loss, delay, jitter) → policer (drops what the queue cannot hold) → netem (rate)

A policer whose bucket is as large as the queue drops just the frames that would overflow it.
Cross traffic, known by its priority, goes from the last stage into a queue that holds nothing.

Open vSwitch takes over the qdisc of any port that is given queues. So a switch's port is a macvlan,
and netem is on the veth under it.

A fault's wires must change together, so no process is started. Whatever is slow is done first, in
ways that no frame notices. Then one loop hands each site's kernel the few messages that count.
"""

from __future__ import annotations

import contextlib
import functools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from emulation.errors import TestbedError
from emulation.network import traffic_control as tc
from emulation.network.netlink import Netlink, TrafficChange
from emulation.network.nodes import Namespaced, SiteHost
from emulation.network.wires.base import End, Setting, Wire, Wires, make_veths
from emulation.network.wires.delayline import FRAME_BITS, MAX_FRAMES, queue_s

CROSS_PRIORITY = 15
"""The last entry of a `priomap`."""
_IN_ORDER_BITS_PER_S = 1e13
"""Any rate makes netem keep frames in order when its delay falls. This one delays nothing."""
_FASTEST_BITS_PER_S = 1e12
"""A full frame takes 12 ns. Far above this, the policer's bucket rounds to no time at all."""
_MESSAGES_PER_SEND = 100
"""So many of the largest, a policer's, fit a socket's default buffer."""
_DELAY, _POLICED, _RATE, _SORTER, _CROSS_SINK, _CUT_SINK, _STAND_IN = range(1, 8)
"""The handles of an end's qdiscs."""

_CLOSED = tc.netem(tc.ROOT, _DELAY, MAX_FRAMES, loss=1)
_EMPTIED = tc.netem(tc.ROOT, _STAND_IN, MAX_FRAMES, loss=1)
_CUT = tc.sink(tc.band(_DELAY, 1), _CUT_SINK)
"""netem's own loss spares the frames in flight. Replacing the root is slow, as the kernel waits for
every processor. A sink behind the delay is quick, and takes each frame as it would arrive."""


class Steps(NamedTuple):
    prepare: list[TrafficChange]
    """May be slow, and leaves the wire doing what it did."""
    switch: list[TrafficChange]


def kernel_can(setting: Setting) -> bool:
    """Tried on the sandbox's own loopback, which carries nothing."""
    prepare, switch = steps(None, setting)
    with contextlib.closing(Netlink()) as kernel:
        kernel.send(kernel.traffic_control("lo", c) for c in (*prepare, *switch, tc.DELETE_ROOT))
        try:
            kernel.check()
        except TestbedError:
            return False
        return kernel.has_macvlan()


def veth_of(wire: Wire, end: End) -> End:
    """The interface that has this end's netem."""
    if wire.plane == "control" or isinstance(end.node, SiteHost):
        return end
    return End(end.node, f"w-{end.interface}")


def steps(old: Setting | None, new: Setting, staged: bool = True) -> Steps:
    """What takes one end of a wire from one setting to another."""
    if new.is_cut:
        return Steps([] if old else [_CLOSED], [] if old and old.is_cut else [_CUT])
    prepare: list[TrafficChange] = []
    switch: list[TrafficChange] = []
    if old is None or old.is_cut:
        # No frame from before may come out, and none may pass until every stage is there.
        prepare += [_EMPTIED, _CLOSED] if old else [_CLOSED]
        old = Setting(0)
    limit, rate = MAX_FRAMES, 0 if new.jitter_ms else _IN_ORDER_BITS_PER_S
    if staged and new.bandwidth_mbps != old.bandwidth_mbps:
        prepare += () if old.bandwidth_mbps else _IDLE_STAGES
        switch += _bandwidth(new.bandwidth_mbps, new.least_queue_s)
    elif not staged and new.bandwidth_mbps:
        rate = new.bandwidth_mbps * 1e6
        frames = (new.delay_ms / 1000 + queue_s(rate, new.least_queue_s)) * rate / FRAME_BITS
        limit = min(limit, max(64, round(frames)))
    delay = tc.netem(
        tc.ROOT,
        _DELAY,
        limit,
        delay_ms=new.delay_ms,
        jitter_ms=new.jitter_ms,
        loss=new.loss,
        bits_per_s=min(rate, _IN_ORDER_BITS_PER_S),
    )
    return Steps(prepare, [*switch, delay])


def _rate(bits_per_s: float) -> TrafficChange:
    return tc.netem(tc.band(_POLICED, 1), _RATE, MAX_FRAMES, bits_per_s=bits_per_s)


_IDLE_STAGES = (
    tc.prio(tc.band(_DELAY, 1), _POLICED, [0] * 16),
    _rate(_IN_ORDER_BITS_PER_S),
    tc.prio(tc.band(_RATE, 1), _SORTER, [0] * CROSS_PRIORITY + [1]),
    tc.sink(tc.band(_SORTER, 2), _CROSS_SINK),
)


@functools.lru_cache
def _bandwidth(mbps: float | None, least_queue_s: float) -> tuple[TrafficChange, ...]:
    if not mbps:
        return _rate(_IN_ORDER_BITS_PER_S), tc.delete_policer(_POLICED)
    bits_per_s = min(mbps * 1e6, _FASTEST_BITS_PER_S)
    # Neither back end holds more than MAX_FRAMES.
    bucket_s = min(queue_s(bits_per_s, least_queue_s), MAX_FRAMES * FRAME_BITS / bits_per_s)
    return _rate(bits_per_s), tc.policer(_POLICED, bits_per_s, bucket_s)


class NetemWires(Wires):
    name = "netem"

    def __init__(self) -> None:
        super().__init__()
        self.staged = kernel_can(Setting(1, bandwidth_mbps=1))
        """Without the modules for three stages, one netem does its best."""
        self._applied: dict[Wire, Setting] = {}
        self._kernels: dict[Namespaced, Netlink] = {}

    def _make(self, plane: str, wires: Sequence[Wire]) -> None:
        make_veths((veth_of(wire, wire.ends[0]), veth_of(wire, wire.ends[1])) for wire in wires)
        for node in {end.node for wire in wires for end in wire.ends}:
            if node in self._kernels:
                self._kernels[node].close()
            self._kernels[node] = Netlink(node)
        for wire in wires:
            for end in wire.ends:
                if (veth := veth_of(wire, end)) != end:
                    kernel = self._kernels[end.node]
                    port = kernel.add_macvlan(end.interface, veth.interface)
                    kernel.send([port, kernel.set_link(veth.interface, up=True)])
                    kernel.check()

    def _apply(self, settings: Mapping[Wire, Setting]) -> None:
        rounds: list[dict[Netlink, list[bytes]]] = [defaultdict(list) for _ in Steps._fields]
        for wire, setting in settings.items():
            both = steps(self._applied.get(wire), setting, self.staged)
            for messages, changes in zip(rounds, both, strict=True):
                for node, interface in (veth_of(wire, end) for end in wire.ends):
                    kernel = self._kernels[node]
                    messages[kernel] += (kernel.traffic_control(interface, c) for c in changes)
        sends = [
            (kernel, batch[start : start + _MESSAGES_PER_SEND])
            for messages in rounds
            for kernel, batch in messages.items()
            for start in range(0, len(batch), _MESSAGES_PER_SEND)
        ]
        for kernel, batch in sends:
            kernel.send(batch)
        for kernel in rounds[-1]:
            kernel.check()
        self._applied |= settings
