"""How the marks about the machine become a verdict on it."""

from emulation.analysis.strain import FAULT_LIMITS, LATENCY_LIMITS, Strain
from emulation.trace.marks import MachineRead, Stalled


def after(*stalls, busy=30, **frames):
    strain = Strain()
    strain.add(MachineRead(1, busy, 100, {100: 99}, frames))
    for late_ms, processor in stalls:
        strain.add(Stalled(1, late_ms, processor))
    return strain


def figures(strain, *names):
    return tuple(map(strain.figures().get, names))


def test_a_quiet_machine_shows_no_sign():
    found = after(control={50: 1000})
    assert figures(found, "cpu_percent", "stalls", "longest_stall_ms") == (30, 0, 0.1)
    assert found.signs(LATENCY_LIMITS) == []


def test_a_stall_matters_sooner_to_a_fault_than_to_latency():
    found = after((40, None))
    assert found.signs(LATENCY_LIMITS) == found.signs(FAULT_LIMITS, time_scale=2) == []
    assert found.signs(FAULT_LIMITS) == ["part of the testbed stalled for 40 ms"]


def test_late_data_frames_are_not_hidden_among_punctual_control_frames():
    found = after(busy=98, control={50: 100_000}, data={50: 90, 4000: 10})
    assert found.signs(LATENCY_LIMITS) == [
        "the processors were 98% busy",
        "one frame in 100 left 4.0 ms late or more",
    ]


def test_a_stall_counts_once_whether_it_stops_one_processor_or_all():
    found = after((30, None), (30, 0), (30, 1), (140, 1))
    assert figures(found, "stalls", "longest_stall_ms", "wake_up_p90_ms") == (2, 140, 0.1)
