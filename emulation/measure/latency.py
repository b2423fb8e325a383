"""Samples the round trip between each switch and its master."""

from __future__ import annotations

from emulation.analysis.views.latency import LatencyView
from emulation.measure.observer import Observer
from emulation.measure.probes import Wish
from emulation.results import LatencyRound
from emulation.trace.marks import LatencyBegun


def _sample(observer: Observer, number: int, samples: int, timeout_s: float) -> LatencyView:
    plan = observer.plan
    observer.probes.want(number, Wish(sampled=plan.sites))
    observer.mark(LatencyBegun, number, samples)
    view: LatencyView = observer.view(number)
    # A gap can be half as long again as the interval.
    takes_s = 1.5 * samples * max(observer.probes.pace.echoes_s.values())
    observer.wait(lambda: not view.lacking, takes_s + timeout_s * plan.options.time_scale)
    observer.check()
    return view


def measure_latency(observer: Observer, samples: int) -> LatencyRound:
    with observer.measuring() as number:
        _sample(observer, number, samples, timeout_s=8)
    found: LatencyRound = observer.figures(number)
    return found


def answering_switches(observer: Observer) -> set[str]:
    """Those that answer a master now. Their few echoes make no round of the result."""
    number = next(observer.recorder.numbers)
    try:
        view = _sample(observer, number, 3, timeout_s=2)
        with observer.lock:
            return view.answering
    finally:
        observer.end(number, interrupted=True)
