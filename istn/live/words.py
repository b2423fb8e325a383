"""What only the live page says: figures as they become known, and the outcome of a ping."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from emulation.plan.damage import Damage
from emulation.plan.plan import Plan
from emulation.results import FaultReport
from emulation.results.motion import Watched
from emulation.results.ping import Pinged, Way
from istn.report.doubts import busy_machine
from istn.report.drawing.shapes import printable
from istn.report.topics.faults import story
from istn.words import handover_line

NOT_PROBED = (
    "It gets no figures, and a short outage may go unseen. For those, use the prompt's `fault`, "
    "or click on the map."
)
_ENDINGS = {
    "delivered": "",
    "dropped": ", where the flow table drops it",
    "to controller": ", which sends it to its controller",
    "loop": ", and so round in a loop",
    "link down": ", whose next link is down",
    "switch off": ", which is powered off",
    "host unplugged": ", where the host is unplugged",
    "unknown": ", and from there it could not be followed",
}


class Figures:
    """In the summary's own words, from the values that result.json gets."""

    def __init__(self, plan: Plan) -> None:
        self._names, self._factor = plan.names, plan.options.factor
        self._told: set[tuple[str, float]] = set()

    def lines(self, found: object) -> Iterator[dict[str, Any]]:
        names, factor = self._names, self._factor
        if isinstance(found, FaultReport):
            details = *story.details(found, names), *story.computing(found, factor)
            doubts = busy_machine(names, faults=[found], slow_motion=factor)
            warnings = (
                line for each in doubts for line in (each.heading, *each.detail.split("\n"))
            )
            yield {
                "words": printable(story.heading(found, names)),
                "details": list(map(printable, details)),
                "doubts": list(map(printable, warnings)),
            }
        for each in found.handovers if isinstance(found, Watched) else ():
            if (key := (each["gateway"], each["t_s"])) not in self._told:
                self._told.add(key)
                yield {"words": printable(f"Handover {handover_line(each, names)}")}


def of_way(way: Way, plan: Plan, damage: Damage) -> str:
    """Flow tables know nothing of a link that is up, and loses every packet."""
    for hop, link in enumerate(plan.links_on(way.sites)):
        if damage.impairment(link.number).loss >= 1:
            lost = printable("–".join(plan.names[site] for site in way.sites[hop : hop + 2]))
            return f"{of_way(way, plan, Damage())}. But the link {lost} loses every packet"
    path = printable(" → ".join(plan.names[site] for site in way.sites))
    return "Its ARP request: " * way.arp + path + _ENDINGS[way.ending]


def of_ping(found: Pinged, plan: Plan) -> str:
    source, target = (plan.sites[site].host_name for site in (found.source, found.target))
    times = ", ".join(f"{ms:.1f}" if ms < 100 else f"{ms:.0f}" for ms in found.rtt_ms)
    answers = f"{len(found.rtt_ms)} of {found.sent} answered" + f", in {times} ms" * bool(times)
    return f"{source} pinged {target}: {answers}"
