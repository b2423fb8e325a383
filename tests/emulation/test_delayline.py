import multiprocessing
import random
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from emulation.network.wires.delayline import Direction, Line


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


@pytest.mark.parametrize("sender", [0, 1])
def test_frames_that_the_line_had_yet_to_read_do_not_outlive_a_cut(sender):
    ends, taps = zip(*(socket.socketpair(type=socket.SOCK_SEQPACKET) for _ in "ab"), strict=True)
    ours, theirs = multiprocessing.Pipe()
    for end, tap in zip(ends, taps, strict=True):
        end.settimeout(30)
        tap.setblocking(False)
    ours.send(("data", [[tap.fileno() for tap in taps]]))
    ours.send(("set", ("data", 0, 0, 0, 0, 1)))
    line = Line(theirs)
    line._obey()
    for _ in range(20):
        ends[sender].send(b"during the cut")
    ours.send(("set", ("data", 0, 0, 0, 0, 0)))
    with ends[0], ends[1], taps[0], taps[1], theirs, ThreadPoolExecutor() as thread, ours:
        thread.submit(line.run)  # Until `ours` is closed.
        assert [ours.recv(), ours.recv()] == [None, None]
        ends[sender].send(b"after it")
        assert ends[1 - sender].recv(100) == b"after it"
