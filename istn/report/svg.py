"""A drawing as SVG."""

from __future__ import annotations

import html
import itertools
from collections.abc import Sequence

from istn.display.terminal import plain
from istn.report.drawing import PAPER, Area, Drawing, Line, Mark, Point, Shape, Text, Tip

_FONTS = "Inter, 'Helvetica Neue', 'Segoe UI', Roboto, Arial, sans-serif"
_NOT_XML = dict.fromkeys((0xFFFE, 0xFFFF), "\ufffd")


def as_svg(drawing: Drawing) -> str:
    width, height = f"{drawing.width:.0f}", f"{drawing.height:.0f}"
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        f'height="{height}" role="img" aria-label="{_escaped(drawing.title)}" '
        f'font-family="{_FONTS}" stroke-linejoin="round">'
        + "\n".join(map(_element, drawing.shapes))
        + "</svg>"
    )


def _escaped(text: str) -> str:
    return html.escape(plain(text).translate(_NOT_XML))


def _path(points: Sequence[Point]) -> str:
    # Steps between rounded points are short to write, and their errors do not add up.
    tenths = [(round(x * 10), round(y * 10)) for x, y in points]
    steps = ((x - u, y - v) for (u, v), (x, y) in itertools.pairwise([(0, 0), *tenths]))
    first, *rest = (f"{x / 10:g} {y / 10:g}" for x, y in steps)
    return f"M{first}" + f"l{' '.join(rest)}".replace(" -", "-") * bool(rest)


def _paint(shape: Area | Mark) -> str:
    edge = f' stroke="{shape.edge}" stroke-width="{shape.edge_width:g}"' if shape.edge else ""
    return f'fill="{shape.fill or "none"}"{edge}'


def _tag(name: str, attributes: str, tip: Tip) -> str:
    if not tip:
        return f"<{name} {attributes}/>"
    lines = "\n".join(map(_escaped, tip))
    return f"<{name} {attributes}><title>{lines}</title></{name}>"


def _element(shape: Shape) -> str:
    if isinstance(shape, Text):
        return _text(shape)
    if isinstance(shape, Line):
        dash = f' stroke-dasharray="{" ".join(map(str, shape.dash))}"' * bool(shape.dash)
        paint = f'fill="none" stroke="{shape.colour}" stroke-width="{shape.width:g}"{dash}'
        return _tag("path", f'd="{_path(shape.points)}" {paint}', shape.tip)
    if isinstance(shape, Mark) and shape.shape == "circle":
        place = f'cx="{shape.x:.1f}" cy="{shape.y:.1f}" r="{shape.radius:.1f}"'
        return _tag("circle", f"{place} {_paint(shape)}", shape.tip)
    area = shape.area() if isinstance(shape, Mark) else shape
    outline = "".join(f"{_path(ring)}z" for ring in area.rings)
    return _tag("path", f'd="{outline}" {_paint(area)}', area.tip)


def _text(text: Text) -> str:
    x, y = text.baseline
    attributes = (
        f'x="{x:.1f}" y="{y:.1f}" font-size="{text.size:g}" fill="{text.colour}"'
        + f' text-anchor="{text.anchor}"' * (text.anchor != "start")
        + ' font-weight="600"' * text.bold
        + f' stroke="{PAPER}" stroke-width="2.5" paint-order="stroke"' * text.halo
        + f' transform="rotate(-90 {x:.1f} {y:.1f})"' * text.turned
    )
    return f"<text {attributes}>{_escaped(text.text)}</text>"
