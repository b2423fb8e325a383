"""The session's news, kept once for all browsers. Each reads on from its own place.

So a slow browser holds nothing up, and takes no memory. One that has fallen too far behind, or
has just come, is first told how things stood before the oldest news.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from emulation.analysis.findings import Measured
from emulation.analysis.situation import Situation
from emulation.faults.fault import Fault
from emulation.measure.following import Seen
from emulation.plan.plan import Plan
from emulation.results.happenings import Happening
from emulation.trace import marks
from istn.events import News
from istn.live import words
from istn.report.player.words import Teller

T = TypeVar("T")

_MOST_LINES, _MOST_SAMPLES, _AT_ONCE = 10_000, 40_000, 1000


class Place(NamedTuple):
    """How many lines and round trips a reader has had."""

    lines: int
    samples: int


class _Recent(Generic[T]):
    def __init__(self, most: int, forgotten: Callable[[T], None] = lambda item: None) -> None:
        self._items: deque[T] = deque()
        self._most, self._forgotten = most, forgotten
        self.first = self.end = 0

    def add(self, item: T) -> None:
        self._items.append(item)
        self.end += 1
        if len(self._items) > self._most:
            self.first += 1
            self._forgotten(self._items.popleft())

    def read(self, place: int) -> tuple[list[T], int]:
        """Some of those from that place on, and the place after them."""
        numbers = range(max(place, self.first), self.end)[:_AT_ONCE]
        return [self._items[n - self.first] for n in numbers], numbers.stop


class Feed:
    """Use it from one thread."""

    def __init__(self, plan: Plan, teller: Teller, most_lines: int = _MOST_LINES) -> None:
        self.plan, self._teller = plan, teller
        self.now: float | None = None
        self.situation, self._before = Situation(), Situation()
        self.faults: dict[int, Fault] = {}
        """Those in force, by their numbers in the trace."""
        self._armed: set[int] = set()
        self._start = 0.0
        self._sky_started_at: float | None = None
        self._figures = words.Figures(plan)
        self._lines = _Recent[tuple[Happening | None, dict[str, Any]]](most_lines, self._forget)
        self._samples = _Recent[tuple[str, float, float]](_MOST_SAMPLES)

    @property
    def end(self) -> Place:
        return Place(self._lines.end, self._samples.end)

    def _forget(self, line: tuple[Happening | None, dict[str, Any]]) -> None:
        if happening := line[0]:
            self._before.add(happening)
            self._start = max(self._start, happening.at_s)

    def add(self, news: News) -> None:
        match news:
            case Seen():
                self._seen(news)
            case marks.FaultArmed():
                self._armed.add(news.number)
            case marks.Changed():
                self.faults = {n: f for n, f in self.faults.items() if n not in news.healed}
                self.faults |= news.injected
            case marks.SkyStarted():
                self._sky_started_at = news.started_at
            case marks.PingEnded():
                self.say("ping", words.of_ping(news.found, self.plan))
            case Measured():
                for line in self._figures.lines(news.value):
                    self.say("figures", **line)

    def _seen(self, seen: Seen) -> None:
        is_first, self.now = self.now is None, seen.until
        for happening in seen.happenings:
            self.situation.add(happening)
            if is_first:
                self._forget((happening, {}))
            else:
                self._lines.add((happening, self._told(happening)))
        for switch, (at, rtt_ms) in sorted(seen.rtts_ms.items(), key=lambda each: each[1]):
            self._samples.add((switch, at, rtt_ms))

    def _told(self, happening: Happening) -> dict[str, Any]:
        told = self._teller.told(happening)
        if happening.kind == "injected":
            told |= {} if happening.number in self._armed else {"details": [words.NOT_PROBED]}
            self._armed -= {happening.number}
        return told

    def say(self, kind: str, words: str, **more: Any) -> None:
        """A line of the log that changes nothing on the map."""
        line = {"at": self.now or 0.0, "kind": kind, "level": "figures", "words": words}
        self._lines.add((None, line | more))

    def _can_go_on_from(self, place: Place) -> bool:
        lines = self._lines
        return lines.first <= place.lines <= lines.end and place.samples <= self._samples.end

    def read(self, place: Place | None) -> tuple[dict[str, Any], Place]:
        """The next message for a reader, and its place afterwards."""
        found: dict[str, Any] = {"now": self.now, "skyStartedAt": self._sky_started_at}
        before: list[dict[str, Any]] = []
        if place is None or not self._can_go_on_from(place):
            place, found["start"] = Place(0, 0), self._start
            summary = self._before.summary(self._start)
            before = [self._teller.told(each, silently=True) for each in summary]
        lines, after_lines = self._lines.read(place.lines)
        # A round trip takes the colour of its master, so it never comes before the news of that.
        samples: list[tuple[str, float, float]] = []
        after_samples = place.samples
        if after_lines == self._lines.end:
            samples, after_samples = self._samples.read(place.samples)
        found |= {"happenings": [*before, *(told for _, told in lines)], "samples": samples}
        found["behind"] = (after_lines, after_samples) != self.end
        return found, Place(after_lines, after_samples)
