"""Wires with delay: `netem` on veth where the kernel has it, and otherwise a delay line of ours."""

from __future__ import annotations

from emulation.errors import TestbedError
from emulation.network.wires.base import Wires
from emulation.network.wires.netem import NetemWires, kernel_has_netem
from emulation.network.wires.userspace import UserspaceWires
from emulation.sandbox.processes import Logs


def choose_wires(requested: str, logs: Logs) -> Wires:
    if requested != "userspace" and kernel_has_netem():
        return NetemWires()
    if requested == "netem":
        raise TestbedError("this kernel has no netem; drop --delay, or use --delay userspace")
    return UserspaceWires(logs)
