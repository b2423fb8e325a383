"""The algorithms. Each is a function from a `Model` and a `Search` to a `Solution`."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import dataclass

from placement.model.ground import Sites

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Search:
    """How to search. `progress` is told the share done by the searches that can be long."""

    seed: int = 0
    time_limit_s: float = 60.0
    progress: Progress = lambda share: None

    def uniform(self) -> Callable[[], float]:
        """A fresh stream of draws from [0, 1), the same in every version of Python."""
        return random.Random(self.seed).random


@dataclass(frozen=True)
class Solution:
    """Sites by position. `value_bound` is a value that no placement exceeds."""

    gateways: Sites
    controllers: Sites = ()
    proven: bool = False
    value_bound: float | None = None
    notices: tuple[str, ...] = ()
