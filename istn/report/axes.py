"""Linear axes with round ticks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from istn.report.drawing import GRID, MUTED, RULE, Drawing, Line, Point, Text, text_width


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * (1 - 1e-9))


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    step: float

    @staticmethod
    def over(values: Iterable[float], *, ticks: int = 6, least_step: float = 0.001) -> Scale:
        """From a tick at or below the least value to one at or above the greatest."""
        listed = list(values)
        low, high = min(listed), max(listed)
        step = round_step(max((high - low) / ticks, least_step))
        first = math.floor(low / step + 1e-9)
        return Scale(first * step, max(math.ceil(high / step - 1e-9), first + 1) * step, step)

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)

    def ticks(self) -> Iterator[tuple[float, str]]:
        digits = max(0, -math.floor(math.log10(self.step) + 1e-9))
        for n in range(round(self.low / self.step), round(self.high / self.step) + 1):
            yield n * self.step, f"{n * self.step:.{digits}f}".replace("-", "−")


class Plot:
    """A drawing with a grid and two named axes. `at` turns values into pixels."""

    def __init__(
        self, title: str, width: float, x: tuple[Scale, str], y: tuple[Scale, str]
    ) -> None:
        (self.x, x_title), (self.y, y_title) = x, y
        self.left = 27 + max(text_width(words, 10) for _, words in self.y.ticks())
        self.right, self.top = width - 18, 10
        self.bottom = self.top + max(190, min(0.55 * width, 250))
        self.drawing = Drawing(title, width, self.bottom + 38)
        add = self.drawing.add
        for value, words in self.x.ticks():
            px = self.at(value, 0)[0]
            add(Line([(px, self.top), (px, self.bottom)], GRID))
            add(Text(px, self.bottom + 11, words, "middle", 10, MUTED))
        for value, words in self.y.ticks():
            py = self.at(0, value)[1]
            add(Line([(self.left, py), (self.right, py)], GRID))
            add(Text(self.left - 6, py, words, "end", 10, MUTED))
        corner = self.left, self.bottom
        add(
            Line([(self.left, self.top), corner, (self.right, self.bottom)], RULE),
            Text((self.left + self.right) / 2, self.bottom + 28, x_title, "middle"),
            Text(8, (self.top + self.bottom) / 2, y_title, "middle", turned=True),
        )

    def at(self, x: float, y: float) -> Point:
        return (
            self.left + self.x.share(x) * (self.right - self.left),
            self.bottom - self.y.share(y) * (self.bottom - self.top),
        )
