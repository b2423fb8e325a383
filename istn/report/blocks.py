"""What a topic is made of. The terminal and the page render the same blocks.

A plain string among the blocks is a paragraph.
"""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from istn.report.drawing.shapes import Drawing
from istn.report.drawing.style import add_note, as_image, as_svg, chart_style
from istn.report.drawing.svg import map_svg

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Chart


@dataclass(frozen=True)
class Replay:
    """A film for the player. `scene` and `film` are JSON; a page holds equal scenes only once.

    With `stills`, it stands in the page in place of the first. Without, a button opens it.
    """

    kind: ClassVar = "replay"
    name: str
    title: str
    scene: str
    film: str
    stills: Sequence[Figure] = ()


@dataclass(frozen=True)
class Figure:
    """`name` is its file's stem, and `draw` takes a width. A `wide` one spans the page.

    The terminal leaves figures out.
    """

    kind: ClassVar = "figure"
    name: str
    draw: Callable[[float], Chart | Drawing]
    caption: str = ""
    wide: bool = False

    def with_note(self, note: str) -> Figure:
        """With these words in the picture itself, for where it is shown without its page."""

        def draw(width: float) -> Chart | Drawing:
            drawn = self.draw(width)
            if isinstance(drawn, Drawing):
                drawn.add_note(note)
            else:
                add_note(drawn, note)
            return drawn

        return replace(self, draw=draw) if note else self

    @chart_style()
    def svg(self, width: float) -> str:
        drawn = self.draw(width)
        return map_svg(drawn) if isinstance(drawn, Drawing) else as_svg(drawn, self.name)

    @chart_style()
    def image(self, width: float, form: str) -> bytes:
        from istn.report.drawing.printing import as_figure

        drawn = self.draw(width)
        return as_image(as_figure(drawn) if isinstance(drawn, Drawing) else drawn, form)


@dataclass(frozen=True)
class Picture:
    """A figure that is drawn already, as PNG."""

    kind: ClassVar = "picture"
    name: str
    png: bytes
    caption: str
    wide: bool

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass(frozen=True)
class Table:
    """As in the terminal, a column whose heading starts with `>` is aligned right."""

    kind: ClassVar = "table"
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""


def table_of(rows: Sequence[Mapping[str, object]], caption: str = "") -> Table:
    """Each row maps headings to cells. A column with nothing in it is left out."""
    headings = dict.fromkeys(heading for row in rows for heading in row)
    columns = [h for h in headings if any(row.get(h, "") not in ("", "–") for row in rows)]
    return Table(columns, [[row.get(heading, "–") for heading in columns] for row in rows], caption)


@dataclass(frozen=True)
class Facts:
    kind: ClassVar = "facts"
    pairs: Sequence[tuple[str, object]]


def known_facts(*pairs: tuple[str, object]) -> Facts:
    """Those that have a value."""
    return Facts([(label, value) for label, value in pairs if value not in (None, "")])


def milliseconds(value: float | None) -> str | None:
    return None if value is None else f"{value:.2f} ms"


@dataclass(frozen=True)
class Points:
    """A list with bullets."""

    kind: ClassVar = "points"
    lines: Sequence[str]


@dataclass(frozen=True)
class Listing:
    """A program's output, with its spaces kept."""

    kind: ClassVar = "listing"
    lines: Sequence[str]


@dataclass(frozen=True)
class Command:
    kind: ClassVar = "command"
    line: str


@dataclass(frozen=True)
class Section:
    """A `folded` one opens on a click, and a `narrow` one takes half the page."""

    kind: ClassVar = "section"
    title: str
    blocks: Sequence[Block]
    folded: bool = False
    narrow: bool = False


@dataclass(frozen=True)
class Detail:
    """Blocks for the page alone. Give it a generator, and the terminal never works them out."""

    blocks: Iterable[Block]


Block = (
    str | Figure | Replay | Picture | Table | Facts | Points | Listing | Command | Section | Detail
)


def with_detail(blocks: Iterable[Block]) -> list[Block]:
    """As the page shows them: each `Detail` gives way to what it holds."""
    found: list[Block] = []
    for block in blocks:
        if isinstance(block, Detail):
            found += with_detail(block.blocks)
        elif isinstance(block, Section):
            found.append(replace(block, blocks=with_detail(block.blocks)))
        else:
            found.append(block)
    return found


class Tile(NamedTuple):
    """One figure in large type, at the top of the page. A semicolon starts a line of its `note`."""

    label: str
    value: str
    note: str


def figures_in(blocks: Iterable[Block]) -> Iterator[Figure]:
    for block in blocks:
        if isinstance(block, Figure):
            yield block
        elif isinstance(block, Replay):
            yield from block.stills
        elif isinstance(block, Section | Detail):
            yield from figures_in(block.blocks)
