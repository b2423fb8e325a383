"""Which of the faults in place `heal` means. Pure."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence

from emulation.faults.catalogue import KINDS
from emulation.faults.fault import Fault
from emulation.plan.plan import Plan
from istn.words import fault_title
from topologies.errors import InputError

_BETWEEN_NAMES = r"""[\s,;:"'–-]+"""


def numbered(plan: Plan, faults: Sequence[Fault], only: Sequence[Fault] = ()) -> list[str]:
    return [
        f"{number}. {fault_title(fault.kind, fault.sites, plan.names)}"
        for number, fault in enumerate(faults, start=1)
        if not only or fault in only
    ]


def sites_in(plan: Plan, text: str) -> set[str]:
    """A label may hold spaces, commas and dashes too, so the longest that is a site wins."""
    if not (text := re.sub(f"^{_BETWEEN_NAMES}", "", text)):
        return set()
    ends = [gap.start() for gap in re.finditer(_BETWEEN_NAMES, text)]
    for end in (len(text), *reversed(ends)):
        with contextlib.suppress(InputError):
            site = plan.resolve(text[:end])
            break
    else:
        site, end = plan.resolve(text.split(",")[0].strip("\"' ")), len(text)  # It says why not.
    return {site} | sites_in(plan, text[end:])


def meant(plan: Plan, faults: Sequence[Fault], line: str) -> Fault:
    """By its number, or by its kind, its sites or both. A site's own comes before its links'."""
    if not faults:
        raise InputError("no fault is in place")
    in_place = "; ".join(numbered(plan, faults))
    if (line := line.strip()).isdecimal():
        if not 1 <= int(line) <= len(faults):
            raise InputError(f"there is no fault {line}; these are in place: {in_place}")
        return faults[int(line) - 1]
    kind = next((kind for kind in KINDS if re.match(rf"{kind}\b", line, re.IGNORECASE)), "")
    sites = sites_in(plan, line[len(kind) :])
    fitting = [f for f in faults if kind in ("", f.kind) and sites <= set(f.sites)]
    fitting = [fault for fault in fitting if sites == set(fault.sites)] or fitting
    if not fitting:
        raise InputError(f"no fault fits {line}; `heal N` ends one of these: {in_place}")
    if any(fault != fitting[0] for fault in fitting):
        raise InputError(
            f"several faults fit {line}; `heal` ends all faults, and `heal N` one of these: "
            f"{'; '.join(numbered(plan, faults, fitting))}"
        )
    return fitting[0]
