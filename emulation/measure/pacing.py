"""How often to probe during a fault.

Every hop of every probe costs processor time. Probes that outran the machine would queue for
seconds and starve the routers, so they would make the outage that they were to measure.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Collection, Iterable

from emulation.analysis.streams import Route
from emulation.faults.fault import Timeline
from emulation.plan.plan import Path, Plan
from emulation.plan.prediction import Prediction

_QUICKEST_ECHO_S, _IDLE_ECHO_S = 0.01, 0.25
_ECHOES_PER_S, _ECHO_HOPS_PER_S = 400, 2000
_QUICKEST_DATAGRAM_S, _HOPS_AT_QUICKEST = 0.005, 10
_SHARE_IN_MOTION = 0.5
"""Under a moving sky, routers and controllers have work of their own at any time."""
_FEW_SITES = 40
"""So few leave room for streams at the full rate, even then."""
_FAULTS_AT_FULL_RATE, _LEAST_SHARE = 3, 0.1
_UNDER_WAY = 8
"""TCP starts with a window of 10 segments. More echoes than that would leave in bursts."""


def _most_hops(paths: Iterable[Path | None]) -> int:
    return max((len(path) - 1 for path in paths if path), default=0)


def shares(timeline: Timeline, lead_s: float) -> list[float]:
    """Each fault's share of the full rate. It is less where faults come close together.

    A fault's probes run from `lead_s` before it until the next injection or healing.
    """
    moments = [step.at_s for step in timeline.steps]
    healings = (step.at_s + step.duration_s for step in timeline.steps if step.duration_s)
    changes = sorted({*moments, *healings, math.inf})
    starts = sorted(at_s - lead_s for at_s in moments)
    ends = sorted(changes[bisect.bisect_right(changes, at_s)] for at_s in moments)
    running = [n - bisect.bisect_right(ends, at_s) for n, at_s in enumerate(starts, start=1)]
    together = (
        max(running[bisect.bisect_left(starts, at_s - lead_s) : bisect.bisect_right(starts, at_s)])
        for at_s in moments
    )
    return [max(_LEAST_SHARE, min(1, _FAULTS_AT_FULL_RATE / count)) for count in together]


class Pacing:
    """Each probe is priced by the longer of its paths, before the fault and after."""

    def __init__(self, plan: Plan, before: Prediction, after: Prediction, share: float = 1) -> None:
        self._plan, self._share = plan, share
        self._quick_share = _SHARE_IN_MOTION if plan.motion else 1
        self._states = [(prediction, prediction.masters()) for prediction in (before, after)]

    def _control_hops(self, switch: str) -> int:
        return _most_hops(
            prediction.control_path(masters[switch], switch)
            for prediction, masters in self._states
            if switch in masters
        )

    def _round_s(self, switches: Collection[str]) -> float:
        """The time that the budget allows for one echo to each."""
        hops = sum(map(self._control_hops, switches))
        return max(len(switches) / _ECHOES_PER_S, hops / _ECHO_HOPS_PER_S)

    def echo_intervals_s(self, exposed: Collection[str]) -> dict[str, float]:
        """Quick for the exposed switches. The others share a quarter of that budget."""
        sites, scale = self._plan.sites, self._plan.options.time_scale
        quick_s = max(_QUICKEST_ECHO_S, self._round_s(exposed) / self._quick_share)
        slow_s = max(_IDLE_ECHO_S, 4 * self._round_s(sites))
        quick_s = min(slow_s, quick_s / self._share)
        before, masters = self._states[0]
        rtts_s = {s: (before.rtt_ms(master, s) or 0) / 1000 for s, master in masters.items()}
        return {
            site: max(
                (quick_s if site in exposed else slow_s) * scale, rtts_s.get(site, 0) / _UNDER_WAY
            )
            for site in sites
        }

    def lead_s(self) -> float:
        """How long before a fault probes must start, for every switch to have answered one."""
        before, masters = self._states[0]
        rtt_ms = max((before.rtt_ms(master, s) or 0 for s, master in masters.items()), default=0)
        return 2 * (max(self.echo_intervals_s(()).values()) + rtt_ms / 1000)

    def stream_interval_s(self, route: Route) -> float:
        source, target = route.source, route.target
        if target is None:
            hops = self._control_hops(source)
        else:
            hops = _most_hops(state.routes.path(source, target) for state, _ in self._states)
        steps = max(1, math.ceil(hops / _HOPS_AT_QUICKEST))
        share = self._share * (self._quick_share if len(self._plan.sites) > _FEW_SITES else 1)
        return steps * _QUICKEST_DATAGRAM_S / share * self._plan.options.time_scale
