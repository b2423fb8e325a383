"""A result in words, shared by the terminal, the prompt and the report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from emulation.results import FaultReport

Names = Mapping[str, str]


def fault_title(kind: str, sites: Sequence[str], names: Names) -> str:
    if kind.startswith("link-"):
        return f"{kind} {'–'.join(names[site] for site in sites)}"
    return f"{kind} {listed(sites, names, most=1)}"


def listed(sites: Sequence[str], names: Names, most: int = 6) -> str:
    """The first few sites, parted by semicolons because labels hold commas."""
    first = "; ".join(names[site] for site in sites[:most])
    return f"{first} and {len(sites) - most} more" if len(sites) > most else first


def unrecovered(faults: Iterable[FaultReport], names: Names) -> list[str]:
    lines = (
        f"Never recovered from {fault_title(fault.kind, fault.sites, names)}: {listed(lost, names)}"
        for fault in faults
        if (lost := [each.switch for each in fault.switches if each.new_master is None])
    )
    return list(dict.fromkeys(lines))
