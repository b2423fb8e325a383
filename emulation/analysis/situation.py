"""How the network stands after some happenings."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from emulation.results.happenings import IN_CONTACT, STATES, Happening

_ASPECTS = {kind: aspect for aspect, kinds in STATES.items() for kind in kinds}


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
