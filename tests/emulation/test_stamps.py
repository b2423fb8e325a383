"""Packets' times across a step of the wall clock. The true times are chosen first."""

import random

import pytest

from emulation.network.stamps import Clocks, to_monotonic

OFFSET_S = -1_700_000_000.0


def recovered(times, step_at, step_s, start=100.0, end=100.2):
    stamped = [at - OFFSET_S + (step_s if at > step_at else 0) for at in times]
    return to_monotonic(stamped, Clocks(start, OFFSET_S), Clocks(end, OFFSET_S - step_s))


@pytest.mark.parametrize("step_s", [0, -3600, -1, -0.03, 0.03, 1, 3600])
@pytest.mark.parametrize("step_at", [100.001, 100.101, 100.199])
def test_a_stream_keeps_its_times_wherever_the_step_falls(step_s, step_at):
    times = [100.005 + 0.01 * number for number in range(20)]
    assert recovered(times, step_at, step_s) == (pytest.approx(times, abs=1e-6), 0)


def test_a_time_is_right_or_else_late_and_in_doubt():
    chance, doubts = random.Random(1), 0
    for _ in range(2000):
        times = sorted(chance.uniform(100, 100.2) for _ in range(chance.randint(1, 6)))
        step_s = chance.choice([-1, 1]) * 10 ** chance.uniform(-4.5, 0)
        found, doubt_s = recovered(times, chance.uniform(100, 100.2), step_s)
        assert all(-1e-6 < f - t < doubt_s + 1e-6 for f, t in zip(found, times, strict=True))
        doubts += bool(doubt_s)
    assert 0 < doubts < 2000


def test_two_steps_between_readings_make_no_packet_early():
    stamped = [100.05 - OFFSET_S, 100.1 - OFFSET_S - 5, 100.15 - OFFSET_S + 1]
    found, doubt_s = to_monotonic(stamped, Clocks(100, OFFSET_S), Clocks(100.2, OFFSET_S - 1))
    assert found == [100.2] * 3 and doubt_s == pytest.approx(0.2)
