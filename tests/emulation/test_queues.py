"""How a port's queues share it out, and how they are read from a switch's database."""

import json
import socket
from collections import Counter

import pytest

from emulation.network.queues.database import Replica
from emulation.network.queues.scheduler import UNLIMITED, PortRates, QueueRates, Scheduler
from emulation.network.queues.settings import Settings
from emulation.network.queues.shaper import read_mark

FRAME, SECONDS = bytes(1500), 20
BOOK = {0: QueueRates(max_rate=500e3), 1: QueueRates(min_rate=800e3)}
"""The per-flow example in the QoS chapter of the Ryu book, on a port of 1 Mbit/s."""


def carried(queues, busy, port_rate=1e6):
    """In kbit/s by queue, when each busy one is offered 12 Mbit/s."""
    scheduler, frames = Scheduler(PortRates(port_rate, queues)), Counter()
    for tick in range(SECONDS * 1000):
        for number in busy:
            scheduler.add(number, FRAME)
        frames.update(number for number, _ in scheduler.due(tick / 1000))
    return {number: count * 12 / SECONDS for number, count in frames.items()}


@pytest.mark.parametrize(
    ("queues", "busy", "kbps"),
    [
        (BOOK, [0], {0: 500}),
        (BOOK, [1], {1: 1000}),
        # The book's iperf leaves 35.3 kbit/s of payload to the first, which is 36.3 of frames.
        (BOOK, [0, 1], {0: 36.3, 1: 963.7}),
        (BOOK, [7], {0: 500}),
        ({1: QueueRates(), 2: QueueRates()}, [0, 1, 2], {0: 333, 1: 333, 2: 333}),
        ({0: QueueRates(300e3, priority=1), 1: QueueRates()}, [0, 1], {0: 300, 1: 700}),
        ({0: QueueRates(priority=1), 1: QueueRates(max_rate=600e3)}, [0, 1], {0: 400, 1: 600}),
        ({0: QueueRates(3e6), 1: QueueRates(1e6)}, [0, 1], {0: 750, 1: 250}),
    ],
)
def test_minimum_rates_come_first_and_then_priorities_and_shares(queues, busy, kbps):
    assert carried(queues, busy) == pytest.approx(kbps, abs=2)


def test_an_idle_queue_saves_up_only_its_burst_and_a_full_one_drops():
    scheduler = Scheduler(PortRates(UNLIMITED, {0: QueueRates(0, 1e6, burst_bits=54_000)}))
    for _ in range(100):
        scheduler.add(0, FRAME)
    assert len(list(scheduler.due(1000))) == 5
    assert scheduler.next_at() == pytest.approx(1000.006)
    assert sum(len(list(scheduler.due(1000 + tick))) for tick in range(1, 9)) == 6


def test_a_packet_and_its_marked_copy_are_matched_whatever_their_vlan_tags():
    packet = bytes.fromhex("4500 001c 0007 0000 4011 66c8 0a000001 0a000002 1388 1389 0008 0000")
    copy = packet[:1] + b"\xfc" + packet[2:10] + b"\x65\xcc" + packet[12:]
    key, mark = read_mark(bytes(12) + bytes.fromhex("8100 0005 0800") + packet)
    assert mark == 0 and read_mark(bytes(12) + b"\x08\x00" + copy) == (key, 63)
    assert read_mark(bytes(12) + b"\x08\x00" + packet[:-5] + b"\x8a" + packet[-4:])[0] != key
    assert read_mark(bytes(12) + b"\x88\x47" + packet) is None


def settings(kind="linux-htb", port="s1-eth2", numbers=(1,), has_qdisc=True, policing=0, **config):
    qos = {"type": kind, "queues": dict.fromkeys(numbers, "a"), "other_config": {}}
    tables = {
        "Port": {"p": {"name": port, "qos": ["q"]}},
        "Interface": {"i": {"name": port, "ingress_policing_rate": policing}},
        "QoS": {"q": qos | {"external_ids": {}}},
        "Queue": {"a": {"dscp": [], "other_config": config}},
        "Mirror": {},
    }
    return Settings(tables, "s1", lambda kind: has_qdisc)


def test_rates_are_read_and_each_queue_gets_a_mark_of_its_own():
    found = settings(**{"min-rate": "5", "max-rate": "6", "burst": "7", "priority": "8"})
    assert found.ports == {"s1-eth2": PortRates(UNLIMITED, {1: QueueRates(5, 6, 7, 8)})}
    assert (found.marks, found.notes) == ({0: 63, 1: 61}, [])


@pytest.mark.parametrize(
    ("asked", "shaped", "said"),
    [
        ({"has_qdisc": False}, True, "this kernel lacks linux-htb"),
        ({"max-rate": "1M"}, True, "ignores max-rate=1M; give a whole number"),
        ({"max_rate": "1000"}, True, "ignores max_rate; it knows min-rate, max-rate"),
        ({"numbers": [61440]}, True, "use a number below 61440"),
        ({"numbers": range(70)}, True, "from 64 on do not work"),
        ({"policing": 1000}, True, "ingress_policing_rate does nothing on s1-eth2"),
        ({"kind": ""}, False, "its type is not set"),
        ({"kind": "htb", "has_qdisc": False}, False, "limits nothing"),
        ({"kind": "linux-sfq"}, False, "left to the kernel"),
        ({"port": "s1"}, False, "local port"),
    ],
)
def test_what_cannot_work_is_named(asked, shaped, said):
    found = settings(**asked)
    (note,) = found.notes
    assert said in note and bool(found.ports) == shaped


def test_the_replica_takes_messages_in_any_pieces(tmp_path, monkeypatch):
    def port(name, qos):
        return {"new": {"name": name, "qos": qos}}

    first = {"id": 0, "result": {"Port": {"a": port("x", ["set", []])}}}
    change = {"Port": {"a": {"old": {}}, "b": port("é", ["uuid", "q"])}}
    text = "".join(
        json.dumps(message, ensure_ascii=False)
        for message in (first, {"method": "update", "params": [None, change]})
    )
    monkeypatch.chdir(tmp_path)
    with socket.create_server("db", family=socket.AF_UNIX) as server:
        replica = Replica("db")
        with server.accept()[0] as connection:
            for byte in text.encode():
                connection.send(bytes([byte]))
                replica.catch_up()
            assert not replica.ended
    replica.catch_up()
    replica.socket.close()
    assert replica.ended and replica.tables["Port"] == {"b": {"name": "é", "qos": ["q"]}}
