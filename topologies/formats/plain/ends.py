"""Checks that the two columns taken for the ends of links really hold the names of nodes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from topologies import repair
from topologies.draft import Draft, quote

_WHOLE = re.compile(r"[0-9]{1,18}(\.0*)?|[0-9](\.[0-9]+)?[eE]\+[0-9]{1,2}")
_DOTTED = re.compile(r"[0-9]+\.[0-9]+")
_QUANTITY = re.compile(r"[-+−]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?")
_SEVERAL_NUMBERS = re.compile(r"[-+0-9.,]+([\s;|]+[-+0-9.,]+)+|[-+0-9.]+(,[-+0-9.]+){2,}")
_ENDS_IN_A_NUMBER = re.compile(r".*\S[\s,;|]+[-+]?[0-9][0-9.,]*( ?[a-zµ]{1,5})?", re.S)
_PUNCTUATION = re.compile(r"[(\[{<][^)\]}>]*|[^(\[{<]*[)\]}>]|.*[^:][:,;=]|[-=<>–→]+|=.*")


def is_whole(name: str) -> bool:
    """Whether a number could be a node's id: 7, or 7 as a data frame or NumPy saves it."""
    return bool(_WHOLE.fullmatch(name)) and float(name).is_integer()


def is_quantity(name: str) -> bool:
    """A plain number. `10.0.0.1` and `3Com` are not."""
    return bool(_QUANTITY.fullmatch(name))


def objection(pairs: Sequence[tuple[str, str]]) -> tuple[int, str] | None:
    """The position of a pair that is no link, and why not."""
    firsts, seconds = {a for a, _ in pairs}, {b for _, b in pairs}
    wrong = {name: why for name in firsts | seconds if (why := _why_no_name(name))}
    # Names such as 1.2, for a pod and a switch, meet in one network. Measured values do not.
    if wrong and len(pairs) > 1 and all(map(_DOTTED.fullmatch, firsts | seconds)):
        wrong = {} if len(repair.components(firsts | seconds, pairs)) == 1 else wrong
    for position, pair in enumerate(pairs if wrong else ()):
        for name in pair:
            if name in wrong:
                return position, f"{quote(name)} {wrong[name]}"
    if not firsts.isdisjoint(seconds):
        return None
    for names, numbers, which in ((firsts, seconds, "second"), (seconds, firsts, "first")):
        if all(map(is_quantity, numbers)) and not any(map(is_quantity, names)):
            return 0, f"the {which} column holds only numbers, and the other one only names"
    if all(map(_ENDS_IN_A_NUMBER.fullmatch, seconds)) and not any(
        map(_ENDS_IN_A_NUMBER.fullmatch, firsts)
    ):
        return 0, "a number ends every second name (if it is a value, use one separator only)"
    if len(pairs) > 2 and all(map(is_quantity, firsts | seconds)) and has_gaps(firsts | seconds):
        uses = Counter(name for pair in pairs for name in pair)
        if 2 * sum(uses[a] == uses[b] == 1 for a, b in pairs) > len(pairs):
            return 0, "most of these links would touch no other link"
    return None


def _why_no_name(name: str) -> str | None:
    if is_quantity(name):
        return None if is_whole(name) else "looks like a value, not like a node's name"
    if _SEVERAL_NUMBERS.fullmatch(name):
        return "is several numbers, not a node's name"
    return "does not look like a node's name" if _PUNCTUATION.fullmatch(name) else None


def has_gaps(numbers: set[str]) -> bool:
    """Whether whole numbers skip one, or start above 1."""
    values = sorted(map(float, numbers))
    return values[0] > 1 or values[-1] - values[0] >= len(values)


def is_odd(draft: Draft) -> bool:
    """Whether the links fall apart, loop, or give one pair of nodes two different values."""
    values: dict[frozenset[str], object] = {}
    for link in draft.links:
        pair = frozenset((link.source, link.target))
        if len(pair) == 1 or values.setdefault(pair, link.attributes) != link.attributes:
            return True
    pairs = [(link.source, link.target) for link in draft.links]
    return len(repair.components({end for pair in pairs for end in pair}, pairs)) > 1


def count_links(draft: Draft) -> set[int]:
    """What a file may call its number of links: its rows, or half if each has a row back."""
    ways = Counter((link.source, link.target) for link in draft.links)
    both_ways = all(a != b and ways[b, a] == count for (a, b), count in ways.items())
    return {len(draft.links), len(draft.links) // 2 if both_ways else len(draft.links)}
