"""A watch over a moving sky, as figures and sentences."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from emulation.results.motion import Handover, Watched
from istn.figures.aggregates import Missing, median, percentile
from istn.figures.motion import errors_ms, gain, handover_outage_ms, stretch
from istn.words import Doubt, Names, listed, number
from topologies.wording import counted

HANDOVER_COLUMNS = [
    *(">t (s)", "Gateway", "From", "To"),
    *(">Outage ms", ">Data lost"),
]
_SHARED_S = 5.0
"""Real seconds. Of two handovers this close, each one's streams run through the other."""


def _was_measured(handover: Handover) -> bool:
    return handover_outage_ms(handover) is not Missing.NOT_MEASURED


def handover_cells(handover: Handover, names: Names) -> list[object]:
    lost = "–" if handover["lost"] is None else f"{handover['lost']} of {handover['sent']}"
    if any(stream.gap_ms is None for stream in handover["streams"]):
        lost += ", never resumed"
    outage = "never ended" if handover["outage_ms"] is None else f"{handover['outage_ms']:.0f}"
    return [
        f"{handover['t_s']:.0f}",
        names[handover["gateway"]],
        handover["from"] or "none",
        handover["to"] or "none",
        outage if _was_measured(handover) else "–",
        lost,
    ]


def handover_line(handover: Handover, names: Names) -> str:
    t_s, gateway, old, new, outage, lost = handover_cells(handover, names)
    unit = "" if handover["outage_ms"] is None else " ms"
    data = "" if handover["lost"] is None else f"; data lost: {lost}"
    control = f"Outage {outage}{unit}" if _was_measured(handover) else "No switch was measured"
    return f"at t = {t_s} s: {gateway}, from {old} to {new}. {control}{data}."


def title(motion: Watched) -> str:
    pauses = f" ({motion.unwatched_s:.0f} s of it not watched)" if motion.unwatched_s else ""
    return (
        f"In motion from t = {motion.start_s:.0f} to {motion.end_s:.0f} s of orbit{pauses}, at "
        f"speed {motion.speed:g}: {counted(len(motion.handovers), 'handover')}, {motion.handover}"
    )


def lines(motion: Watched, names: Names) -> Iterator[str]:
    """The worst comes first."""
    yield from trouble(motion, names)
    yield from _round_trips(motion)
    if motion.assignment == "follow":
        yield _following(motion)
    if gaps := motion.out_of_contact:
        apart = sorted(dict.fromkeys(g.switch for g in gaps), key=lambda s: s.startswith("sat-"))
        line = f"Out of contact at times, which is no failure: {listed(apart, names, most=3)}"
        if back_ms := [gap.regained_ms for gap in gaps if gap.regained_ms is not None]:
            line += (
                f". Once a path was back, control took {max(back_ms) / 1000:.1f} s at worst, "
                f"median {(median(back_ms) or 0) / 1000:.1f} s"
            )
        yield line
    if late_ms := [change.late_ms for change in motion.link_changes]:
        yield (
            f"{counted(len(late_ms), 'link change')}, applied {max(late_ms):.1f} ms late at worst, "
            f"median {number(median(late_ms))} ms"
        )
    lossy_s = sorted(handover["t_s"] for handover in motion.handovers if handover["lost"])
    if close := [
        (a, b) for a, b in itertools.pairwise(lossy_s) if b - a < _SHARED_S * motion.speed
    ]:
        (first_s, second_s), others = close[0], ", and so are others" * (len(close) > 1)
        yield (
            f"Lost data may be counted twice: the handovers at t = {first_s:.0f} and "
            f"{second_s:.0f} s are close together{others}"
        )


def alarms(motion: Watched | None, names: Names) -> Iterator[str]:
    if motion is None:
        return
    if dead := [outage.switch for outage in motion.outages if outage.outage_ms is None]:
        yield f"In motion, these had a path and never recovered: {listed(dead, names)}."
    for handover in motion.handovers:
        if any(stream.gap_ms is None for stream in handover["streams"]):
            yield (
                f"Data traffic never resumed after the handover of {names[handover['gateway']]} "
                f"at t = {handover['t_s']:.0f} s."
            )


def doubts(motion: Watched | None) -> Iterator[Doubt]:
    if motion and motion.busy:
        yield Doubt(
            "The machine was too busy for the figures in motion to be trusted.",
            f"While the satellites moved, {'; '.join(motion.busy)}. A lower --speed eases it.",
        )


def trouble(motion: Watched, names: Names) -> Iterator[str]:
    if missed := [g.switch for g in motion.out_of_contact if g.until_s and g.regained_ms is None]:
        yield (
            "Came into contact, but got no master in that pass: "
            f"{listed(list(dict.fromkeys(missed)), names, most=5)}"
        )
    if motion.outages:
        worst = max(motion.outages, key=lambda outage: outage.outage_ms or math.inf)
        length = "never ended" if worst.outage_ms is None else f"was {worst.outage_ms:.0f} ms"
        yield (
            f"{counted(len(motion.outages), 'outage')} of control; the worst {length}, "
            f"for {names[worst.switch]} at t = {worst.t_s:.0f} s"
        )
    if unplanned := sum(not change.planned for change in motion.master_changes):
        yield f"Unplanned changes of master: {unplanned}"
    else:
        yield f"No {'' if motion.outages else 'outage, and no '}unplanned change of master"


def _following(motion: Watched) -> str:
    took_ms = [change.took_ms or 0 for change in motion.master_changes if change.planned]
    longest = f", of up to {max(took_ms):.0f} ms each" if took_ms else ""
    saved = gain(motion) or 0.0
    change = f"{saved:.1%} shorter" if saved >= 0 else f"{-saved:.1%} longer"
    return (
        f"Following the nearest controller from the start made paths {change}, by the model; "
        f"the watch had {counted(len(took_ms), 'planned change')} of master{longest}"
    )


def _round_trips(motion: Watched) -> Iterator[str]:
    if not (rtts_ms := [sample.rtt_ms for sample in motion.samples]):
        return
    yield (
        f"Control round trip: worst {max(rtts_ms):.1f} ms, mean {sum(rtts_ms) / len(rtts_ms):.1f} "
        f"ms, in {len(rtts_ms):,} samples"
    )
    if not (errors := errors_ms(motion)):
        return
    left_out = ""
    if unknown := len(rtts_ms) - len(errors):
        left_out = f"; this leaves out {counted(unknown, 'sample')} whose path is not known"
    yield (
        f"Measured − the delay of the path taken: median {median(errors):+.2f} ms, "
        f"99% within {percentile(map(abs, errors), 99):.1f} ms{left_out}"
    )
    if (ratio := stretch(motion)) is not None:
        yield f"The paths taken were {max(0.0, ratio - 1):.1%} longer than the least-delay paths"
