"""The look and the files shared by the charts of `place --pareto` and `reproduce`."""

from __future__ import annotations

import io
import textwrap
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from istn.files import write_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def new_figure() -> tuple[Figure, Axes]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e4e4e4", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.ticklabel_format(useOffset=False)
    return figure, axes


def shown(title: str) -> str:
    """`title` broken into lines that fit the figure."""
    return textwrap.fill(title, 80, max_lines=3)


def save_figure(figure: Figure, stem: Path) -> None:
    """Write STEM.png and STEM.pdf."""
    from matplotlib import rc_context

    # Publishers reject the Type 3 fonts that Matplotlib embeds by default.
    with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for kind in ("png", "pdf"):
            image = io.BytesIO()
            figure.savefig(image, format=kind, dpi=200)
            write_new(stem.with_suffix(f".{kind}"), image.getvalue())
