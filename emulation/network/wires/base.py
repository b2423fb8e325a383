"""What both ways of delaying a wire have in common."""

from __future__ import annotations

import itertools
import threading
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from emulation.network import sockets
from emulation.network.nodes import Namespaced
from emulation.network.wires.delayline import LEAST_QUEUE_S
from emulation.plan.damage import Impairment, least_bandwidth
from emulation.sandbox.processes import Daemon, run
from ryu_apps import clock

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
    """As planned, and so is the bandwidth. `Wires.setting` has those of the present."""
    bandwidth_mbps: float | None = None
    twin: Wire | None = None
    """In band, a data wire names the control wire with which it shares its bandwidth."""


class Setting(NamedTuple):
    """What a wire does now, in each direction. docs/wires.md says what each field means."""

    delay_ms: float
    bandwidth_mbps: float | None = None
    jitter_ms: float = 0.0
    loss: float = 0.0
    least_queue_s: float = LEAST_QUEUE_S

    def real(self) -> Setting:
        """On the machine's clock, by which both back ends go."""
        return self._replace(
            delay_ms=clock.real(self.delay_ms),
            bandwidth_mbps=self.bandwidth_mbps and clock.real_rate(self.bandwidth_mbps),
            jitter_ms=clock.real(self.jitter_ms),
            least_queue_s=clock.real(self.least_queue_s),
        )

    @property
    def is_cut(self) -> bool:
        return self.loss >= 1


class Wires(ABC):
    """Each wire has a delay and a bandwidth of its own, and an impairment on top of them."""

    name: str
    in_band = False

    def __init__(self) -> None:
        self._own: dict[Wire, Setting] = {}
        self._impairments: dict[Wire, Impairment] = {}
        self._wire_at: dict[End, Wire] = {}
        self._changing = threading.Lock()

    def create(self, plane: str, wires: Sequence[Wire]) -> None:
        """Make one plane's interfaces, still down, and set each wire's delay or raise."""
        self._make(plane, wires)
        self._own |= {wire: Setting(wire.delay_ms, wire.bandwidth_mbps) for wire in wires}
        self._wire_at |= {end: wire for wire in wires for end in wire.ends}
        self._update(wires)

    def impair(self, wire: Wire, impairment: Impairment) -> None:
        """Replace a wire's impairment, in both directions."""
        self.impair_all({wire: impairment})

    def impair_all(
        self, impairments: Mapping[Wire, Impairment], delays_ms: Mapping[Wire, float] | None = None
    ) -> None:
        """In one step, which may also do what `set_delays` does."""
        self._impairments |= impairments
        for wire, delay_ms in (delays_ms or {}).items():
            self._own[wire] = self._own[wire]._replace(delay_ms=delay_ms)
        self._update([*impairments, *(delays_ms or ())])

    def set_delays(self, delays_ms: Mapping[Wire, float]) -> None:
        """Replace the own delay of many wires at once. A delay that falls reorders no frames."""
        self.impair_all({}, delays_ms)

    def set_bandwidth(self, wire: Wire, bandwidth_mbps: float | None) -> None:
        """Replace a wire's own bandwidth. None takes the limit away."""
        sharing = [wire, wire.twin] if wire.twin else [wire]
        for each in sharing:
            self._own[each] = self._own[each]._replace(bandwidth_mbps=bandwidth_mbps)
        self._update(sharing)

    def setting(self, wire: Wire) -> Setting:
        own, impairment = self._own[wire], self._impairments.get(wire, Impairment())
        delay_ms = own.delay_ms + impairment.delay_ms
        limit_mbps = impairment.bandwidth_mbps if wire.plane == "data" or self.in_band else None
        return Setting(
            delay_ms,
            least_bandwidth(own.bandwidth_mbps, limit_mbps),
            min(impairment.jitter_ms, delay_ms),
            impairment.loss,
        )

    def bandwidth_at(self, end: End) -> float | None:
        """That of the present, if a wire ends here and has one."""
        wire = self._wire_at.get(end)
        return self.setting(wire).bandwidth_mbps if wire else None

    def _update(self, wires: Iterable[Wire]) -> None:
        with self._changing:
            self._apply({wire: self.setting(wire).real() for wire in wires})

    @abstractmethod
    def _make(self, plane: str, wires: Sequence[Wire]) -> None:
        """Make the interfaces."""

    @abstractmethod
    def _apply(self, settings: Mapping[Wire, Setting]) -> None:
        """Return once these settings, which are `real`, are in force."""

    def lateness_us(self) -> dict[str, Counter[int]]:
        """By plane, how many frames left how late since the last call. Empty where not known."""
        return {}

    def daemons(self) -> Iterable[Daemon]:
        return ()


def make_veths(pairs: Iterable[tuple[End, End]]) -> None:
    # The kernel reports a change of carrier up to 1 s late where both ends have the same index.
    # Without gso_max_segs, TCP hands over many frames as one, and netem loses them all or none.
    def half(end: End) -> str:
        return f"name {end.interface} index {next(_indexes)} gso_max_segs 1 netns {end.node.pid}"

    run(["ip", "-batch", "-"], (f"link add {half(a)} type veth peer {half(b)}" for a, b in pairs))
