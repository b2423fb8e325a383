"""A watch over a moving sky: the terminal's sentences, the map, handovers and round trips."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

from emulation.results.motion import Watched
from istn.figures.aggregates import median
from istn.figures.motion import handover_severity
from istn.report.blocks import Block, Figure, Player, Points, Section, Table, Tile
from istn.report.charts import motion as motion_charts
from istn.report.charts import panels
from istn.report.maps.film import Film, histories
from istn.report.maps.film_map import close_up, film_map
from istn.results import motion as words
from istn.results.types import Run
from istn.words import Names, duration
from topologies.wording import counted

_MOST_HANDOVERS, _MOST_PANELS, _PANELS_IN_A_FIGURE, _MOST_OUTAGES = 8, 8, 32, 200


def _data(motion: Watched) -> str:
    crossed = [each for each in motion.handovers if each["lost"] is not None]
    lost, sent = sum(each["lost"] or 0 for each in crossed), sum(each["sent"] for each in crossed)
    return f"{lost:,} of {sent:,} data packets lost" if crossed else "no data stream crossed"


def findings(run: Run) -> Iterator[str]:
    if motion := run.motion:
        lines = list(words.trouble(motion, run.names))
        if len(lines) > 1 and all(change.planned for change in motion.master_changes):
            lines.pop()  # That no master changed is no headline, beside what did go wrong.
        yield from (f"In motion: {line[0].lower()}{line[1:]}." for line in lines)
        if motion.handovers:
            handovers = counted(len(motion.handovers), "handover")
            yield f"{handovers}, {motion.handover}: {_data(motion)}."


def tiles(run: Run) -> Iterator[Tile]:
    if not (motion := run.motion):
        return
    if outages_ms := [each["outage_ms"] for each in motion.handovers]:
        worst = "endless" if None in outages_ms else duration(max(ms or 0 for ms in outages_ms))
        yield Tile("Handover outage", worst, f"the worst of {len(outages_ms)}")
    if rtts_ms := [s.rtt_ms for s in motion.samples if not run.on_ground(s.switch)]:
        note = f"the worst; median {duration(median(rtts_ms))}"
        yield Tile("Satellite round trip", duration(max(rtts_ms)), note)


def blocks(run: Run, prefix: str = "") -> Iterator[Block]:
    """`prefix` starts the names of the figures' files."""
    if not (motion := run.motion):
        return
    yield f"{words.title(motion)}."
    yield Points(list(words.lines(motion, run.names)))
    if motion.end_s <= motion.start_s:
        return
    if stored := run.placement.constellation:
        yield _map(Film(run, motion, stored.constellation()), prefix)
    if motion.handovers:
        yield Section("Handovers", list(_handovers(motion, run.names, prefix)))
    if found := list(_round_trips(run, motion, prefix)):
        yield Section("Control round trips", found)
    if motion.outages:
        yield Section("Every outage, the worst first", [_outages(motion, run.names)], folded=True)


def _map(film: Film, prefix: str) -> Figure:
    moment = "the worst handover" if film.handovers else "the start"
    caption = (
        "Each switch has the colour and shape of its master at that moment. Masters and outages "
        "are measured; positions and links follow from the orbits. "
        f"The map opens at {moment}, t = {film.still_s:.0f} s."
    )
    if film.end_s < film.motion.end_s:
        caption += " It covers the first day of the watch."
    near = None
    if window := close_up(film):
        near = Figure(f"{prefix}motion-close-up", partial(film_map, film, window), wide=True)
    player = Player(film.as_json(), film.still_s, near)
    return Figure(f"{prefix}motion-map", partial(film_map, film, None), caption, True, player)


def _handovers(motion: Watched, names: Names, prefix: str) -> Iterator[Block]:
    draw = partial(motion_charts.handover_outages, motion, names)
    caption = "The longest silence of any switch around each handover."
    yield Figure(f"{prefix}handover-outage", draw, caption)
    if any(each["lost"] is not None for each in motion.handovers):
        draw = partial(motion_charts.handover_losses, motion, names)
        caption = "Of the streams that crossed the gateway's uplink."
        yield Figure(f"{prefix}handover-loss", draw, caption)
    worst = sorted(motion.handovers, key=handover_severity, reverse=True)
    rows = [words.handover_cells(each, names) for each in worst]
    note = (
        "The worst first. When a path gets longer, one answer is late by the difference, so a "
        "handover that loses nothing can still show a short outage. Handovers that are close "
        "together may show the same one."
    )
    yield Table(words.HANDOVER_COLUMNS, rows[:_MOST_HANDOVERS], note)
    if rest := rows[_MOST_HANDOVERS:]:
        title = f"The other {counted(len(rest), 'handover')}"
        yield Section(title, [Table(words.HANDOVER_COLUMNS, rest)], folded=True)


def _round_trips(run: Run, motion: Watched, prefix: str) -> Iterator[Block]:
    if aloft := [sample for sample in motion.samples if not run.on_ground(sample.switch)]:
        caption = (
            "All satellites together, in slices of time. The prediction is the delay of the path "
            "that the routes gave each echo."
        )
        draw = partial(motion_charts.round_trips, motion, aloft)
        yield Figure(f"{prefix}motion-round-trips", draw, caption, wide=True)
    found = histories(run, motion)
    sites = [s for s in panels.worst_first(found) if found[s].samples or not run.on_ground(s)]

    def figure(number: int, chosen: list[str], caption: str = "") -> Figure:
        draw = partial(panels.round_trip_panels, run, motion, {s: found[s] for s in chosen})
        return Figure(f"{prefix}motion-switches-{number}", draw, caption, wide=True)

    if sites:
        caption = "Each switch, the worst first: by its longest outage, and then by its round trip."
        yield figure(1, sites[:_MOST_PANELS], caption)
    if rest := sites[_MOST_PANELS:]:
        starts = enumerate(range(0, len(rest), _PANELS_IN_A_FIGURE), 2)
        figures = [figure(n, rest[start : start + _PANELS_IN_A_FIGURE]) for n, start in starts]
        yield Section(f"The other switches ({len(rest)})", figures, folded=True)


def _outages(motion: Watched, names: Names) -> Table:
    worst = sorted(motion.outages, key=lambda each: -(each.outage_ms or math.inf))
    rows = [
        (names[o.switch], f"{o.t_s:.0f}", f"{o.outage_ms:.0f}" if o.outage_ms else "never ended")
        for o in worst[:_MOST_OUTAGES]
    ]
    more = f"result.json has all {len(worst):,}." if len(worst) > len(rows) else ""
    return Table(["Switch", ">t (s)", ">Outage ms"], rows, more)
