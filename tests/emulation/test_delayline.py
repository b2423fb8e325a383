import random

import pytest

from emulation.network.wires.delayline import Direction


def test_frames_queue_behind_one_another_and_a_full_queue_drops():
    wire = Direction(0, delay_s=0.01, bits_per_s=8e6)
    due = [wire.due(0, 1000) for _ in range(100)]
    assert due[:3] == pytest.approx([0.011, 0.012, 0.013])
    assert due.index(None) in (50, 51)
    assert wire.due(1, 1000) == pytest.approx(1.011)


def test_loss_and_jitter_have_the_given_size_and_never_beat_the_wire():
    random.seed(0)
    wire = Direction(0, delay_s=0.01, bits_per_s=0)
    wire.loss, wire.extra_s, wire.jitter_s = 0.2, 0.002, 0.002
    due = [at for _ in range(5000) if (at := wire.due(0, 100)) is not None]
    assert len(due) == pytest.approx(4000, abs=100)
    assert 0.01 <= min(due) < 0.0101
    assert 0.0139 < max(due) <= 0.014
