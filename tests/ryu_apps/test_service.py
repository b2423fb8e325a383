"""A controller's queue, fed by the hosts' own arrivals, against the M/D/1 formula."""

import itertools
import math
import statistics
from collections import Counter

import pytest

from emulation.network.load.arrivals import in_turn, poisson
from placement.model.queueing import time_in_controller_ms
from ryu_apps.measurement.packet_ins import ServiceQueue


def serve(times, rate_per_s):
    """Each served request's time in the controller, in ms."""
    queue, took_ms = ServiceQueue(rate_per_s), []
    for now in itertools.chain(times, [1e9]):
        while (done_at := queue.next_done_at) <= now:
            took_ms += [1000 * (done_at - came_at) for came_at in queue.done(done_at)]
        queue.add(now, now)
    return took_ms


@pytest.mark.parametrize(("utilisation", "mean_ms"), [(0.1, 2.111), (0.5, 3.0), (0.8, 6.0)])
def test_the_queue_and_the_formula_agree(utilisation, mean_ms):
    per_s = 500 * utilisation
    times = (at for at, _ in poisson({0: per_s / 4, 1: 3 * per_s / 4}, 100, "seed"))
    assert time_in_controller_ms(per_s, 500) == pytest.approx(mean_ms, abs=0.001)
    assert statistics.fmean(serve(times, 500)) == pytest.approx(mean_ms, rel=0.05)


def test_a_request_that_meets_no_other_takes_one_service_time():
    assert serve([0, 1, 2], 100) == pytest.approx([10, 10, 10])


def test_past_saturation_the_queue_holds_a_second_and_drops_the_rest():
    took_ms = serve((n / 200 for n in range(2000)), 100)
    assert len(took_ms) == pytest.approx(10 * 100 + 100, abs=1)
    assert max(took_ms) == pytest.approx(1000, abs=0.001)
    assert time_in_controller_ms(200, 100) == math.inf


def test_a_late_wake_up_does_not_lower_the_rate():
    queue = ServiceQueue(100)
    assert all(queue.add(n, 0.0) for n in range(50))
    assert list(queue.done(0.305)) == list(range(30))


def test_arrivals_keep_each_rate_and_follow_the_seed():
    starts = list(poisson({0: 10, 1: 30}, 25, "a"))
    assert starts == sorted(starts) == list(poisson({0: 10, 1: 30}, 25, "a"))
    assert starts != list(poisson({0: 10, 1: 30}, 25, "b"))
    counts = Counter(lane for _, lane in starts)
    assert (counts[0], counts[1]) == pytest.approx((250, 750), abs=2)
    gaps = [b - a for (a, _), (b, _) in itertools.pairwise(starts)]
    # An exponential gap's deviation equals its mean.
    assert statistics.stdev(gaps) == pytest.approx(1 / 40, rel=0.1)


def test_flows_across_domains_take_their_lanes_in_turn():
    assert list(in_turn([7, 8], 2, 1.5)) == [(0.25, 7), (0.75, 8), (1.25, 7)]
    assert list(in_turn([], 2, math.inf)) == []
