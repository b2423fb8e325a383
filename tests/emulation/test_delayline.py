import random

import pytest

from emulation.network.wires.delayline import Direction


def direction(delay_s=0.01, bits_per_s=0, jitter_s=0, loss=0):
    made = Direction(0)
    made.set(delay_s, bits_per_s, jitter_s, loss)
    return made


def test_a_frame_waits_for_the_one_before_it_when_the_delay_falls():
    wire = direction(delay_s=0.1)
    assert wire.due(0, 100) == 0.1
    wire.set(0.01, 0, 0, 0)
    assert [wire.due(at, 100) for at in (0.05, 0.2)] == pytest.approx([0.1, 0.21])


def test_frames_queue_behind_one_another_and_a_full_queue_drops():
    wire = direction(bits_per_s=8e6)
    due = [wire.due(0, 1000) for _ in range(100)]
    assert due[:3] == pytest.approx([0.011, 0.012, 0.013])
    assert due.index(None) in (50, 51)
    assert wire.due(1, 1000) == pytest.approx(1.011)


def test_loss_and_jitter_have_the_given_size_and_never_beat_the_wire():
    random.seed(0)
    wire = direction(delay_s=0.012, jitter_s=0.002, loss=0.2)
    due = [at for _ in range(5000) if (at := wire.due(0, 100)) is not None]
    assert len(due) == pytest.approx(4000, abs=100)
    assert 0.01 <= min(due) < 0.0101
    assert 0.0139 < max(due) <= 0.014
