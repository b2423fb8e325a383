"""The map as SVG."""

from __future__ import annotations

import html
import itertools
from collections.abc import Sequence

from istn.report.drawing.shapes import (
    PAPER,
    Area,
    Drawing,
    Line,
    Mark,
    Point,
    Shape,
    Text,
    Tip,
    printable,
)

FONTS = "Inter, 'Helvetica Neue', 'Segoe UI', Roboto, Arial, sans-serif"


def map_svg(drawing: Drawing) -> str:
    width, height = f"{drawing.width:.0f}", f"{drawing.height:.0f}"
    elements = list(map(_element, drawing.shapes))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        f'height="{height}" role="img" aria-label="{escaped(drawing.title)}" '
        f'font-family="{FONTS}" stroke-linejoin="round">' + "\n".join(elements) + "</svg>"
    )


def escaped(*lines: str) -> str:
    return html.escape("\n".join(map(printable, lines)))


def _path(points: Sequence[Point]) -> str:
    # Steps between rounded points are short to write, and their errors do not add up.
    tenths = [(round(x * 10), round(y * 10)) for x, y in points]
    steps = ((x - u, y - v) for (u, v), (x, y) in itertools.pairwise([(0, 0), *tenths]))
    first, *rest = (f"{x / 10:g} {y / 10:g}" for x, y in steps)
    return f"M{first}l{' '.join(rest)}".replace(" -", "-") if rest else f"M{first}"


def outline(rings: Sequence[Sequence[Point]]) -> str:
    return "".join(f"{_path(ring)}z" for ring in rings)


def _paint(shape: Area | Mark) -> str:
    edge = f' stroke="{shape.edge}" stroke-width="{shape.edge_width:g}"' if shape.edge else ""
    return f'fill="{shape.fill or "none"}"{edge}'


def _tag(name: str, attributes: str, tip: Tip) -> str:
    if not tip:
        return f"<{name} {attributes}/>"
    return f"<{name} {attributes}><title>{escaped(*tip)}</title></{name}>"


def _element(shape: Shape) -> str:
    if isinstance(shape, Text):
        return _text(shape)
    if isinstance(shape, Line):
        dash = f' stroke-dasharray="{" ".join(map(str, shape.dash))}"' if shape.dash else ""
        paint = f'fill="none" stroke="{shape.colour}" stroke-width="{shape.width:g}"{dash}'
        return _tag("path", f'd="{_path(shape.points)}" {paint}', shape.tip)
    if isinstance(shape, Mark) and shape.shape == "o":
        place = f'cx="{shape.x:.1f}" cy="{shape.y:.1f}" r="{shape.radius:.1f}"'
        return _tag("circle", f"{place} {_paint(shape)}", shape.tip)
    area = shape.area() if isinstance(shape, Mark) else shape
    return _tag("path", f'd="{outline(area.rings)}" {_paint(area)}', area.tip)


def _text(text: Text) -> str:
    x, y = text.baseline
    attributes = f'x="{x:.1f}" y="{y:.1f}" font-size="{text.size:g}" fill="{text.colour}"'
    attributes += f' text-anchor="{text.anchor}" font-weight="{600 if text.bold else 400}"'
    if text.halo:
        attributes += f' stroke="{PAPER}" stroke-width="2.5" paint-order="stroke"'
    return f"<text {attributes}>{escaped(text.text)}</text>"
