"""Wires as veth pairs, each end delaying what it sends with the kernel's `netem`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from emulation.errors import TestbedError
from emulation.network.nodes import Namespaced
from emulation.network.wires.base import Wire, Wires, make_veths
from emulation.network.wires.delayline import FRAME_BITS, MAX_FRAMES, queue_s
from emulation.plan.damage import Impairment
from emulation.sandbox.processes import in_parallel, run


def kernel_has_netem() -> bool:
    """Tried on the sandbox's own loopback, which carries nothing."""
    try:
        run(["tc", "-batch", "-"], ["qdisc add dev lo root netem", "qdisc delete dev lo root"])
    except TestbedError:
        return False
    return True


def qdisc_line(interface: str, wire: Wire, impairment: Impairment) -> str:
    """Every setting is spelled out, because netem keeps some that a change leaves unsaid."""
    delay_ms = wire.delay_ms + impairment.delay_ms
    limit, rate = MAX_FRAMES, ""
    if wire.bandwidth_mbps:
        # netem's limit counts the frames in flight as well as those that queue.
        bits_per_s = wire.bandwidth_mbps * 1e6
        frames = (delay_ms / 1000 + queue_s(bits_per_s)) * bits_per_s / FRAME_BITS
        limit, rate = min(limit, max(64, round(frames))), f" rate {bits_per_s:.0f}bit"
    return (
        f"qdisc replace dev {interface} root netem limit {limit} "
        f"delay {delay_ms * 1000:.0f}us {impairment.jitter_ms * 1000:.0f}us "
        f"loss {impairment.loss * 100:.6f}%{rate}"
    )


class NetemWires(Wires):
    name = "netem"

    def create(self, plane: str, wires: Sequence[Wire]) -> None:
        make_veths(wire.ends for wire in wires)
        lines: dict[Namespaced, list[str]] = defaultdict(list)
        for wire in wires:
            for end in wire.ends:
                lines[end.node].append(qdisc_line(end.interface, wire, Impairment()))
        in_parallel(lambda node: node.batch("tc", lines[node]), lines)

    def impair(self, wire: Wire, impairment: Impairment) -> None:
        for end in wire.ends:
            end.node.batch("tc", [qdisc_line(end.interface, wire, impairment)])
