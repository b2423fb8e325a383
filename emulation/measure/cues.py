"""What to do, and when, to play a scenario. Pure."""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from collections.abc import Sequence

from emulation.faults.fault import Step, Timeline
from emulation.plan.damage import Damage

_LOOK_AHEAD_S = 0.1

Cue = dict[str, list[int]]
"""The places in the timeline of the steps to `arm`, `look` ahead for, `inject`, `heal`, `close`."""


def cues(timeline: Timeline, lead_s: float) -> list[tuple[float, Cue]]:
    """In order of time. The last is the scenario's end."""
    found: dict[float, Cue] = defaultdict(lambda: defaultdict(list))
    for place, step in enumerate(timeline.steps):
        moments = {
            "arm": step.at_s - lead_s,
            "look": step.at_s - _LOOK_AHEAD_S,
            "inject": step.at_s,
            "heal": step.until_s,
            "close": min(_newest_until_s(step, timeline.steps), timeline.duration_s),
        }
        for what, at_s in moments.items():
            if at_s < math.inf:
                found[round(at_s, 6)][what].append(place)
    found.setdefault(round(timeline.duration_s, 6), defaultdict(list))
    return sorted(found.items())


def _newest_until_s(step: Step, steps: Sequence[Step]) -> float:
    """From then on, later faults cover the rest of it, and so its probes can stop."""
    first = bisect.bisect_right(steps, step.at_s, key=lambda each: each.at_s)
    if first < len(steps) and steps[first].until_s >= step.until_s:
        return min(step.until_s, steps[first].at_s)
    until_s = step.until_s
    last = bisect.bisect_left(steps, until_s, key=lambda each: each.at_s)
    for later in reversed(steps[first:last]):
        if later.at_s < until_s <= later.until_s:
            until_s = later.at_s
    return until_s


def damage_before(timeline: Timeline, at_s: float, standing: Damage) -> Damage:
    in_force = (step for step in timeline.steps if step.at_s < at_s <= step.until_s)
    return sum((step.fault.damage for step in in_force), standing)
