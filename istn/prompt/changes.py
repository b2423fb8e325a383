"""Mininet's ways of changing a network. Each is a fault that acts at once, with no report."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

from emulation.commands import Change
from emulation.faults.catalogue import make_fault
from emulation.faults.effect import require_effect
from emulation.faults.fault import Fault
from emulation.network.changes import Conditions
from emulation.network.fabric import Fabric
from emulation.network.nodes import DataLink, SiteHost
from emulation.plan.damage import Damage, Impairment
from emulation.plan.plan import PlannedLink
from istn.prompt.proxy import SessionProxy
from topologies.errors import InputError

_MS_IN = {"us": 0.001, "ms": 1.0, "s": 1000.0}
_LIMITS = {
    "delay": (0, 10_000, "a time up to 10 s with its unit, such as '20ms'"),
    "jitter": (0, 10_000, "a time up to 10 s with its unit, such as '2ms'"),
    "loss": (0, 100, "a percentage, from 0 to 100"),
    "bw": (0.001, 1e6, "a number of Mbit/s, 0.001 or more"),
}


class Changes:
    def __init__(self, session: SessionProxy, fabric: Fabric, now: Conditions) -> None:
        self._session, self._fabric, self._now = session, fabric, now
        self._shaped: dict[PlannedLink, Fault] = {}

    def toggle(self, kind: str, sites: Sequence[str], *, broken: bool) -> None:
        now = self._now
        fault = make_fault(now.plan, kind, sites, {})
        same = tuple(other for other in now.faults.values() if other.damage == fault.damage)
        if not broken:
            self._session.do(Change(heal=same))
            if (down := fault.damage.links_down) and down <= now.damage.cut:
                raise InputError(
                    "another fault keeps it down; `fault` lists them, `heal N` ends one"
                )
        elif not same:  # As in Mininet, saying it twice is no mistake.
            require_effect(now.plan, now.damage, fault)
            self._session.do(Change(inject=(fault,)))

    def set_state(self, link: DataLink, *, up: bool) -> None:
        self.toggle(
            "link-down", [end.node.site.id for end in (link.intf1, link.intf2)], broken=not up
        )

    def shape(self, link: DataLink, settings: dict[str, Any]) -> str:
        """`intf.config`: these values replace the link's own, in both directions, until `heal`."""
        planned = self._planned(link)
        if planned is None:
            raise InputError(
                f"{link} joins a host to its switch, and cannot be changed; "
                "configure an interface between two switches"
            )
        earlier = tuple(f for f in self._now.faults.values() if f == self._shaped.get(planned))
        values = earlier[0].settings if earlier else {}
        values = values | {k: _number(k, v) for k, v in settings.items() if v is not None}
        delay_ms, jitter_ms = values.get("delay", planned.delay_ms), values.get("jitter", 0)
        if jitter_ms > delay_ms:
            raise InputError(f"the jitter cannot be larger than the delay, of {delay_ms:g} ms")
        loss = values.get("loss", 0)
        how = Impairment(loss / 100, delay_ms - planned.delay_ms, jitter_ms)
        bandwidths = {planned.number: values["bw"]} if "bw" in values else {}
        damage = Damage(impaired={planned.number: how}, bandwidths_mbps=bandwidths)
        self._shaped[planned] = Fault("link-degrade", (planned.a, planned.b), values, damage)
        self._session.do(Change(inject=(self._shaped[planned],), heal=earlier))
        if planned.number in self._now.damage.links_down:
            return f"{link} is down. It will have these values when it is up again."
        return f"{link} {self.note(link) or 'as planned'}, in both directions. `heal` undoes it."

    def note(self, link: DataLink) -> str:
        """How a link that is up differs from the plan, if it does."""
        planned = self._planned(link)
        if planned is None or planned.number in self._now.damage.links_down:
            return ""
        if planned.number in self._now.plan.off:
            return "switched off by the orbits"
        now = self._fabric.wires.setting(self._fabric.link_wires[planned.number][-1])
        differences = {
            f"delay {now.delay_ms:g} ms": not math.isclose(now.delay_ms, planned.delay_ms),
            f"jitter {now.jitter_ms:g} ms": now.jitter_ms > 0,
            f"loss {now.loss * 100:g}%": now.loss > 0,
            f"bandwidth {now.bandwidth_mbps or 0:g} Mbit/s": now.bandwidth_mbps
            != planned.bandwidth_mbps,
        }
        return ", ".join(words for words, differs in differences.items() if differs)

    def _planned(self, link: DataLink) -> PlannedLink | None:
        a, b = link.intf1.node, link.intf2.node
        return None if isinstance(a, SiteHost) else self._now.plan.links_at[a.site.id][b.site.id]


def _number(name: str, value: object) -> float:
    """Times in milliseconds. A bare time is refused: `tc` would take it for microseconds."""
    if name not in _LIMITS:
        raise InputError(f"an interface has no setting {name!r} here; use {', '.join(_LIMITS)}")
    least, most, wanted = _LIMITS[name]
    units = _MS_IN if name in ("delay", "jitter") else {"": 1.0}
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) *([a-z]*)", str(value).strip())
    if found and (found[2] in units or not float(found[1])):
        number = float(found[1]) * units.get(found[2], 1)
        if least <= number <= most:
            return number
    raise InputError(f"{name} cannot be {value!r}; give {wanted}")
