"""The API and its stream, with readers that keep up, stall or leave."""

import asyncio
import contextlib
import gc
import socket
from functools import partial

import pytest

from emulation import commands
from emulation.errors import TestbedError as Failure
from emulation.results.happenings import Happening
from istn.live import routes
from tests import ring
from tests.live.client import PATIENCE_S, until
from tests.live.standin import served

CUT = Happening(at_s=1, kind="link down", links=(("A", "B"),))


def first(messages, condition):
    return next(filter(condition, messages))


def handlers(api):
    """How many of the server's coroutines wait for something, beside the server's own."""
    return len(asyncio.all_tasks(api.server._loop)) - 1


def test_the_state_follows_the_news(api):
    def masters():
        return {switch["id"]: switch["master"] for switch in api.state["switches"]}

    assert masters() == ring.MASTERS and all(link["up"] for link in api.state["links"])
    moved = Happening(at_s=1, kind="master", sites=("A",), controller="E")
    api.sandbox.announce(CUT, moved, Happening(at_s=1, kind="silent", sites=("B",)))
    until(lambda: masters() == ring.MASTERS | {"A": "E", "B": None})
    down = [link for link in api.state["links"] if not link["up"]]
    assert down == [{"a": "A", "b": "B", "up": False}]


def test_faults_are_numbered_and_healed_one_by_one(api):
    as_curl_sends = {"Content_Type": "application/x-www-form-urlencoded"}
    assert api("POST", "/api/faults", {"fault": "link-down:A,B"}, **as_curl_sends).status == 200
    status, reason = api.inject("link-down:s2,s1").refusal
    assert status == 400 and "already down" in reason
    assert [api.inject("link-degrade:C,D:loss=5").json["number"] for _ in range(2)] == [2, 3]
    assert api("DELETE", "/api/faults/2").status == 200
    faults = [(fault["number"], fault["kind"]) for fault in api.state["faults"]]
    assert faults == [(1, "link-down"), (3, "link-degrade")]
    gone = "no fault 2 is in place; those in place are: 1, 3"
    assert api("DELETE", "/api/faults/2").refusal == (404, gone)


def test_only_so_many_faults_are_measured_at_once(api):
    assert [api.inject("link-degrade:C,D").status for _ in range(9)] == [200] * 8 + [400]
    api.sandbox.asked(commands.Inject)[0].future.set_exception(Failure("a probe broke"))
    with api.events() as messages:
        [line] = first(messages, lambda m: len(m["measuring"]) == 7)["happenings"][-1:]
    assert line["words"] == "Error: a probe broke"
    assert api.inject("link-degrade:C,D").status == 200


def test_a_fault_waits_for_the_runs_own_but_not_once_its_sender_has_left(api):
    api.server.hold("Playing storm")
    with api.sent("POST", "/api/faults", {"fault": "node-down:B"}):
        until(lambda: handlers(api) == 2)  # The connection's, and the request's.
    until(lambda: handlers(api) == 0)
    with api.sent("POST", "/api/faults", {"fault": "link-down:A,B"}) as patient:
        assert api.state["faults"] == []
        api.server.hold(None)
        assert patient.getresponse().status == 200
    assert [fault["kind"] for fault in api.state["faults"]] == ["link-down"]


def test_a_fault_of_the_runs_own_cannot_be_healed(api):
    number = api.inject("link-down:A,B").json["number"]
    api.server.hold("Playing a scenario")
    assert api("DELETE", f"/api/faults/{number}").status == 409


def test_a_stream_goes_on_from_the_last_event_id(api):
    with api.events() as messages:
        opening = next(messages)
    assert "start" in opening
    api.sandbox.announce(CUT)
    with api.events(Last_Event_ID=opening["id"]) as messages:
        found = first(messages, lambda message: message["happenings"])
    assert [line["words"] for line in found["happenings"]] == ["Down: A–B"]
    for odd in ("x", "0.99", "99.0"):
        with api.events(Last_Event_ID=odd) as messages:
            message = next(messages)
        assert "start" in message and not message["behind"]


def test_the_handler_of_a_reader_that_leaves_ends(api):
    with api.events() as stays:
        with api.events() as leaves:
            assert next(leaves) and handlers(api) == 4
        until(lambda: handlers(api) == 2)
        api.sandbox.announce(CUT)
        assert first(stays, lambda message: message["id"] == "1.0")


@contextlib.contextmanager
def stalled_reader(api):
    with socket.socket() as reader:
        reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        reader.settimeout(PATIENCE_S)
        reader.connect(api.address)
        reader.sendall(
            f"GET /api/events?token={api.token} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
        )
        assert reader.recv(12) == b"HTTP/1.1 200"
        api.sandbox.announce(*[CUT] * 5000)  # About 800 kB.
        yield reader


def test_a_stalled_reader_holds_up_nobody(api):
    with stalled_reader(api), api.events() as messages:
        assert first(messages, lambda message: message["id"] == "5000.0")
        assert api.inject("node-down:B").status == 200
        assert handlers(api) >= 4  # It has not been dropped yet.
    until(lambda: handlers(api) == 0)


def test_a_stalled_reader_is_dropped_and_little_was_kept_for_it(api, monkeypatch):
    monkeypatch.setattr(routes, "_STALLED_S", 0.2)
    with stalled_reader(api) as reader:
        until(lambda: handlers(api) == 0)
        assert sum(map(len, iter(lambda: reader.recv(65_536), b""))) < 300_000


@pytest.mark.parametrize(
    ("error", "words"),
    [(None, "The run has ended. Its results are in "), (Failure("no luck"), "failed: no luck")],
)
def test_the_end_is_told_to_all_who_wait(error, words, tmp_path, caplog):
    with contextlib.ExitStack() as clients:
        with contextlib.suppress(Failure), served(tmp_path) as api:
            clients.enter_context(stalled_reader(api))
            stream = clients.enter_context(api.sent("GET", "/api/events")).getresponse()
            ping = {"source": "A", "target": "B"}
            pinging = clients.enter_context(api.sent("POST", "/api/ping", ping))
            until(partial(api.sandbox.asked, commands.Ping))
            assert api.inject("node-down:B").status == 200
            assert b"id: 5000.0\n" in iter(stream.readline, b"")
            assert stream.readline().endswith(b"}\n")  # Or this reader would be a stalled one too.
            if error:
                raise error
        assert words in stream.read().decode()  # This raises if the stream was only cut off.
        assert pinging.getresponse().status == 503
    with pytest.raises(ConnectionRefusedError):
        api.state  # noqa: B018
    for call in api.sandbox.asked(commands.Ping | commands.Inject):
        call.future.set_exception(Failure("the testbed has ended"))  # As the sandbox's end does.
    assert handlers(api) == -1
    del api, call
    gc.collect()
    assert not caplog.records
