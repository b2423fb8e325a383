"""Telling of workers that listen more widely than their scheduler."""

from __future__ import annotations

import ipaddress
from collections.abc import Iterable, Mapping

Socket = tuple[str, int]
"""An address and a port."""

_WORKERS_NAMED = 3


def _width(socket: Socket) -> int:
    """0 for this machine alone, 1 for one interface, and 2 for every interface."""
    address = ipaddress.ip_address(socket[0])
    return 2 if address.is_unspecified else 0 if address.is_loopback else 1


def warning(scheduler: Iterable[Socket], workers: Mapping[str, Iterable[Socket]]) -> str | None:
    """`scheduler` has the sockets on which it takes work, and `workers` all of theirs."""
    limit = max(map(_width, scheduler), default=2)
    lines = []
    for address, sockets in sorted(workers.items()):
        if wider := sorted({_spelt(each) for each in sockets if _width(each) > limit}):
            lines.append(f"  the worker at {address} listens on {', '.join(wider)}")
    if not lines:
        return None
    if more := lines[_WORKERS_NAMED:]:
        lines[_WORKERS_NAMED:] = [f"  and {len(more)} more"]
    return "\n".join(
        [
            "warning: a worker listens more widely than its scheduler.",
            *lines,
            "Whoever reaches a worker's port can run code there, unless the cluster uses TLS, and "
            "its dashboard is open to all. Start each worker with `--host ADDRESS "
            "--dashboard-address 127.0.0.1:0`, where ADDRESS is on the scheduler's network.",
        ]
    )


def _spelt(socket: Socket) -> str:
    where = "every interface" if _width(socket) == 2 else socket[0]
    return f"{where} (port {socket[1]})"
