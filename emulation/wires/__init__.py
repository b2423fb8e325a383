"""Wires with delay: `netem` on veth where the kernel has it, and otherwise a delay line of ours."""

from __future__ import annotations

from emulation.errors import TestbedError
from emulation.processes import Logs
from emulation.wires.base import Wires
from emulation.wires.netem import NetemWires, kernel_has_netem
from emulation.wires.userspace import UserspaceWires

__all__: list[str] = []


def choose_wires(requested: str, logs: Logs) -> Wires:
    if requested != "userspace" and kernel_has_netem():
        return NetemWires()
    if requested == "netem":
        raise TestbedError("this kernel has no netem; drop --delay, or use --delay userspace")
    return UserspaceWires(logs)
