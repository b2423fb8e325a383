"""A watch over a moving sky, in the terminal."""

from __future__ import annotations

from emulation.results.motion import Watched
from istn.display.terminal import out, say, table
from istn.results import motion as words
from istn.results.words import Names

_MOST_HANDOVERS = 8


def print_motion(motion: Watched, names: Names) -> None:
    lines = ["", words.title(motion), *(f"  {line}" for line in words.lines(motion, names))]
    if len(motion.handovers) > _MOST_HANDOVERS:
        lines.append(f"The worst {_MOST_HANDOVERS} handovers; handovers.csv has them all")
    elif len(motion.handovers) > 1:
        lines.append("The worst handover comes first")
    say(*lines)
    worst = sorted(motion.handovers, key=words.severity, reverse=True)[:_MOST_HANDOVERS]
    if worst:
        rows = (words.handover_cells(handover, names) for handover in worst)
        out.print(table(words.HANDOVER_COLUMNS, rows))
