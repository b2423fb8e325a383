"""A watch over a moving sky: outages, handovers and round trips, and on the page its map."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import partial

from emulation.plan.following import DWELL_S
from emulation.results.motion import Handover, Outage, Watched
from istn.figures import losses, periods
from istn.figures import motion as figures
from istn.figures.aggregates import NEVER, Aggregate, Spread, percentile
from istn.figures.catalogue import FIGURES
from istn.figures.faults import gap_ms
from istn.report.blocks import Block, Detail, Figure, Points, Replay, Section, Table, Tile
from istn.report.charts import motion as charts
from istn.report.charts import panels
from istn.report.maps.watch import WatchedSky, histories
from istn.report.maps.watch_map import close_up, watch_map
from istn.report.player import films
from istn.results.types import Run
from istn.words import (
    Names,
    by_reason,
    duration,
    handover_loss,
    handover_outage,
    listed,
    lost_of,
    switches,
)
from topologies.wording import counted

_MOST_HANDOVERS, _MOST_PANELS, _PANELS_IN_A_FIGURE, _MOST_OUTAGES = 8, 8, 32, 200
_SHARED_S = 5.0
"""Real seconds. Of two handovers this close, each one's streams run through the other."""
_UNPLANNED = (
    "A change of master is unplanned if the timetable did not ask for it, or if it came over "
    f"{DWELL_S:g} s late"
)


def alarms(run: Run) -> Iterator[str]:
    names = run.names
    if watch := run.motion:
        if dead := [
            o.switch for o in watch.outages if o.outage_ms is None and not o.out_of_contact
        ]:
            fate = "had not recovered when the run stopped" if run.partial else "never recovered"
            yield f"In motion, these had a path and {fate}: {listed(dead, names)}."
        for handover in watch.handovers:
            if NEVER in map(gap_ms, handover["streams"]) and not handover.get("interrupted"):
                yield (
                    f"Traffic never came back after the handover of {names[handover['gateway']]} "
                    f"at t = {handover['t_s']:.0f} s."
                )
    if apart := periods.out_of_contact(run):
        yield (
            f"{switches(len(apart))} on the ground left satellite coverage, and had no path to a "
            f"controller for part of the run: {listed(apart, names)}."
        )


def findings(run: Run) -> Iterator[str]:
    if watch := run.motion:
        lines = list(_trouble(watch, run.names))
        if len(lines) > 1 and all(change.planned for change in watch.master_changes):
            lines.pop()  # That no master changed is no headline, beside what did go wrong.
        yield from (f"In motion: {line[0].lower()}{line[1:]}." for line in lines)
        if watch.handovers:
            found, data = losses.at_handovers(watch.handovers), "lost packets were not measured"
            if found.sent:
                data = lost_of(found, "data packets lost")
                if unseen := sum(each["lost"] is None for each in watch.handovers):
                    data += f"; this leaves out {counted(unseen, 'handover')}, not measured"
            yield f"{counted(len(watch.handovers), 'handover')}, {watch.handover}: {data}."


def tiles(run: Run) -> Iterator[Tile]:
    if not (watch := run.motion):
        return
    if watch.handovers:
        found = Spread(map(figures.handover_outage_ms, watch.handovers))
        worst = Aggregate(found.worst, found.left_out).reading
        notes = f"of {counted(len(watch.handovers), 'handover')}", by_reason(found.left_out)
        value = "never ended" if found.never else duration(worst)
        yield Tile("Worst outage at a handover", value, "; ".join(filter(None, notes)))
    if (worst_ms := FIGURES["motion_rtt_max_ms"].of(run).value) is not None:
        mean_ms = FIGURES["motion_rtt_mean_ms"].of(run).value
        yield Tile("Worst round trip in motion", duration(worst_ms), f"mean {duration(mean_ms)}")


def account(watch: Watched, names: Names, cautions: Sequence[str] = ()) -> Iterator[Block]:
    """All that can be said of a watch without the rest of its run. The worst comes first."""
    pauses = f" ({watch.unwatched_s:.0f} s of it not watched)" if watch.unwatched_s else ""
    yield (
        f"In motion from t = {watch.start_s:.0f} to {watch.end_s:.0f} s of orbit{pauses}, at "
        f"speed {watch.speed:g}: {counted(len(watch.handovers), 'handover')}, {watch.handover}."
    )
    lines = _trouble(watch, names), _contact(watch, names), _round_trips(watch), _timetable(watch)
    if not all(change.planned for change in watch.master_changes):
        cautions = [*cautions, _UNPLANNED]
    yield Points([*itertools.chain(*lines), *cautions])
    if worst := sorted(watch.handovers, key=figures.handover_severity, reverse=True):
        caption = "At a handover, a gateway changes satellite."
        if len(worst) > _MOST_HANDOVERS:
            caption += f" These {_MOST_HANDOVERS} had the longest outages; handovers.csv has all."
        elif len(worst) > 1:
            caption += " The longest outage comes first."
        yield _handover_table(worst[:_MOST_HANDOVERS], names, caption)
    if rest := worst[_MOST_HANDOVERS:]:
        title = f"The other {counted(len(rest), 'handover')}"
        yield Detail([Section(title, [_handover_table(rest, names)], folded=True)])


def blocks(run: Run, prefix: str = "") -> Iterator[Block]:
    """`prefix` starts the names of the figures' files."""
    if watch := run.motion:
        # Periods count each packet once. A result without them may not.
        yield from account(watch, run.names, () if run.periods else list(_counted_twice(watch)))
        if watch.end_s > watch.start_s:
            yield Detail(_pictures(run, watch, prefix))


def _length(outage: Outage) -> str:
    if outage.out_of_contact:
        return "lasted until the switch went out of contact"
    return "never ended" if outage.outage_ms is None else f"lasted {duration(outage.outage_ms)}"


def _worst_first(outages: Sequence[Outage]) -> list[Outage]:
    return sorted(outages, key=lambda each: (-figures.outage_ms(each), each.out_of_contact))


def _trouble(watch: Watched, names: Names) -> Iterator[str]:
    if missed := [g.switch for g in watch.out_of_contact if g.until_s and g.regained_ms is None]:
        yield (
            "Came into contact, but got no master in that pass: "
            f"{listed(list(dict.fromkeys(missed)), names, most=5)}"
        )
    for worst in _worst_first(watch.outages)[:1]:
        yield (
            f"{counted(len(watch.outages), 'outage')} of control; the worst {_length(worst)}, "
            f"for {names[worst.switch]} at t = {worst.t_s:.0f} s"
        )
    if unplanned := [change for change in watch.master_changes if not change.planned]:
        yield f"{counted(len(unplanned), 'unplanned change')} of master"
    elif watch.outages:
        yield "No unplanned change of master"
    elif not watch.samples:
        yield "Outages were not measured, since no echo was answered"
    else:
        who = " of a switch that was in contact" if watch.out_of_contact else ""
        yield f"No outage{who}, and no unplanned change of master"


def _contact(watch: Watched, names: Names) -> Iterator[str]:
    if not (gaps := watch.out_of_contact):
        return
    apart = sorted(dict.fromkeys(g.switch for g in gaps), key=lambda s: s.startswith("sat-"))
    yield f"Out of contact at times, because the orbits left no path: {listed(apart, names, 3)}"
    if (back := Spread(g.regained_ms for g in gaps if g.regained_ms is not None)).values:
        yield (
            f"Once a path was back, control took {duration(back.worst)} at worst, "
            f"median {duration(back.median)}"
        )


def _round_trips(watch: Watched) -> Iterator[str]:
    worst, mean = (FIGURES[f"motion_rtt_{name}_ms"].over([watch]) for name in ("max", "mean"))
    if worst.value is None:
        yield "Round trip to the master: not measured, since no echo was answered"
        return
    count = f"{watch.echoes:,} echoes" if watch.echoes else f"{len(watch.samples):,} samples"
    yield (
        f"Round trip to the master: worst {duration(worst.value, 1)} of {count}, "
        f"mean {duration(mean.value, 1)}"
    )
    if not (errors := figures.errors_ms(watch)):
        return
    left_out = ""
    if unknown := len(watch.samples) - len(errors):
        left_out = f"; this leaves out {counted(unknown, 'sample')} whose path is not known"
    yield (
        f"Measured minus the delay of the path taken: median {Spread(errors).median:+.2f} ms, "
        f"99% within {duration(percentile(map(abs, errors), 99), 1)}{left_out}"
    )
    if (ratio := figures.stretch(watch)) is not None:
        yield f"The paths taken had {max(0.0, ratio - 1):.1%} more delay than the best paths"


def _timetable(watch: Watched) -> Iterator[str]:
    if watch.assignment == "follow":
        planned = [change for change in watch.master_changes if change.planned]
        took_ms = Spread(change.took_ms for change in planned if change.took_ms is not None).worst
        longest = "" if took_ms is None else f", of up to {duration(took_ms)} each"
        yield f"{counted(len(planned), 'planned change')} of master{longest}"
        if (saved := figures.gain(watch)) is not None:
            change = f"{saved:.1%} shorter" if saved >= 0 else f"{-saved:.1%} longer"
            yield f"By the model, following the nearest controller made paths {change}"
    if (late := Spread(change.late_ms for change in watch.link_changes)).values:
        yield (
            f"{counted(len(late.values), 'link change')}, made {duration(late.worst, 1)} late at "
            f"worst, median {duration(late.median, 2)}"
        )


def _counted_twice(watch: Watched) -> Iterator[str]:
    lossy_s = sorted(handover["t_s"] for handover in watch.handovers if handover["lost"])
    if close := [(a, b) for a, b in itertools.pairwise(lossy_s) if b - a < _SHARED_S * watch.speed]:
        (first_s, second_s), others = close[0], ", and so are others" * (len(close) > 1)
        yield (
            f"Lost data may be counted twice: the handovers at t = {first_s:.0f} and "
            f"{second_s:.0f} s are close together{others}"
        )


def _handover_table(handovers: Sequence[Handover], names: Names, caption: str = "") -> Table:
    rows = [
        (
            *(f"{each['t_s']:.0f}", names[each["gateway"]]),
            *(each["from"] or "none", each["to"] or "none"),
            *(handover_outage(each), handover_loss(each)),
        )
        for each in handovers
    ]
    columns = [">Time (s)", "Gateway", "From", "To", ">Outage (ms)", ">Packets lost"]
    return Table(columns, rows, caption)


def _pictures(run: Run, watch: Watched, prefix: str) -> Iterator[Block]:
    if stored := run.placement.constellation:
        yield _map(WatchedSky(run, watch, stored.constellation()), prefix)
    if watch.handovers:
        yield Section("Handovers", list(_handover_charts(watch, run.names, prefix)))
    if found := list(_round_trip_charts(run, watch, prefix)):
        yield Section("Control round trips", found)
    if watch.outages:
        yield Section("Every outage, the worst first", [_outages(watch, run.names)], folded=True)


def _map(sky: WatchedSky, prefix: str) -> Replay:
    moment = "the handover with the longest outage" if sky.handovers else "the start"
    caption = (
        "Each switch has the colour and shape of its master at that moment. Masters and outages "
        "are measured; positions and links follow from the orbits. "
        f"The map opens at {moment}, t = {sky.still_s:.0f} s."
    )
    if sky.end_s < sky.motion.end_s:
        caption += " It covers the first day of the watch."
    stills = [Figure(f"{prefix}motion-map", partial(watch_map, sky, None), caption, wide=True)]
    if near := close_up(sky):
        stills.append(Figure(f"{prefix}motion-close-up", partial(watch_map, sky, near), wide=True))
    scene, film = films.scene_json(sky.run), films.of_watch(sky)
    return Replay(f"{prefix}motion-replay", "The sky in motion", scene, film, stills)


def _handover_charts(watch: Watched, names: Names, prefix: str) -> Iterator[Block]:
    caption = (
        "The longest silence of any switch around each handover. When a path gets longer, one "
        "answer is late by the difference, so even a handover that loses nothing shows a little."
    )
    draw = partial(charts.handover_outages, watch, names)
    yield Figure(f"{prefix}handover-outage", draw, caption)
    if any(each["lost"] is not None for each in watch.handovers):
        draw = partial(charts.handover_losses, watch, names)
        caption = "Of the traffic that crossed the gateway's uplink."
        yield Figure(f"{prefix}handover-loss", draw, caption)


def _round_trip_charts(run: Run, watch: Watched, prefix: str) -> Iterator[Block]:
    if aloft := figures.satellite_samples(run):
        caption = (
            "All satellites together, in slices of time. The prediction is the delay of the path "
            "that the routes gave each echo."
        )
        draw = partial(charts.round_trips, watch, aloft)
        yield Figure(f"{prefix}motion-round-trips", draw, caption, wide=True)
    found = histories(run, watch)
    sites = [s for s in panels.worst_first(found) if found[s].samples or not run.on_ground(s)]

    def figure(number: int, chosen: list[str], caption: str = "") -> Figure:
        draw = partial(panels.round_trip_panels, run, watch, {s: found[s] for s in chosen})
        return Figure(f"{prefix}motion-switches-{number}", draw, caption, wide=True)

    if sites:
        caption = "Each switch, the worst first: by its longest outage, and then by its round trip."
        yield figure(1, sites[:_MOST_PANELS], caption)
    if rest := sites[_MOST_PANELS:]:
        starts = enumerate(range(0, len(rest), _PANELS_IN_A_FIGURE), 2)
        others = [figure(n, rest[start : start + _PANELS_IN_A_FIGURE]) for n, start in starts]
        yield Section(f"The other switches ({len(rest)})", others, folded=True)


def _outages(watch: Watched, names: Names) -> Table:
    worst = _worst_first(watch.outages)
    rows = [(names[o.switch], f"{o.t_s:.0f}", _length(o)) for o in worst[:_MOST_OUTAGES]]
    more = f"result.json has all {len(worst):,}." if len(worst) > len(rows) else ""
    return Table(["Switch", ">Time (s)", "Outage"], rows, more)
