"""The map as a list of shapes, which `svg` writes for the page and `printing` for a paper.

Units are CSS pixels, 96 to the inch, from the top left. A shape's `tip` holds the lines shown on
hover. The charts share the colours and the measuring of text.
"""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from istn.display.terminal import plain

Point = tuple[float, float]
Tip = Sequence[str]

INK, MUTED, RULE, GRID, PAPER = "#1c2430", "#5a6573", "#9aa4b1", "#e6e9ee", "#ffffff"
# Okabe and Ito's colours, with Tol's indigo, sand and wine for their yellow and black.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", RED, "#332288", "#b5a642", "#882255")
TEXT_SIZE = 11.0
NOTE_PX = 16


def _star(corners: int, radii: Sequence[float], turn: float = 0) -> tuple[Point, ...]:
    angles = (2 * math.pi * (i / corners + turn) for i in range(corners))
    return tuple(
        (radii[i % len(radii)] * math.sin(angle), -radii[i % len(radii)] * math.cos(angle))
        for i, angle in enumerate(angles)
    )


# By the names of the markers that charts use for them.
_OUTLINES = {
    "o": _star(32, [1.0]),
    "s": _star(4, [1.25], 1 / 8),
    "^": _star(3, [1.4]),
    "D": _star(4, [1.28]),
    "v": _star(3, [1.4], 1 / 2),
    "*": _star(10, [1.45, 0.75]),
    ">": _star(3, [1.4], 1 / 4),
    "X": _star(8, [1.5, 0.7], 1 / 8),
}


@dataclass(frozen=True)
class Line:
    points: Sequence[Point]
    colour: str = INK
    width: float = 1.0
    dash: tuple[float, ...] = ()
    tip: Tip = ()


@dataclass(frozen=True)
class Area:
    """A ring that runs against the one around it is a hole."""

    rings: Sequence[Sequence[Point]]
    fill: str | None
    edge: str | None = None
    edge_width: float = 1.0
    tip: Tip = ()


@dataclass(frozen=True)
class Mark:
    x: float
    y: float
    shape: str = "o"
    radius: float = 4.0
    fill: str | None = INK
    edge: str | None = PAPER
    edge_width: float = 0.8
    tip: Tip = ()

    def area(self) -> Area:
        ring = [
            (self.x + x * self.radius, self.y + y * self.radius) for x, y in _OUTLINES[self.shape]
        ]
        return Area([ring], self.fill, self.edge, self.edge_width, self.tip)


@dataclass(frozen=True)
class Text:
    """One line, whose middle is at the height `y`."""

    x: float
    y: float
    text: str
    anchor: str = "start"
    size: float = TEXT_SIZE
    colour: str = INK
    bold: bool = False
    halo: bool = False

    @property
    def baseline(self) -> Point:
        return self.x, self.y + 0.35 * self.size


Shape = Line | Area | Mark | Text


@dataclass
class Drawing:
    title: str
    width: float
    height: float = 0.0
    shapes: list[Shape] = field(default_factory=list)

    def add(self, *shapes: Shape) -> None:
        self.shapes += shapes

    def add_note(self, note: str) -> None:
        """Grow the drawing by a line of small print at its foot."""
        self.add(Text(self.width - 4, self.height + NOTE_PX / 2, note, "end", 10, MUTED))
        self.height += NOTE_PX

    def add_legend(self, entries: Iterable[tuple[Mark | Line, str]]) -> None:
        """Grow the drawing by a key. Each entry's shape gives its style; its place is set here."""
        left, x, y = 4, 4.0, self.height + 12
        for sample, words in entries:
            label = shortened(words, self.width - left - 30)
            room = 24 + text_width(label)
            if x > left and x + room > self.width:
                x, y = left, y + 20
            if isinstance(sample, Mark):
                self.add(replace(sample, x=x + 10, y=y))
            else:
                self.add(replace(sample, points=[(x + 1, y), (x + 19, y)]))
            self.add(Text(x + 24, y, label))
            x += room + 10
        self.height = y + 12


def box(left: float, top: float, right: float, bottom: float) -> list[list[Point]]:
    return [[(left, top), (right, top), (right, bottom), (left, bottom)]]


def series_mark(number: int) -> Mark:
    """The mark of a domain or a run. Shape tells it apart where colour cannot, as in print."""
    shapes = list(_OUTLINES)
    return Mark(0, 0, shapes[number % len(shapes)], fill=COLOURS[number % len(COLOURS)])


def tint(colour: str, share: float) -> str:
    """`colour` mixed with white. Unlike transparency, publishers' PDF checks accept it."""
    parts = (round(255 - (255 - part) * share) for part in bytes.fromhex(colour[1:]))
    return f"#{bytes(parts).hex()}"


# In ems, for DejaVu Sans, which PDFs use and which is wider than any font that the page asks for.
_EMS = {
    char: ems
    for ems, chars in (
        (0.29, "'ijl"),
        (0.35, " ,./:;IJ\\|f·"),
        (0.42, "!()-[]rt"),
        (0.56, '"*?L_`csz–°'),
        (0.64, "$0123456789EFPSTYabdeghknopquvxy{}"),
        (0.70, "ABCKRVXZ"),
        (0.79, "&DGHNOQU"),
        (0.87, "#+<=>M^w~−×"),
    )
    for char in chars
}


def _ems(char: str) -> float:
    if char in _EMS:
        return _EMS[char]
    if unicodedata.combining(char):
        return 0.0
    if unicodedata.east_asian_width(char) in "WF":
        return 1.25 if unicodedata.category(char) == "So" else 1.0
    return 0.8 if char.islower() and not char.isascii() else 1.0


def printable(text: str) -> str:
    """`text` on one line, without the characters that XML forbids."""
    return plain(text).translate({0xFFFE: 0xFFFD, 0xFFFF: 0xFFFD})


def text_width(text: str, size: float = TEXT_SIZE, bold: bool = False) -> float:
    """A generous estimate, since the reader's font is not known."""
    return sum(map(_ems, unicodedata.normalize("NFD", plain(text)))) * size * (1.16 if bold else 1)


def shortened(text: str, room: float, size: float = TEXT_SIZE, bold: bool = False) -> str:
    """A user's text as a label: printable, and cut with an ellipsis where it does not fit."""
    text = printable(text)
    if text_width(text, size, bold) <= room:
        return text
    text = text[:200]
    while text and text_width(f"{text}…", size, bold) > room:
        text = text[:-1]
    return f"{text.rstrip()}…"
