"""A network as a small map in the terminal."""

from __future__ import annotations

from rich.text import Text

from istn.display.terminal import out
from topologies import Network
from topologies.sketch import ESTIMATED_SITE, SITE, sketch


def print_sketch(network: Network) -> None:
    if not out.encoding.startswith("utf"):
        return
    if lines := sketch(network, columns=max(10, min(out.width, 100) - 1), rows=22):
        drawing = Text("\n" + "\n".join(lines))
        drawing.highlight_regex("[\u2800-\u28ff]+", "dim cyan")
        drawing.highlight_regex(f"[{SITE}{ESTIMATED_SITE}]", "bold yellow")
        out.print(drawing, soft_wrap=True)
