"""What both ways of delaying a wire have in common."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from emulation.network import sockets
from emulation.network.nodes import Namespaced
from emulation.plan.damage import Impairment
from emulation.sandbox.processes import Daemon, run

_indexes = itertools.count(1000)


class End(NamedTuple):
    node: Namespaced
    interface: str

    def set(self, *, up: bool) -> None:
        with self.node.inside():
            sockets.set_interface(self.interface, up=up)


@dataclass(frozen=True, eq=False)
class Wire:
    plane: str
    """Either "control" or "data"."""
    ends: tuple[End, End]
    delay_ms: float
    bandwidth_mbps: float | None = None


class Wires(ABC):
    name: str

    @abstractmethod
    def create(self, plane: str, wires: Sequence[Wire]) -> None:
        """Make one plane's interfaces, still down, and set each wire's delay or raise."""

    @abstractmethod
    def impair(self, wire: Wire, impairment: Impairment) -> None:
        """Replace a wire's impairment, in both directions."""

    def lateness_us(self) -> Counter[int] | None:
        """How many control frames were released how late since the last call, where known."""
        return None

    def daemons(self) -> Iterable[Daemon]:
        return ()


def make_veths(pairs: Iterable[tuple[End, End]]) -> None:
    # The kernel reports a change of carrier up to 1 s late where both ends have the same index.
    def half(end: End) -> str:
        return f"name {end.interface} index {next(_indexes)} netns {end.node.pid}"

    run(["ip", "-batch", "-"], (f"link add {half(a)} type veth peer {half(b)}" for a, b in pairs))
