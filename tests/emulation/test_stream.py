"""What a stream writes in the trace, over a loopback path whose delay is known."""

import socket
import time
from types import SimpleNamespace

from emulation.measure.exposure import Route
from emulation.measure.streams import Stream
from emulation.network import sockets

TRANSIT_S = 0.24


def loopback_socket():
    made = socket.socket(type=socket.SOCK_DGRAM)
    made.bind(("127.0.0.1", 0))
    return sockets.stamp_arrivals(made)


def test_datagrams_sent_before_the_first_arrival_are_due_a_transit_later(monkeypatch):
    arrivals = sockets.arrivals
    monkeypatch.setattr(
        sockets, "arrivals", lambda sock: [(data, at + TRANSIT_S) for data, at in arrivals(sock)]
    )
    host = SimpleNamespace(udp_socket=loopback_socket)
    stream = Stream({"A": host, "B": host}, 1, Route("A", "B"), 0.001)
    while stream.last_arrival.arrived_at is None:
        time.sleep(0.005)
    stream.stop()
    assert min(each.due_at - each.sent_at for each in stream.drain()) > TRANSIT_S - 0.01
