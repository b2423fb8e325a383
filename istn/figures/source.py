"""What figures are read from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from emulation.results import FaultReport, Latency, LatencyRound
from emulation.results.load import LoadRound
from emulation.results.motion import Watched
from emulation.results.periods import Period
from placement.stored import StoredPlacement


class RunResult(Protocol):
    """A `Run`. That class lies above this package, since storing a run takes its figures."""

    @property
    def placement(self) -> StoredPlacement: ...
    @property
    def switches(self) -> Sequence[str]: ...
    @property
    def latency(self) -> Sequence[Latency]: ...
    @property
    def latency_rounds(self) -> Sequence[LatencyRound]: ...
    @property
    def faults(self) -> Sequence[FaultReport]: ...
    @property
    def load(self) -> Sequence[LoadRound]: ...
    @property
    def motion(self) -> Watched | None: ...
    @property
    def periods(self) -> Sequence[Period]: ...
    def on_ground(self, site: str) -> bool: ...
