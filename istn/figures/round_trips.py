"""Echo round trips between switches and their masters."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from emulation.results import Latency, LatencyRound
from istn.figures.aggregates import NEVER, Missing, Reading, median, or_never, or_not_measured
from istn.figures.source import RunResult


def error_ms(row: Latency) -> float | None:
    """A switch's median round trip, minus the prediction."""
    measured, predicted = median(row.rtt_ms), row.predicted_rtt_ms
    return None if measured is None or predicted is None else measured - predicted


def by_switch(
    switches: Iterable[str],
    rows: Sequence[Latency],
    out_of_contact: Collection[str] = (),
    powered_off: Collection[str] = (),
) -> dict[str, Reading]:
    """Each switch's median. It is infinite if it answered no echo, or had no master to ask it."""
    found: dict[str, Reading] = dict.fromkeys(out_of_contact, Missing.OUT_OF_CONTACT)
    found |= dict.fromkeys(powered_off, Missing.POWERED_OFF)
    for row in rows:
        if row.rtt_ms or row.switch not in found:
            found[row.switch] = or_never(median(row.rtt_ms))
    return {switch: found.get(switch, NEVER) for switch in switches}


def in_round(found: LatencyRound, switches: Iterable[str]) -> dict[str, Reading]:
    return by_switch(switches, found.latency, found.out_of_contact, found.powered_off)


def without_faults(run: RunResult) -> dict[str, Reading]:
    healthy = [each for each in run.latency_rounds if not each.faults]
    if not (run.latency or healthy):
        return {}
    return by_switch(run.switches, run.latency, healthy[-1].out_of_contact if healthy else ())


def _ground(run: RunResult) -> dict[str, Reading]:
    return {site: ms for site, ms in without_faults(run).items() if run.on_ground(site)}


def measured_ms(run: RunResult) -> list[Reading]:
    """Of each ground switch, with no fault in force."""
    return list(_ground(run).values())


def predicted_ms(run: RunResult) -> list[Reading]:
    """Of the same switches."""
    predictions = {row.switch: row.predicted_rtt_ms for row in run.latency}
    return [
        measured if isinstance(measured, Missing) else or_not_measured(predictions.get(switch))
        for switch, measured in _ground(run).items()
    ]
