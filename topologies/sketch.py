"""A network as a small map in text: links in Braille dots, and names where there is room."""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from collections.abc import Iterator

from topologies.network import Network

SITE, ESTIMATED_SITE = "●", "○"

# A Braille cell is two dots wide and four high, which makes its dots about square on a terminal.
_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))
_BLANK_CELL = 0x2800
_LONGEST_LABEL = 16

Point = tuple[int, int]


def sketch(network: Network, *, columns: int, rows: int) -> list[str]:
    """The lines of the map, within the given size; none if the sites have no positions."""
    dots, period = _project(network, 2 * columns - 1, 4 * rows - 1)
    if not dots:
        return []
    cells = [[0] * columns for _ in range(max(y for _, y in dots.values()) // 4 + 1)]
    for link in network.links:
        if link.a in dots and link.b in dots:
            for x, y in _line(dots[link.a], dots[link.b], period):
                if 0 <= x < 2 * columns:
                    cells[y // 4][x // 2] |= _DOTS[y % 4][x % 2]
    grid = [[chr(_BLANK_CELL + cell) if cell else " " for cell in row] for row in cells]
    spots = {key: (x // 2, y // 4) for key, (x, y) in dots.items()}
    for key, (x, y) in spots.items():
        grid[y][x] = ESTIMATED_SITE if network.node(key).estimated else SITE
    _write_labels(network, grid, spots)
    return ["".join(row).rstrip() for row in grid]


def _line(start: Point, end: Point, period: int) -> Iterator[Point]:
    """The dots of a link the short way round, which may leave one edge and enter the other."""
    (x0, y0), (x1, y1) = sorted((start, end))
    wraps = x1 - x0 > period / 2
    across = x1 - x0 - period * wraps
    steps = max(abs(across), abs(y1 - y0), 1)
    for step in range(steps + 1):
        x = round(x0 + across * step / steps)
        yield x % period if wraps else x, round(y0 + (y1 - y0) * step / steps)


def _project(network: Network, width: int, height: int) -> tuple[dict[str, Point], int]:
    """Each located site's dot, and the number of dots around the Earth."""
    located = {
        n.id: (n.lat, n.lon) for n in network.nodes if n.lat is not None and n.lon is not None
    }
    if not located:
        return {}, 0
    # The map's edge goes in the widest stretch of longitude with no site, often not at 180°.
    lons = sorted(lon for _, lon in located.values())
    west = max(zip(lons, [lons[-1] - 360, *lons], strict=False), key=lambda g: g[0] - g[1])[0]
    lats = [lat for lat, _ in located.values()]
    north, south = max(lats), min(lats)
    squeeze = math.cos(math.radians((north + south) / 2))
    plane = {
        key: ((lon - west) % 360 * squeeze, north - lat) for key, (lat, lon) in located.items()
    }
    span = max(max(x for x, _ in plane.values()) / width, (north - south) / height) or 1.0
    dots = {key: (round(x / span), round(y / span)) for key, (x, y) in plane.items()}
    return dots, round(360 * squeeze / span)


def _write_labels(network: Network, grid: list[list[str]], spots: dict[str, Point]) -> None:
    """Name the best-connected sites first, each beside its mark, hiding as few dots as it can."""
    degree = Counter(end for link in network.links for end in (link.a, link.b))
    taken = set(spots.values())
    named = set()
    for key in sorted(spots, key=lambda key: -degree[key]):
        node, (x, y) = network.node(key), spots[key]
        text = next((t for t in (node.label, node.id) if all(map(_is_one_cell, t))), "")
        text = text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"
        free = [
            start
            for start in (x + 1, x - len(text))
            if 0 <= start <= len(grid[y]) - len(text)
            and not any(
                (column, y) in taken and column != x
                for column in range(start - 1, start + len(text) + 1)
            )
        ]
        if free and (x, y) not in named:
            start = min(free, key=lambda at: -grid[y][at : at + len(text)].count(" "))
            grid[y][start : start + len(text)] = text
            taken.update((column, y) for column in range(start, start + len(text)))
            named.add((x, y))


def _is_one_cell(char: str) -> bool:
    return (
        char.isprintable()
        and not unicodedata.category(char).startswith("M")
        and unicodedata.east_asian_width(char) not in ("W", "F")
        and unicodedata.bidirectional(char) not in ("R", "AL")
    )
