"""What was measured while the satellites moved."""

from __future__ import annotations

from collections.abc import Iterable

from emulation.results.motion import Handover, Outage, Sample, Watched
from istn.figures.aggregates import NEVER, Missing, Reading, Spread, or_never, or_not_measured
from istn.figures.faults import gap_ms
from istn.figures.source import RunResult


def handover_outage_ms(handover: Handover) -> Reading:
    """Of its worst switch."""
    measured = handover.get("measured", True)
    return or_never(handover["outage_ms"]) if measured else Missing.NOT_MEASURED


def handover_severity(handover: Handover) -> tuple[float, ...]:
    """Sorts handovers by their outage, and then by the packets lost."""
    return Spread([handover_outage_ms(handover)]).worst or 0.0, handover["lost"] or 0


def outage_ms(outage: Outage) -> float:
    """One that lasted until the switch went out of contact never ended."""
    return NEVER if outage.out_of_contact else or_never(outage.outage_ms)


def outages_ms(run: RunResult) -> list[Reading]:
    """Each outage, and each handover's. A single 0 if the watch saw everything, and found none."""
    if not (motion := run.motion):
        return []
    apart = {gap.switch for gap in motion.out_of_contact if run.on_ground(gap.switch)}
    found: list[Reading] = [*map(outage_ms, motion.outages)]
    found += map(handover_outage_ms, motion.handovers)
    if apart:  # A worst of 0 would say that every switch had control throughout.
        found = [each for each in found if each != 0] + [Missing.OUT_OF_CONTACT] * len(apart)
    return found or [0.0 if motion.samples else Missing.NOT_MEASURED]


def never_came_back(motion: Watched) -> int:
    """How many outages of switches, and gaps in the handovers' streams, never ended."""
    gaps_ms = (gap_ms(stream) for handover in motion.handovers for stream in handover["streams"])
    return Spread([*map(outage_ms, motion.outages), *gaps_ms]).never


def not_measured(motion: Watched) -> list[Handover]:
    return [h for h in motion.handovers if handover_outage_ms(h) is Missing.NOT_MEASURED]


def lost_at_handovers(motion: Watched) -> list[Reading]:
    return [or_not_measured(handover["lost"]) for handover in motion.handovers] or [0]


def longest_rtts_ms(motion: Watched) -> list[Reading]:
    """The samples are thinned, so they may lack the longest of all echoes."""
    if motion.rtt_max_ms is not None:
        return [motion.rtt_max_ms]
    return [sample.rtt_ms for sample in motion.samples]


def satellite_samples(run: RunResult) -> list[Sample]:
    return [s for s in run.motion.samples if not run.on_ground(s.switch)] if run.motion else []


def errors_ms(motion: Watched) -> list[float]:
    """Each sample, minus the delay of the path that it took."""
    return [s.rtt_ms - s.predicted_rtt_ms for s in motion.samples if s.predicted_rtt_ms is not None]


def stretch(motion: Watched) -> float | None:
    """The delay of the paths taken, over that of the least-delay paths."""
    return _ratio((s.predicted_rtt_ms, s.least_rtt_ms) for s in motion.samples)


def gain(motion: Watched) -> float | None:
    """By the model, the share of delay that the masters it had saved over fixed ones."""
    ratio = _ratio((s.least_rtt_ms, s.fixed_rtt_ms) for s in motion.samples)
    return None if ratio is None else 1 - ratio


def _ratio(pairs: Iterable[tuple[float | None, float | None]]) -> float | None:
    both = [(a, b) for a, b in pairs if a and b]
    return sum(a for a, _ in both) / sum(b for _, b in both) if both else None
