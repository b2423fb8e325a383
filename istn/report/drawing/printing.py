"""The map as a Matplotlib figure, for PDF and PNG."""

from __future__ import annotations

from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import Stroke
from matplotlib.transforms import Affine2D, Transform

from istn.display.terminal import plain
from istn.report.drawing.shapes import PAPER, Area, Drawing, Line, Mark, Text
from istn.report.drawing.style import DPI

_POINTS_PER_PIXEL = 72 / DPI
_ALIGNMENT = {"start": "left", "middle": "center", "end": "right"}


def as_figure(drawing: Drawing) -> Figure:
    figure = Figure(figsize=(drawing.width / DPI, drawing.height / DPI))
    flipped = Affine2D().scale(1 / drawing.width, -1 / drawing.height).translate(0, 1)
    pixels = flipped + figure.transFigure
    for shape in drawing.shapes:
        if isinstance(shape, Text):
            _write(figure, shape, pixels)
            continue
        patch = _stroke(shape) if isinstance(shape, Line) else _filled(shape)
        patch.set(transform=pixels, joinstyle="round", snap=False)
        figure.add_artist(patch)
    return figure


def _stroke(line: Line) -> PathPatch:
    return PathPatch(
        Path(line.points),
        fill=False,
        edgecolor=line.colour,
        linewidth=line.width * _POINTS_PER_PIXEL,
        linestyle=(0, [length / line.width for length in line.dash]) if line.dash else "solid",
    )


def _filled(shape: Area | Mark) -> PathPatch:
    area = shape.area() if isinstance(shape, Mark) else shape
    return PathPatch(
        Path.make_compound_path(*(Path([*ring, ring[0]], closed=True) for ring in area.rings)),
        facecolor=area.fill or "none",
        edgecolor=area.edge or "none",
        linewidth=area.edge_width * _POINTS_PER_PIXEL,
    )


def _write(figure: Figure, text: Text, pixels: Transform) -> None:
    # A path effect turns letters into outlines, so the halo is a copy under the real text.
    halo = [Stroke(linewidth=2.5 * _POINTS_PER_PIXEL, foreground=PAPER)]
    for effects in [halo, []] if text.halo else [[]]:
        figure.text(
            *text.baseline,
            plain(text.text),
            transform=pixels,
            fontsize=text.size * _POINTS_PER_PIXEL,
            fontweight="bold" if text.bold else "normal",
            color=text.colour,
            horizontalalignment=_ALIGNMENT[text.anchor],
            path_effects=effects,
        )
