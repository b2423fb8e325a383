"""What the report's player plays: a fault, or a watch over a moving sky."""

from __future__ import annotations

import itertools
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from emulation.results import FaultReport
from emulation.results.happenings import Happening
from istn.report.drawing.shapes import printable
from istn.report.maps.watch import LONGEST_S, WatchedSky, Wire
from istn.report.player.scene import orbits, scene, site_names
from istn.report.player.words import Teller
from istn.results.types import Run
from istn.words import handover_line

_MOST_SAMPLES, _LEAST_MARGIN_S = 4000, 0.005
_LEAST_SPEED = 1e-9
"""Only a damaged result has less."""


def as_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def scene_json(run: Run) -> str:
    return as_json(scene(run))


def of_fault(run: Run, fault: FaultReport) -> str:
    teller, happenings = Teller(site_names(run)), fault.happenings
    first = min(h.since_s if h.kind == "heartbeat" and h.since_s else h.at_s for h in happenings)
    last = max(first, *(h.at_s for h in happenings))
    margin_s = max(_LEAST_MARGIN_S, (last - first) / 20)
    start, end = first - margin_s, last + margin_s
    before = (teller.told(each, silently=True) | {"at": start} for each in fault.before)
    film: dict[str, Any] = {
        "start": start,
        "end": end,
        "happenings": [*before, *map(teller.told, happenings)],
        "opensAt": fault.at_s,
    }
    if stored := run.placement.constellation:
        from_s, until_s = fault.orbit_s or (stored.start_s, stored.start_s)
        moved_s = max(0.0, until_s - from_s)
        clock = {"at": fault.at_s, "speed": moved_s / max(fault.observed_s, _LEAST_MARGIN_S)}
        sky = orbits(stored.constellation(), from_s, from_s + min(moved_s, LONGEST_S))
        film["orbits"] = sky | clock
    return as_json(film)


def of_watch(sky: WatchedSky) -> str:
    """Results of every release hold enough for this one."""
    watch, teller = sky.motion, Teller(site_names(sky.run))
    speed = watch.speed if watch.speed > _LEAST_SPEED else 1.0

    def at_s(t_s: float) -> float:
        return round(watch.at_s + (max(t_s, sky.start_s) - sky.start_s) / speed, 6)

    told = []
    for t_s, kind, fields in sorted(_watched(sky), key=lambda each: each[0]):
        if t_s <= sky.end_s:
            since_s = at_s(fields.pop("since")) if "since" in fields else None
            happening = Happening(at_s=at_s(t_s), kind=kind, since_s=since_s, **fields)
            told.append(teller.told(happening, silently=t_s <= sky.start_s))
    told += (teller.told(each) for each in watch.happenings)
    # A watch does not say when such a switch came back, but it has a sample soon after.
    for on in (each for each in watch.happenings if each.kind == "powered on"):
        for site in on.sites:
            later = (at for s in sky.histories[site].samples if (at := at_s(s.t_s)) > on.at_s)
            for at in itertools.islice(later, 1):
                back = Happening(at_s=at, kind="back", sites=(site,))
                told.append(teller.told(back, silently=True))
    told.sort(key=lambda each: each["at"])
    for each in sky.handovers:
        sites = tuple(filter(None, (each["gateway"], each["to"])))
        handover = Happening(at_s=at_s(each["t_s"]), kind="handover", sites=sites)
        words = printable(f"Handover {handover_line(each, sky.names)}")
        told.append(teller.told(handover) | {"words": words})
    stride = 1 + len(watch.samples) // _MOST_SAMPLES
    samples = (
        max(history.samples[n : n + stride], key=lambda sample: sample.rtt_ms)
        for history in sky.histories.values()
        for n in range(0, len(history.samples), stride)
    )
    clock = {"at": watch.at_s, "speed": speed}
    return as_json(
        {
            "start": watch.at_s,
            "end": at_s(sky.end_s),
            "happenings": told,
            "samples": [[s.switch, round(at_s(s.t_s), 3), round(s.rtt_ms, 2)] for s in samples],
            "orbits": orbits(sky.constellation, sky.start_s, sky.end_s) | clock,
            "stillAt": at_s(sky.still_s),
        }
    )


def _watched(sky: WatchedSky) -> Iterator[tuple[float, str, dict[str, Any]]]:
    """In seconds of orbit."""
    for site, history in sky.histories.items():
        own = {"sites": (site,)}
        for t_s, master in history.masters:
            yield t_s, "master", own | {"controller": master}
        for from_s, until_s in history.silent:
            yield from_s, "silent", dict(own)
            if all(until_s != apart_s for apart_s, _ in history.apart):
                yield until_s, "answered", own | {"since": from_s}
        for from_s, until_s in history.apart:
            yield from_s, "out of contact", dict(own)
            yield until_s, "in contact", dict(own)
    for gap in sky.motion.out_of_contact:
        if gap.until_s is not None and gap.regained_ms is not None:
            back_s = gap.until_s + gap.regained_ms / 1000 * sky.motion.speed
            yield back_s, "back", {"sites": (gap.switch,), "since": gap.until_s}
    yield from _link_changes(wire for wire in sky.wires if wire.kind != "ground")


def _link_changes(wires: Iterable[Wire]) -> Iterator[tuple[float, str, dict[str, Any]]]:
    by_link, changes = defaultdict(list), defaultdict(list)
    for wire in wires:
        by_link[wire.a, wire.b].append(wire)
    for link, own in by_link.items():
        state = "link off"
        for t_s in sorted({t for wire in own for t in (wire.from_s, wire.until_s) if t < math.inf}):
            kinds = {wire.kind for wire in own if wire.from_s <= t_s < wire.until_s}
            new = "link on" if kinds - {"spare"} else "link spare" if kinds else "link off"
            if new != state:
                changes[t_s, state := new].append(link)
    for (t_s, kind), links in changes.items():
        yield t_s, kind, {"links": tuple(links)}
