"""One way to read a file that does not say what its layout is."""

from __future__ import annotations

from typing import NamedTuple

from topologies.draft import Draft


class Reading(NamedTuple):
    """A draft that accounts for every line of its file.

    `say_so` tells the user how to make the file state this layout. An `odd` reading is possible
    but unusual, such as a list of links that falls apart: it counts only if there is no other.
    """

    draft: Draft
    say_so: str
    odd: bool = False
