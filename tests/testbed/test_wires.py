"""What a wire must do, on real frames. tests/stock_kernel runs the same tests on netem.

A busy machine can only add delay, so upper bounds are put on the quickest or the median frame.
"""

import statistics
import time

import pytest

from emulation.plan.damage import Impairment
from tests.ring import GEO_MS
from tests.testbed import wire_bench
from tests.testbed.wire_bench import TIME_SCALE

EARLY_MS, LATE_MS = 0.02, 0.5 * TIME_SCALE
WITH_AND_WITHOUT_BANDWIDTH = pytest.mark.parametrize("mbps", [None, 2])


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with wire_bench.opened("userspace", tmp_path_factory.mktemp("wires")) as opened:
        yield opened


def arrived(frames):
    return [frame for frame in frames if frame.arrived_at is not None]


def assert_takes(bench, expected_ms, size=100, gap_s=0.015, end=0):
    bench.send(12, size, gap_s, end=end)
    frames = bench.collect(1)
    assert arrived(frames) == frames
    assert expected_ms - EARLY_MS < min(f.delay_ms for f in frames) < expected_ms + LATE_MS


def test_both_directions_have_the_delay_and_an_impairment_adds_to_it(bench):
    bench.lay(20)
    assert_takes(bench, 20)
    bench.impair(Impairment(delay_ms=15))
    assert_takes(bench, 35, end=1)
    bench.set_delay(5)
    assert_takes(bench, 20)


@WITH_AND_WITHOUT_BANDWIDTH
def test_jitter_spreads_frames_around_the_delay_and_reorders_them(bench, mbps):
    bench.lay(5, mbps)
    bench.impair(Impairment(delay_ms=50, jitter_ms=40))
    bench.send(400, gap_s=0.001)
    frames = bench.collect(1)
    delays_ms = [frame.delay_ms for frame in frames]
    assert 15 - EARLY_MS < min(delays_ms) < 25
    assert statistics.quantiles(delays_ms) == pytest.approx([35, 55, 75], abs=11)
    assert frames != sorted(frames)


@WITH_AND_WITHOUT_BANDWIDTH
def test_a_falling_delay_loses_and_reorders_nothing(bench, mbps):
    bench.lay(200 * TIME_SCALE, mbps)
    bench.send(20)
    bench.set_delay(10)
    bench.send(20)
    frames = bench.collect(0.5 * TIME_SCALE)
    assert [frame.number for frame in arrived(frames)] == list(range(40))
    assert frames[20].sent_at + 0.01 < frames[19].arrived_at, "it had no chance to overtake"
    assert_takes(bench, 10 + (0.8 / mbps if mbps else 0))


def test_loss_has_the_given_size(bench):
    bench.lay(1)
    bench.impair(Impairment(loss=0.2))
    bench.send(2000, gap_s=0.005, burst=50)
    assert len(arrived(bench.collect(0))) == pytest.approx(1600, abs=90)  # Five deviations.


def test_tcp_crosses_in_frames_of_ethernets_size_so_that_each_is_lost_on_its_own(bench):
    bench.lay(1)
    assert max(bench.tcp_frame_sizes(20_000)) == 1514


def test_small_frames_below_the_bandwidth_all_cross_a_long_wire(bench):
    bench.lay(GEO_MS, 1)
    bench.send(500, size=100, gap_s=0.05, burst=50)
    assert len(arrived(bench.collect(1))) == 500


def test_frames_in_flight_take_no_room_in_the_queue(bench):
    """Unlike the last test, this one can fail where the sender is too slow to fill the wire."""
    bench.lay(GEO_MS * TIME_SCALE, 0.3)
    bench.send(140, size=100)
    assert len(arrived(bench.collect(1))) == 140


def test_a_frame_takes_as_long_as_its_size_asks_and_the_bandwidth_can_change(bench):
    bench.lay(5, 1)
    assert_takes(bench, 5 + 0.8, size=100)
    assert_takes(bench, 5 + 12, size=1500)
    bench.set_bandwidth(6)
    bench.impair(Impairment(bandwidth_mbps=100))
    assert_takes(bench, 5 + 2, size=1500)
    bench.set_bandwidth(None)
    bench.impair(Impairment(bandwidth_mbps=1.5))
    assert_takes(bench, 5 + 8, size=1500)
    bench.impair(Impairment())
    assert_takes(bench, 5, size=1500)


@pytest.mark.parametrize("mbps", [0.001, 400_000, 1e9])
def test_the_least_bandwidth_and_very_great_ones_work(bench, mbps):
    bench.lay(5, mbps)
    bench.send(1, size=60)
    (frame,) = bench.collect(1)
    expected_ms = 5 + 0.48 / mbps
    assert expected_ms - EARLY_MS < frame.delay_ms < expected_ms + 100 * TIME_SCALE


@pytest.mark.parametrize(("old_mbps", "new_mbps"), [(None, 2), (2, None), (2, 1)])
def test_a_change_of_bandwidth_loses_no_frame_in_flight(bench, old_mbps, new_mbps):
    bench.lay(150 * TIME_SCALE, old_mbps)
    bench.send(10)
    bench.set_bandwidth(new_mbps)
    bench.send(10)
    assert [frame.number for frame in arrived(bench.collect(1))] == list(range(20))


@pytest.mark.parametrize("size", [100, 1500])
def test_the_queue_holds_so_many_bytes_and_drains_at_the_bandwidth(bench, size):
    bytes_per_s, queue_bytes = 25_000, 10 * 1514
    bench.lay(30, bytes_per_s * 8 / 1e6)
    bench.send(3 * queue_bytes // size, size)
    frames = bench.collect(0.8)
    came, first_at = arrived(frames), frames[0].sent_at
    sending_s = max(frame.sent_at for frame in frames) - first_at + 0.05 * TIME_SCALE
    most_bytes = min(queue_bytes + size + sending_s * bytes_per_s, 2 * queue_bytes)
    assert queue_bytes - size <= len(came) * size <= most_bytes
    assert came == sorted(came)
    late_ms = [
        (frame.arrived_at - first_at - place * size / bytes_per_s) * 1000 - 30
        for place, frame in enumerate(came, start=1)
    ]
    assert min(late_ms) > -EARLY_MS
    assert min(late_ms[len(came) // 2 :]) < 30


@WITH_AND_WITHOUT_BANDWIDTH
def test_a_cut_loses_the_frames_in_flight_however_short_it_is(bench, mbps):
    delay_ms = 250 * TIME_SCALE
    bench.lay(delay_ms, mbps)
    bench.send(5)
    bench.send(5, end=1)
    bench.impair(Impairment(loss=1))
    bench.send(5)
    bench.impair(Impairment())
    bench.send(5, size=1500)
    came = arrived(bench.collect(delay_ms / 1000 + 0.05))
    assert [frame.number for frame in came] == [15, 16, 17, 18, 19]
    assert came[0].delay_ms > delay_ms + (12 / mbps if mbps else 0) - EARLY_MS


@pytest.mark.slow
def test_cross_traffic_fills_both_queues_and_never_reaches_the_far_end(bench):
    frame_ms = 1514 * 8 / 200
    bench.lay(5, 0.2)
    bench.congest(0.6)
    time.sleep(0.7 * TIME_SCALE)
    for end in (0, 1):
        bench.send(40, size=60, gap_s=0.012, end=end)
    frames = bench.collect(0.7)
    bench.congest(None)
    for one_way in (range(40), range(40, 80)):
        delays_ms = [frame.delay_ms for frame in arrived(frames) if frame.number in one_way]
        # netem lets small frames in, which is why `auto` passes it over where links can fill.
        assert len(delays_ms) < 40 or bench.back_end == "netem"
        assert 8 * frame_ms < statistics.median(delays_ms) - 5 < 11 * frame_ms
    assert bench.frames_counted() == sum(frame.number < 40 for frame in arrived(frames))
    time.sleep(11 * frame_ms / 1000)
    assert_takes(bench, 5 + 4)
