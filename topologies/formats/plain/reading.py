"""One way to read a file that does not say what its layout is."""

from __future__ import annotations

from typing import NamedTuple

from topologies.attributes import says_round_trip
from topologies.draft import Draft, quote


class Reading(NamedTuple):
    """A draft that accounts for every line of its file.

    `say_so` tells the user how to make the file state this layout. An `odd` reading is possible
    but unusual, such as a list of links that falls apart: it counts only if there is no other.
    """

    draft: Draft
    say_so: str
    odd: bool = False


def title_note(line: int, cells: list[str]) -> str:
    title = " ".join(cells).strip()
    warning = "; if the numbers are round trips, halve them" * says_round_trip(title)
    return f"took line {line} to be a title: {quote(title)}{warning}"
