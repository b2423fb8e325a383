"""How readings of the machine become a verdict on it."""

from collections import Counter

from emulation.measure.machine import FAULT_LIMITS, LATENCY_LIMITS, Reading, strain

FIRST = Reading(1000, 5000, Counter({900_000: 1}), {})


def after(idle=70, wake_ups=(), **frames):
    on_time = FIRST.wake_ups + Counter({100: 99}) + Counter(wake_ups)
    return strain(FIRST, Reading(1000 + idle, 5100, on_time, frames))


def test_a_quiet_machine_shows_no_sign_whatever_happened_before():
    found = after(control=Counter({50: 1000}))
    assert (found.cpu_percent, found.stalls, found.longest_stall_ms) == (30, 0, 0.1)
    assert found.busy_signs(LATENCY_LIMITS) == []


def test_a_stall_matters_sooner_to_a_fault_than_to_latency():
    found = after(wake_ups=[40_000])
    assert found.busy_signs(LATENCY_LIMITS) == found.busy_signs(FAULT_LIMITS, time_scale=2) == []
    assert found.busy_signs(FAULT_LIMITS) == ["part of the testbed stalled for 40 ms"]


def test_late_data_frames_are_not_hidden_among_punctual_control_frames():
    found = after(idle=2, control=Counter({50: 100_000}), data=Counter({50: 90, 4000: 10}))
    assert found.busy_signs(LATENCY_LIMITS) == [
        "the processors were 98% busy",
        "one frame in 100 left 4.0 ms late or more",
    ]


def test_a_stall_counts_once_whether_it_stops_one_processor_or_all():
    first = FIRST._replace(processors=(Counter({500_000: 1}), Counter()))
    ordinary = FIRST.wake_ups + Counter({100: 99, 30_000: 1})
    processors = Counter({500_000: 1, 30_000: 1}), Counter({30_000: 1, 140_000: 1})
    found = strain(first, Reading(1070, 5100, ordinary, {}, processors))
    assert (found.stalls, found.longest_stall_ms, found.wake_up_p90_ms) == (2, 140, 0.1)
