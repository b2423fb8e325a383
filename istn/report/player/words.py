"""Each happening in plain words, for the player's log."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from emulation.plan.plan import Site
from emulation.results.happenings import Happening
from istn.report.drawing.shapes import printable
from istn.words import fault_title, listed

_CAUSES = {
    "injected": "Injected: {fault}",
    "healed": "Healed: {fault}",
    "handover": "Handover: {handover}",
    "reload": "The controllers restart, to load the edited app",
}
"""What can be replayed. The times of other lines count from the last of these."""
_NEWS = {
    "suspected": "{controller} takes the controller at {places} for dead",
    "master": "{switches} has a new master: {controller}",
    "silent": "{switches} loses control",
    "answered": "{switches} has control again, after {lasted}",
    "back": "{switches} has control, {lasted} after it came back",
    "powered off": "Powered off: {switches}",
    "out of contact": "Out of contact, with no path to a controller: {switches}",
    "restored": "Masters and routes are as they should be, {lasted} after the healing",
    "stalled": "This machine stalled for {lasted}, which can look like an outage",
    "cut short": "The replay ends here: the rest of this fault is only in the trace",
}
_MESSAGES = {
    "heartbeat": "{controller} hears one of the last heartbeats from {places}",
    "closed": "{controller} sees its connection to {places} close",
    "trusted": "{controller} hears the controller at {places} again",
    "claimed": "{controller} claims {switches}, with a role request for MASTER",
    "overtaken": "{switches} accepted {controller}, but has taken another master since",
    "refused": "{switches} refuses the claim of {controller}: its generation id is too old",
    "demoted": "{controller} learns that it is no longer master of {switches}",
    "orphaned": "Left with no master: {switches}",
    "powered on": "Powered on, but not yet heard: {switches}",
    "in contact": "In contact again, but not yet heard: {switches}",
    "crashed": "The controller at {places} is dead. It sends no more heartbeats",
    "frozen": "The controller at {places} is frozen. It sends no more heartbeats",
    "running": "The controller at {places} runs again",
    "crowd": "The host at {places} starts a crowd of new flows",
    "crowd gone": "The crowd at {places} is over",
    "saw link down": "{controller} learns that it cannot use {links}",
    "saw link up": "{controller} learns that it can use {links} again",
    "rerouted": "New routes for control traffic at {places}",
    "link down": "Down: {links}",
    "link up": "Working again: {links}",
    "link blackholed": "Up, but losing every packet: {links}",
    "link degraded": "Degraded: {links}",
    "link congested": "Congested: {links}",
    "link on": "The orbits bring into use: {links}",
    "link spare": "Up, but only as a spare: {links}",
    "link off": "The orbits switch off: {links}",
}
"""Too many to read as they come. They are shown in a replay."""
_LEVELS = {"cause": _CAUSES, "news": _NEWS, "message": _MESSAGES}
_MOST_NAMED = 4


def _lasted(happening: Happening) -> str:
    seconds = happening.at_s - (happening.at_s if happening.since_s is None else happening.since_s)
    return f"{seconds * 1000:,.1f} ms" if seconds < 2 else f"{seconds:,.1f} s"


class Teller:
    def __init__(self, sites: Mapping[str, Site]) -> None:
        self._labels = {id_: printable(site.label) for id_, site in sites.items()}
        self._titles = {id_: f"{s.name} ({self._labels[id_]})" for id_, s in sites.items()}

    def told(self, happening: Happening, *, silently: bool = False) -> dict[str, Any]:
        """As the player takes it. Told `silently`, it changes the map and adds no line."""
        found: dict[str, Any] = {
            "at": happening.at_s,
            "kind": happening.kind,
            "sites": happening.sites,
            "links": happening.links,
            "controller": happening.controller,
            "since": happening.since_s,
        }
        for level, sentences in _LEVELS.items():
            if not silently and (sentence := sentences.get(happening.kind)):
                found |= {"level": level, "words": sentence.format(**self._parts(happening))}
        if happening.kind == "master" and happening.number is not None:
            found["more"] = f"generation id {happening.number:#x}, replied in {_lasted(happening)}"
        return found

    def _parts(self, happening: Happening) -> dict[str, str]:
        labels, sites = self._labels, happening.sites
        links = {f"{labels[a]}–{labels[b]}": "" for a, b in happening.links}
        gateway, satellite, *_ = *(labels[site] for site in sites), "", ""
        return {
            "controller": labels.get(happening.controller or "", ""),
            "places": listed(sites, labels, _MOST_NAMED),
            "switches": listed(sites, self._titles, _MOST_NAMED),
            "links": listed(list(links), {name: name for name in links}, _MOST_NAMED),
            "lasted": _lasted(happening),
            "fault": fault_title(happening.fault or "", sites, labels),
            "handover": f"{gateway} moves to {satellite or 'no satellite'}",
        }
