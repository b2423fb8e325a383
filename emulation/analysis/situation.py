"""How the network stands after some happenings, and those that belong to a measurement."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from emulation.results.happenings import IN_CONTACT, STATES, Happening

_ASPECTS = {kind: aspect for aspect, kinds in STATES.items() for kind in kinds}
_MOST, _MOST_OF_ROUTING = 600, 100
"""In one fault's replay. A lossy link can keep switches changing for as long as it lasts."""
_OF_ROUTING = ("rerouted", "saw link down", "saw link up")
OF_FAULTS = ("injected", "healed", "powered off", "powered on", *STATES["process"], *STATES["link"])


class Situation:
    """It keeps only the last word on each switch, controller and link."""

    def __init__(self) -> None:
        self._last: dict[tuple[str, Any], tuple[str, str | None]] = {}

    def add(self, happening: Happening) -> None:
        if aspect := _ASPECTS.get(happening.kind):
            for subject in (*happening.sites, *happening.links):
                self._last[aspect, subject] = happening.kind, happening.controller

    def state(self, aspect: str, subject: str | tuple[str, str]) -> str:
        return self._last.get((aspect, subject), STATES[aspect])[0]

    def master(self, switch: str) -> str | None:
        """None while no controller is in charge of it, or it does not answer the one that is."""
        _, controller = self._last.get(("master", switch), (None, None))
        return controller if self.state("contact", switch) in IN_CONTACT else None

    def summary(self, at_s: float) -> list[Happening]:
        """The fewest happenings that lead to it."""
        groups = defaultdict(list)
        for (aspect, subject), (kind, controller) in self._last.items():
            if kind != STATES[aspect][0] and kind not in IN_CONTACT:
                groups[kind, controller or ""].append(subject)
        return [
            Happening(
                at_s=at_s,
                kind=kind,
                controller=controller or None,
                sites=tuple(sorted(each for each in subjects if isinstance(each, str))),
                links=tuple(sorted(each for each in subjects if not isinstance(each, str))),
            )
            for (kind, controller), subjects in sorted(groups.items())
        ]


class Excerpt:
    """What happens from some moment on, or `only` some kinds of it."""

    def __init__(self, before: Situation, at_s: float, only: Collection[str] = ()) -> None:
        self._only = only
        self.before = tuple(h for h in before.summary(at_s) if not only or h.kind in only)
        self._kept: list[Happening] = []
        self._of_routing = 0

    def add(self, happening: Happening) -> None:
        if self._only and happening.kind not in self._only:
            return
        self._of_routing += happening.kind in _OF_ROUTING
        if happening.kind in _OF_ROUTING and self._of_routing > _MOST_OF_ROUTING:
            return
        if len(self._kept) < _MOST:
            self._kept.append(happening)
        elif len(self._kept) == _MOST:
            self._kept.append(Happening(at_s=max(h.at_s for h in self._kept), kind="cut short"))

    def until(self, at_s: float) -> tuple[Happening, ...]:
        return tuple(sorted((h for h in self._kept if h.at_s <= at_s), key=_order))


def _order(happening: Happening) -> tuple[object, ...]:
    """The same wherever a batch ended, which decides only when a silence is noticed."""
    is_silence = happening.kind == "silent"
    return happening.at_s, not is_silence, happening.sites if is_silence else ()
