"""A view gives the figures of one measurement: some of the history's periods, and the model's."""

from __future__ import annotations

from emulation.analysis.history import History
from emulation.analysis.strain import Strain
from emulation.trace.marks import StreamBegun


class View:
    """It is told of every record, mark and outage from its beginning until its `figures`."""

    def __init__(self, history: History) -> None:
        self.history, self.plan = history, history.plan
        self.began_at, self.strain = history.now, Strain()
        self.streams: list[int] = []

    def add(self, news: object) -> None:
        self.strain.add(news)
        if isinstance(news, StreamBegun):
            self.streams.append(news.stream)

    def figures(self, *, interrupted: bool) -> object:
        """None if it ended before it had measured anything."""
        raise NotImplementedError
