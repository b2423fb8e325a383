"""A drawing as PDF or PNG, through Matplotlib."""

from __future__ import annotations

import io
import warnings

from matplotlib import font_manager, style
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import Stroke
from matplotlib.transforms import Affine2D, Transform

from istn.display.terminal import plain, warn
from istn.report.drawing import PAPER, Area, Drawing, Line, Mark, Text

_PIXELS_PER_INCH = 96
_POINTS_PER_PIXEL = 72 / _PIXELS_PER_INCH
_ALIGNMENT = {"start": "left", "middle": "center", "end": "right"}
_OTHER_SCRIPTS = ("Noto Sans CJK JP", "Noto Sans Devanagari", "Noto Sans Thai", "Arial Unicode MS")


def printed(drawing: Drawing, form: str) -> bytes:
    installed = set(font_manager.get_font_names())
    settings = {
        "font.family": ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)],
        "pdf.fonttype": 42,  # Publishers reject the default, Type 3.
        "text.parse_math": False,
    }
    image = io.BytesIO()
    # "default" sets the user's matplotlibrc aside, which could hand labels to LaTeX.
    with style.context(["default", settings]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _figure(drawing).savefig(image, format=form, dpi=3 * _PIXELS_PER_INCH)
    if any("missing from" in str(warning.message) for warning in caught):
        warn(f"the {form.upper()} font lacks some letters of the labels; SVG and HTML show them")
    return image.getvalue()


def _figure(drawing: Drawing) -> Figure:
    figure = Figure(figsize=(drawing.width / _PIXELS_PER_INCH, drawing.height / _PIXELS_PER_INCH))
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
    for effects in [halo] * text.halo + [[]]:
        figure.text(
            *text.baseline,
            plain(text.text),
            transform=pixels,
            fontsize=text.size * _POINTS_PER_PIXEL,
            fontweight="bold" if text.bold else "normal",
            color=text.colour,
            horizontalalignment=_ALIGNMENT[text.anchor],
            rotation=90 * text.turned,
            rotation_mode="anchor",
            path_effects=effects,
        )
