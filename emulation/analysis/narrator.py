"""Tells a trace as happenings. Masters and silences are the history's own, so figures agree."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from emulation.analysis.history import History
from emulation.plan.damage import Damage
from emulation.plan.motion import Phase
from emulation.results.happenings import OF_PEERS, OF_ROLES, Happening
from emulation.trace import marks
from emulation.trace.records import Event, Record, Request

_RETURNS = {"powered off": "powered on", "out of contact": "in contact"}
_SAME_S = 1e-6


def _link_state(damage: Damage, link: int) -> str:
    how = damage.impairment(link)
    states = {
        "link down": link in damage.links_down,
        "link blackholed": how.loss >= 1,
        "link congested": how.cross_mbps,
        "link degraded": link in damage.impaired,
    }
    return next((state for state, holds in states.items() if holds), "link up")


def _process_state(damage: Damage, site: str) -> str:
    return "crashed" if site in damage.crashed else "frozen" if site in damage.frozen else "running"


def _orbit_state(phase: Phase | None, link: int) -> str:
    if phase is None or link in phase.off:
        return "link off"
    return "link spare" if link in phase.spare else "link on"


class Narrator:
    """Give it each record just after the history has had it."""

    def __init__(self, history: History) -> None:
        self._history, self._plan = history, history.plan
        self._told: list[Happening] = []
        self._damage = Damage()
        self._phase: Phase | None = None
        self._masters: dict[str, str] = {}
        self._unheard: dict[str, tuple[str, float]] = {}
        """The switches that do not answer: why not, and since when."""
        self._seen_down: dict[str, frozenset[int]] = {}
        self._changes: deque[marks.Changed] = deque(maxlen=50)
        self._stalled_until = -math.inf

    def _tell(self, at: float, kind: str, sites: Iterable[str] = (), **more: Any) -> None:
        """What one controller does to many switches at once is one happening."""
        new = Happening(at_s=at, kind=kind, sites=tuple(sites), **more)
        last = self._told[-1] if self._told else None
        if last and not new.fault and kind not in ("handover", "silent"):
            joined = replace(new, sites=last.sites + new.sites, links=last.links + new.links)
            if replace(last, sites=joined.sites, links=joined.links) == joined:
                self._told[-1] = joined
                return
        self._told.append(new)

    def _tell_links(self, at: float, states: dict[int, str], **more: Any) -> None:
        for number in sorted(states, key=lambda number: (states[number], number)):
            link = self._plan.links[number]
            self._tell(at, states[number], links=((link.a, link.b),), **more)

    def take(self) -> list[Happening]:
        """Those since the last call."""
        self._look_for_silences()
        told, self._told = self._told, []
        return told

    def _look_for_silences(self) -> None:
        """One is known only after it has begun."""
        history = self._history
        overdue_at = history.now - history.noise_s
        for switch in [s for s, each in history.switches.items() if each.due_at < overdue_at]:
            if (silence := history.so_far(switch)) and silence.length_s == math.inf:
                self._fell_silent(switch, silence.due_at)

    def add(self, record: Record | marks.Mark) -> None:
        for switch, silence in self._history.new_outages:
            self._fell_silent(switch, silence.due_at)
        match record:
            case Request():
                if record.switch in self._unheard:
                    self._heard(record)
            case Event():
                self._noticed(record)
            case marks.Ready():
                self._sky(0.0, self._plan.phase)
            case marks.Changed():
                self._look_for_silences()
                self._changed(record)
            case marks.SkyChanged():
                self._handovers(record)
                self._sky(record.at, self._plan.sky.phase_at(record.t_s))
            case marks.Restored():
                self._restored(record)
            case marks.Rerouted():
                self._tell(record.at, "rerouted", record.sites)
            case marks.ReloadBegun():
                self._tell(record.at, "reload")
                self._orphan(record.at, self._masters)
            case marks.Stalled():
                self._stalled(record.at, record.late_ms / 1000)

    def _fell_silent(self, switch: str, due_at: float) -> None:
        due_at = round(due_at, 6)
        if self._unheard.get(switch) != ("silent", due_at):
            self._unheard[switch] = "silent", due_at
            self._tell(due_at, "silent", [switch])

    def _heard(self, request: Request) -> None:
        switch, at = request.switch, self._history.switches[request.switch].heard_at
        why, since = self._unheard[switch]
        if at == request.answered_at and why not in _RETURNS:
            del self._unheard[switch]
            kind = "answered" if why == "silent" else "back"
            self._tell(max(at, since), kind, [switch], since_s=since)

    def _noticed(self, event: Event) -> None:
        kind, at, controller = event.event, event.at, event.controller
        if kind in OF_PEERS and event.peer:
            self._tell(at, kind, [event.peer], controller=controller, since_s=event.asked_at)
        elif kind == "links":
            before, down = self._seen_down.get(controller, frozenset()), frozenset(event.down)
            self._seen_down[controller] = down
            # A controller stops calling a link failed once the orbits have switched it off.
            changed = (before ^ down) - (self._phase.off - down if self._phase else set())
            news = {n: "saw link down" if n in down else "saw link up" for n in changed}
            self._tell_links(at, news, controller=controller)
        elif kind == "master" and (switch := event.switch):
            if self._history.mastership.master(switch) == controller:
                self._masters[switch] = controller
            else:  # Its reply was still on the way when the switch took another master.
                kind = "overtaken"
            more = {"controller": controller, "since_s": event.asked_at, "number": event.generation}
            self._tell(at, kind, [switch], **more)
        elif kind in OF_ROLES and event.switch:
            self._tell(at, kind, [event.switch], controller=controller, since_s=event.asked_at)

    def _changed(self, mark: marks.Changed) -> None:
        at, history, old = mark.at, self._history, self._damage
        self._changes.append(mark)
        self._damage = new = history.periods.current.damage
        for kind, numbers in (("healed", mark.healed), ("injected", mark.injected)):
            for number in numbers:
                fault = history.faults[number]
                self._tell(at, kind, fault.sites, fault=fault.kind, number=number)
        for site in self._plan.controllers:
            if (state := _process_state(new, site)) != _process_state(old, site):
                self._tell(at, state, [site])
            if site in new.crashed:
                self._seen_down.pop(site, None)
        for site in sorted(old.crowds.keys() ^ new.crowds.keys()):
            self._tell(at, "crowd" if site in new.crowds else "crowd gone", [site])
        touched = old.links_down | new.links_down | old.impaired.keys() | new.impaired.keys()
        states = {n: _link_state(new, n) for n in touched}
        self._tell_links(at, {n: s for n, s in states.items() if s != _link_state(old, n)})
        masters = self._masters.items()
        self._orphan(at, [s for s, c in masters if c in new.crashed or s in new.switches_off])
        self._absences(at)

    def _restored(self, mark: marks.Restored) -> None:
        """It is marked a while later. Of healings that overlap, only the last is told."""
        for healed, later in itertools.zip_longest(self._changes, [*self._changes][1:]):
            at = round(healed.at + mark.after_s, 6)
            if mark.faults and healed.healed == mark.faults and not (later and later.at <= at):
                self._tell(at, "restored", since_s=healed.at)

    def _orphan(self, at: float, switches: Iterable[str]) -> None:
        for switch in [site for site in self._plan.sites if site in switches]:
            del self._masters[switch]
            self._tell(at, "orphaned", [switch])

    def _absences(self, at: float) -> None:
        absences = self._history.absences
        away: dict[str, str] = dict.fromkeys(absences.away("out of contact"), "out of contact")
        away |= dict.fromkeys(absences.away("powered off"), "powered off")
        for switch in self._plan.sites:
            was, _ = self._unheard.get(switch, ("silent", 0.0))
            state = away.get(switch, _RETURNS.get(was, was))
            if state != was:
                self._unheard[switch] = state, at
                self._tell(at, state, [switch])

    def _sky(self, at: float, phase: Phase) -> None:
        if self._plan.motion:
            old, self._phase = self._phase, phase
            aloft = range(self._plan.sky.first_link, len(self._plan.links))
            states = {n: _orbit_state(phase, n) for n in aloft}
            self._tell_links(at, {n: s for n, s in states.items() if s != _orbit_state(old, n)})
        self._absences(at)

    def _handovers(self, mark: marks.SkyChanged) -> None:
        for each in self._plan.motion.contacts.handovers if self._plan.motion else ():
            if abs(each.t_s - mark.t_s) < _SAME_S:
                self._tell(mark.at, "handover", filter(None, (each.gateway, each.new)))

    def _stalled(self, at: float, late_s: float) -> None:
        """Several threads notice the same stall."""
        if late_s > self._history.noise_s and at - late_s >= self._stalled_until:
            self._stalled_until = at
            self._tell(at, "stalled", since_s=round(at - late_s, 6))
