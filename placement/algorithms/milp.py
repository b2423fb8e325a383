"""A mixed-integer linear program, built a block at a time and maximised by SciPy's HiGHS."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_matrix


class ProgramResult(NamedTuple):
    """`x` is None if nothing was found. `finished` means optimal, or else proven infeasible."""

    x: np.ndarray | None
    bound: float
    finished: bool


class Program:
    """Variables lie between 0 and 1, and are known by their column numbers."""

    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []
        self._entries: list[np.ndarray] = []
        self._limits: list[np.ndarray] = []
        self._width = self._height = 0

    def variables(
        self,
        count: int,
        *,
        worth: ArrayLike = 0.0,
        low: ArrayLike = 0.0,
        high: ArrayLike = 1.0,
        whole: bool = False,
    ) -> np.ndarray:
        self._columns.append(
            np.array([np.broadcast_to(v, count) for v in (worth, low, high, whole)])
        )
        self._width += count
        return np.arange(self._width - count, self._width)

    def constrain(
        self,
        count: int,
        *terms: tuple[ArrayLike, ArrayLike, ArrayLike],
        low: float = -math.inf,
        high: float = math.inf,
    ) -> None:
        """Add `count` rows. A term is rows, counted from 0, with their variables and factors."""
        for rows, variables, factors in terms:
            placed = np.add(rows, self._height)
            self._entries.append(np.array(np.broadcast_arrays(placed, variables, factors), float))
        self._limits.append(np.tile([[low], [high]], count))
        self._height += count

    def maximise(self, deadline: float) -> ProgramResult:
        """Solve until `deadline`, a time on `time.monotonic`."""
        worth, low, high, whole = np.concatenate(self._columns, axis=1)
        rows, columns, factors = np.concatenate(self._entries, axis=1)
        where = rows.astype(np.int32), columns.astype(np.int32)
        matrix = csr_matrix((factors, where), shape=(self._height, self._width))
        left_s = deadline - time.monotonic()
        if left_s <= 0:
            return ProgramResult(None, math.inf, False)
        result = milp(
            -worth,
            integrality=whole,
            bounds=Bounds(low, high),
            constraints=LinearConstraint(matrix, *np.concatenate(self._limits, axis=1)),
            options={"time_limit": left_s, "mip_rel_gap": 0.0},
        )
        bound = result.get("mip_dual_bound")
        return ProgramResult(
            result.x, math.inf if bound is None else -bound, result.status in (0, 2)
        )
