"""The many spellings of attribute names, and the unit that each implies."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple


class Meaning(NamedTuple):
    """`scale` converts to the project's unit; it is None where the name gives no unit."""

    key: str
    scale: float | None = None


_RATES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_DEGREES = dict.fromkeys(("deg", "degrees", "dd"), 1.0)
_PERCENT = dict.fromkeys(("percent", "pct"), 0.01)


def _towards(sides: tuple[str, ...], sign: float) -> dict[str, float]:
    return {degrees + side: sign for degrees in ("", *_DEGREES) for side in sides}


UNITS: dict[str, dict[str, float]] = {
    # Not `s` for south: `lats` is a plural.
    "lat": _DEGREES | _towards(("n", "north"), 1.0) | _towards(("south",), -1.0),
    "lon": _DEGREES | _towards(("e", "east"), 1.0) | _towards(("w", "west"), -1.0),
    "delay_ms": {"ms": 1.0, "msec": 1.0, "milliseconds": 1.0, "us": 1e-3, "usec": 1e-3}
    | {"microseconds": 1e-3, "ns": 1e-6, "s": 1e3, "sec": 1e3, "seconds": 1e3},
    "length_km": {"km": 1.0, "kilometres": 1.0, "kilometers": 1.0, "m": 1e-3, "metres": 1e-3}
    | {"meters": 1e-3, "mi": 1.609344, "miles": 1.609344},
    "bandwidth_mbps": {
        prefix + unit: scale
        for prefix, scale in _RATES.items()
        for unit in ("bps", "bs", "bit", "bits", "bitps", *([""] if prefix else []))
    },
    "failure_probability": _PERCENT,
    "satellite_link_failure_probability": _PERCENT,
    "demand": {},
}

BARE = "the number"
"""The name of a value that a file gives without saying whether it is a delay or a length."""
WEIGHTS = ("weight", "w", "cost", "value")
LINK_UNITS = ("ms", "us", "ns", "s", "km", "m", "miles")

# Ethernet's speeds, then those of E3, T3 and SONET.
_LINE_SPEED = re.compile(
    r"(10|100|34|45|(?P<high>(1000|2500|25000|40000|155|622|2488|9953)0*))([.,]0+)?"
)
_FAILURE = "failureprobability failureprob failprob pfail"
_NODE_NAMES = {
    "id": "id node nodeid siteid",
    "label": "label nodelabel",
    "name": "name nodename sitename",
    "city": "city site",
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "pos": "pos",
    "x": "x",
    "y": "y",
    "estimated": "estimated",
    "demand": "demand",
    "failure_probability": f"{_FAILURE} nodefailureprobability",
    "satellite_link_failure_probability": "satellitelinkfailureprobability",
}
_LINK_NAMES = {
    "delay_ms": "delay latency linkdelay onewaydelay propagationdelay",
    "length_km": "length distance dist linklength",
    "bandwidth_mbps": "bandwidth bw capacity",
    "failure_probability": f"{_FAILURE} linkfailureprobability",
}


def _table(names: dict[str, str]) -> dict[str, Meaning]:
    return {
        stem + unit: Meaning(key, scale)
        for key, stems in names.items()
        for stem in stems.split()
        for unit, scale in (("", None), *UNITS.get(key, {}).items())
    }


_NODE = _table(_NODE_NAMES)
# The Zoo's LinkSpeed needs LinkSpeedUnits beside it; LinkSpeedRaw is the same in bit/s.
_LINK = _table(_LINK_NAMES) | {"linkspeedraw": Meaning("bandwidth_mbps", 1e-6)}


@lru_cache(maxsize=4096)
def squeeze(name: str) -> str:
    """A name or unit without case, spaces or punctuation: `Delay (µs)` becomes `delayus`."""
    # Without this, folding the case would turn megabytes into megabits.
    name = re.sub(r"B(?=/s|ps)", "byte", unicodedata.normalize("NFKC", name))
    return re.sub(r"[\W_]", "", name.casefold().replace("μ", "u").replace("%", "percent"))


def node_meaning(name: str) -> Meaning | None:
    return _NODE.get(squeeze(name))


def link_meaning(name: str) -> Meaning | None:
    return _LINK.get(squeeze(name))


def named_by_unit(unit: str) -> str | None:
    """The link attribute that a unit alone implies: `length_km`, for `(km)`."""
    if unit.strip(" ()[]") == "M":  # Mega, as in `10M` beside `1G`. Metres are a small m.
        return "bandwidth_mbps"
    if unit.strip(" ()[]") == "US":  # A country.
        return None
    for key in ("delay_ms", "length_km", "bandwidth_mbps"):
        if squeeze(unit) in UNITS[key]:
            return f"{key.partition('_')[0]}_{squeeze(unit)}"
    return None


def means_something(name: str) -> bool:
    """Whether a column with this name could hold a link's values."""
    unit = named_by_unit(name) and name not in ("s", "m")  # These may be any variable.
    return bool(link_meaning(name) or unit or squeeze(name) in WEIGHTS or says_round_trip(name))


def says_round_trip(text: str) -> bool:
    return bool(re.search(r"(?<![a-z])(rtts?|ping|round.?trips?)(?![a-z])", text, re.IGNORECASE))


def looks_like_speeds(numbers: Collection[str]) -> bool:
    """Whether all are usual speeds of lines, in Mbit/s or a smaller unit, and some are high."""
    matches = [_LINE_SPEED.fullmatch(number) for number in set(numbers)]
    return len(numbers) > 1 and all(matches) and any(match and match["high"] for match in matches)


def sounds_relevant(name: str) -> bool:
    """Whether an attribute that is not understood was probably meant to be."""
    return bool(re.search("delay|latency|rtt|fail|bandwidth|reliab|availab|demand", squeeze(name)))
