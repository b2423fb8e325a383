"""The kinds of fault by name, and how a user's words become a fault."""

from __future__ import annotations

import contextlib
import difflib
import re
from collections.abc import Mapping, Sequence

from emulation.faults import controllers, links, satellite, sites
from emulation.faults.fault import Fault, Kind
from emulation.plan.plan import Plan
from topologies.errors import InputError
from topologies.network import split_sites

KINDS: dict[str, Kind] = {
    "controller-crash": controllers.CRASH,
    "controller-freeze": controllers.FREEZE,
    "link-down": links.DOWN,
    "link-blackhole": links.BLACKHOLE,
    "link-degrade": links.DEGRADE,
    "link-congest": links.CONGEST,
    "node-down": sites.NODE_DOWN,
    "gateway-down": satellite.GATEWAY_DOWN,
    "satellite-down": satellite.SATELLITE_DOWN,
    "rain-fade": satellite.RAIN_FADE,
    "partition": sites.PARTITION,
    "flash-crowd": sites.FLASH_CROWD,
}
BUSIEST = "busiest"
_UNITS = {"loss": "%", "delay": "ms", "jitter": "ms", "bandwidth": "Mbit/s"}
_ALIASES = {"bw": "bandwidth"}  # Mininet's word.
_LARGEST_SETTING = 10_000


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        near = difflib.get_close_matches(name, KINDS, n=1)
        fix = f"did you mean {near[0]}?" if near else f"the kinds are {', '.join(KINDS)}"
        raise InputError(f"there is no fault called {name!r}; {fix}")
    return KINDS[name]


def unit_of(kind: str, setting: str) -> str:
    return KINDS[kind].units.get(setting) or _UNITS[setting]


def setting_value(kind: str, name: str, value: object) -> float:
    """A number, which may be written with its unit."""
    allowed = KINDS[kind].settings
    if name not in allowed:
        takes = f"it takes {', '.join(allowed)}" if allowed else "it takes none"
        raise InputError(f"{kind} has no setting {name!r}; {takes}")
    unit = unit_of(kind, name)
    with contextlib.suppress(ValueError):
        number = float(str(value).strip().removesuffix(unit))
        if 0 <= number <= _LARGEST_SETTING:
            return number
    raise InputError(
        f"{name} cannot be {value!r}; give a number from 0 to {_LARGEST_SETTING}, in {unit}"
    )


def make_fault(
    plan: Plan, kind: str, target: str | Sequence[str], settings: Mapping[str, object]
) -> Fault:
    """`target` is `busiest`, sites parted by commas, or a list of sites."""
    how = kind_named(kind)
    settings = {_ALIASES.get(name, name): value for name, value in settings.items()}
    values = {name: setting_value(kind, name, value) for name, value in settings.items()}
    defaults = {name: value for name, value in how.settings.items() if value is not None}
    # Given settings stand alone: asking for loss does not add the default delay.
    values = dict.fromkeys(defaults, 0.0) | values if values else defaults
    if isinstance(target, str) and target.strip().casefold() == BUSIEST:
        struck = how.busiest(plan)
    else:
        names = _split(plan, target) if isinstance(target, str) else [str(name) for name in target]
        if not names:
            raise InputError(f"{kind} needs a target: a site's label or id, or {BUSIEST}")
        struck = how.check(plan, [plan.resolve(name) for name in names])
    return Fault(kind, struck, values, how.damage(plan, struck, **values))


def _split(plan: Plan, text: str) -> list[str]:
    known = {name.casefold() for site in plan.sites.values() for name in (site.id, site.label)}
    return list(split_sites(text, lambda name: name.strip().casefold() in known))


def parse_fault(plan: Plan, text: str) -> Fault:
    """From `KIND[:TARGET][:NAME=VALUE,…]`."""
    kind, _, target = text.partition(":")
    settings: dict[str, str] = {}
    if found := re.search(r"(?:^|:)(\s*\w+=[^,:]*(?:,\s*\w+=[^,:]*)*)$", target):
        settings = dict(pair.strip().split("=", 1) for pair in found[1].split(","))
        target = target[: found.start()]
    return make_fault(plan, kind.strip().lower(), target or BUSIEST, settings)


def default_faults(plan: Plan) -> tuple[list[Fault], list[str]]:
    """The faults of a default run, and a sentence for each that would show nothing."""
    faults, notes = [], []
    if len(plan.controllers) > 1:
        faults.append(parse_fault(plan, "controller-crash"))
    else:
        notes.append("With one controller there is nothing to fail over to, so none is crashed.")
    if link := links.busiest_with_detour(plan):
        faults.append(make_fault(plan, "link-down", link, {}))
    else:
        notes.append("No link has a detour to fail over to, so none is cut.")
    if len(plan.gateways) > 1:
        faults.append(parse_fault(plan, "gateway-down"))
    elif plan.gateways:
        notes.append("With one gateway there is nothing to fail over to, so it is not taken down.")
    return faults, notes
