"""The part of the timetable that controllers are given."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from emulation.plan.motion import Motion, Phase
from emulation.plan.options import Options
from ryu_apps.config import TimetableEntry

_CLAIM_AFTER_S = 0.1
"""The old master must know that it is second before it loses the switch, or it would claim back."""
_AFTER_WIRES_S, _AFTER_OSPF_S = 0.05, 0.7
"""Every controller works out new routes at once, which would hold up the change of the wires.
And where both links stay up, flows move after OSPF has, and travel on paths that have settled."""


def controllers_timetable(
    motion: Motion, controller: str, options: Options
) -> list[TimetableEntry]:
    scale = options.time_scale
    move_after_s = _AFTER_OSPF_S * scale if options.routing == "ospf" else _AFTER_WIRES_S
    entries = [
        *_links(motion, move_after_s),
        *_rankings(motion, controller, _CLAIM_AFTER_S * scale),
    ]
    return sorted(entries, key=lambda entry: entry.after_s)


def _after_s(motion: Motion, phase: Phase) -> float:
    return (phase.start_s - motion.start_s) / motion.options.speed


def _rankings(motion: Motion, controller: str, wait_s: float) -> Iterator[TimetableEntry]:
    for earlier, phase in itertools.pairwise(motion.phases):
        new = {s: list(order) for s, order in phase.rankings.items() - earlier.rankings.items()}
        for gained in (False, True):
            if some := {s: order for s, order in new.items() if (order[0] == controller) == gained}:
                yield TimetableEntry(_after_s(motion, phase) + gained * wait_s, [], some)


def _links(motion: Motion, move_after_s: float) -> Iterator[TimetableEntry]:
    """An entry for each phase in which a link changes. Costs alone are not worth new tables."""

    def costs_ms(phase: Phase) -> dict[int, float | None]:
        numbered = enumerate(phase.costs_ms, start=motion.first_link)
        return {n: None if n in phase.off else round(cost_ms, 6) for n, cost_ms in numbered}

    told, after_s = motion.phases[0], 0.0
    for phase in motion.phases[1:]:
        if (phase.off, phase.spare) != (told.off, told.spare):
            changes = costs_ms(phase).items() - costs_ms(told).items()
            wait_s = move_after_s if phase.off == told.off else _AFTER_WIRES_S
            after_s = max(after_s, _after_s(motion, phase) + wait_s)
            yield TimetableEntry(after_s, [*changes])
            told = phase
