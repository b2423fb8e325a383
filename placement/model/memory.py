"""How much memory is left, and whether a network's tables fit in it."""

from __future__ import annotations

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

from topologies.errors import InputError
from topologies.network import Network

_MB = 2**20
# The path tables and a search's copies of them, from benchmarks/placement_scale.py.
_BYTES_PER_PAIR = 40

# For cgroup v2 and v1: the line of /proc/self/cgroup, the mount point, the file of the limit, and
# the fields of memory.stat that count what the kernel cannot drop to make room.
_CGROUP_VERSIONS = (
    (r"^0::/(.*)$", "sys/fs/cgroup", "memory.max", ("anon", "shmem")),
    (
        r"^\d+:(?:\w+,)*memory(?:,\w+)*:/(.*)$",
        "sys/fs/cgroup/memory",
        "memory.limit_in_bytes",
        ("total_rss", "total_shmem"),
    ),
)
# Each limit on one process: its line in /proc/self/limits, and what counts against it.
_ULIMITS = {"ulimit -v": ("Max address space", "VmSize"), "ulimit -d": ("Max data size", "VmData")}


def available_mb(root: Path = Path("/")) -> float:
    """What new processes can use together: the free memory, or less under a cgroup's limit."""
    return min([_machine_room(root), *_cgroup_rooms(root)]) / _MB


def process_room(root: Path = Path("/")) -> tuple[float, str]:
    """The bytes by which this process can grow, and how the user gets more."""
    machine = _machine_room(root) + (_field(root / "proc/meminfo", "SwapFree") or 0)
    rooms = [(machine, "give the machine more memory")]
    rooms += [
        (room, "raise the memory limit of this container or job") for room in _cgroup_rooms(root)
    ]
    for command, (limit_name, used_name) in _ULIMITS.items():
        if (limit := _field(root / "proc/self/limits", limit_name)) is not None:
            used = _field(root / "proc/self/status", used_name) or 0
            rooms.append((limit - used, f"raise the limit that `{command}` shows"))
    return min(rooms)


def require_memory(network: Network) -> None:
    sites = len(network.nodes)
    needed = _BYTES_PER_PAIR * sites**2
    if needed < _MB:  # Not worth reading a dozen files for.
        return
    room, fix = process_room()
    if needed > room:
        room = max(room, 0)
        raise InputError(
            f"placing on {network.name}, which has {sites:,} nodes, needs about "
            f"{needed / _MB:,.0f} MB of memory, and {room / _MB:,.0f} MB is available; {fix}, or "
            f"use a network of at most {math.isqrt(int(room / _BYTES_PER_PAIR)):,} nodes"
        )


def _machine_room(root: Path) -> float:
    if (free := _field(root / "proc/meminfo", "MemAvailable")) is not None:
        return free
    # macOS tells only how much memory the machine has, and Windows tells nothing this way.
    with contextlib.suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return math.inf


def _cgroup_rooms(root: Path) -> Iterator[int]:
    """The bytes left in each limited cgroup that holds this process, directly or from above."""
    for line, mount, limit_file, used_names in _CGROUP_VERSIONS:
        found = re.search(line, _text(root / "proc/self/cgroup"), re.MULTILINE)
        own = Path(found[1] if found else "")
        for folder in (root / mount / part for part in (own, *own.parents)):
            if (limit := _text(folder / limit_file).strip()).isdigit():
                used = sum(_field(folder / "memory.stat", name) or 0 for name in used_names)
                yield int(limit) - used


def _field(file: Path, name: str) -> int | None:
    """The bytes on the line `name` of a kernel's table. None for no line, or for "unlimited"."""
    found = re.search(rf"^{name}:?[ \t]+(\d+)( kB)?", _text(file), re.MULTILINE)
    return int(found[1]) * (1024 if found[2] else 1) if found else None


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="replace")
    except OSError:
        return ""
