"""What the server refuses."""

import contextlib
import re
import socket

from emulation import commands
from istn.live import guard
from istn.live.actions import Actions
from tests.live.client import PATIENCE_S, until
from tests.live.standin import served

LOOKS = ["/", "/api/state", "/api/events", "/api/site?id=A", "/api/link?a=A&b=B"]
ACTS = [
    ("POST", "/api/faults", {"fault": "link-down:A,B"}),
    ("DELETE", "/api/faults/1", None),
    ("POST", "/api/ping", {"source": "A", "target": "B"}),
    ("POST", "/api/stop", None),
]
ROUTES = [*(("GET", path, None) for path in LOOKS), *ACTS]
UNKNOWN = ["/api", "/api/state/", "/result.json", "/assets/live.js", "/../setup.cfg", "//"]


def nothing_was_done(api):
    return not api.stops and [type(each) for each, _ in api.sandbox.calls] == [commands.Follow]


def test_no_request_passes_without_the_token(api):
    wrong = [None, "Bearer", f"Bearer {api.token[:-1]}", f"Bearer {api.token}0", "Bearer é"]
    wrong += [api.token, f"Basic {api.token}"]
    for method, path, body in ROUTES:
        for given in wrong:
            answer = api(method, path, body, Authorization=given)
            assert (answer.status, answer.headers["WWW-Authenticate"]) == (401, "Bearer")
            assert list(answer.json) == ["error"]
    for path in [*(path for _, path, _ in ROUTES), *UNKNOWN, "/api/faults/%ff", "/?token=%ff"]:
        for method in ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE"):
            assert api(method, path, Authorization=None).status == 401, (method, path)
    assert nothing_was_done(api)


def test_a_token_in_the_address_only_looks(api):
    page = api("GET", f"/?token={api.token}", Authorization=None)
    assert page.status == 200 and page.headers["Content-Type"].startswith("text/html")
    assert api.token not in page.text and api.watcher.token not in page.text
    assert (page.headers["Referrer-Policy"], page.headers["Set-Cookie"]) == ("no-referrer", None)
    policy = page.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    for method, path, body in ACTS:
        assert api(method, f"{path}?token={api.token}", body, Authorization=None).status == 401
    assert nothing_was_done(api)


def test_an_audience_watches_and_changes_nothing(api):
    for method, path, body in ACTS:
        assert api.watcher(method, path, body).refusal == (403, "this address is only for watching")
    assert nothing_was_done(api)
    assert {api.watcher("GET", path).status for path in LOOKS if path != "/api/events"} == {200}
    for client, may_act in ((api, True), (api.watcher, False)):
        with client.events() as messages:
            assert next(messages)["mayAct"] is may_act


def test_other_hosts_and_origins_are_refused_even_with_the_token(api):
    port = api.address[1]
    hosts = ["site.example", f"site.example:{port}", "127.0.0.1.site.example", "192.0.2.7"]
    origins = ["null", "", "http://site.example", f"http://127.0.0.1:{port + 1}"]
    for method, path, body in ROUTES:
        for header in [*({"Host": each} for each in hosts), *({"Origin": o} for o in origins)]:
            answer = api(method, path, body, **header)
            assert (answer.status, answer.headers["Access-Control-Allow-Origin"]) == (403, None)
    with socket.create_connection(api.address, PATIENCE_S) as bare:  # HTTP/1.0 needs no Host.
        bare.sendall(f"GET /?token={api.token} HTTP/1.0\r\n\r\n".encode())
        assert bare.recv(12) == b"HTTP/1.1 403"
    assert nothing_was_done(api)
    for host in (f"127.0.0.1:{port}", "localhost:9000", "[::1]:9000"):  # As through a tunnel.
        assert api("GET", "/api/state", Host=host, Origin=f"http://{host}").status == 200


def is_turned_away(api, *request, **headers):
    """Tornado answers 400 or just closes, and a close with bytes unread can lose the answer."""
    try:
        return api(*request, **headers).status == 400
    except ConnectionError:
        return True


def test_a_request_has_a_limited_size(api):
    padded = b'{"fault": "link-down:A,B"}'.ljust(8193)
    assert is_turned_away(api, "POST", "/api/faults", padded)
    assert is_turned_away(api, "POST", "/api/faults", iter([padded[:5000], padded[5000:]]))
    assert is_turned_away(api, "POST", "/api/stop", Cookie="x" * 32_768)
    assert is_turned_away(api, "POST", "/api/stop?" + "x" * 32_768)
    assert nothing_was_done(api)
    # A browser sends the cookies of every other server on this machine.
    assert api("POST", "/api/faults", padded[:-1], Cookie="x" * 30_000).status == 200


def test_bad_input_gets_400_and_the_reason(api):
    bodies = [b"", b"{", b"[]", b"null", b"\xff", b"[" * 8000, b"fault=link-down:A,B", {}]
    bodies += [{"fault": 1}, {"fault": "node-down:A", "now": True}, b'{"fault": "\\ud800"}']
    for body in bodies:
        for path in ("/api/faults", "/api/ping"):
            status, reason = api("POST", path, body).refusal
            assert status == 400 and "send JSON like {" in reason
    for fault, why in {
        "": "no fault called ''",
        "link-dwon:A,B": "did you mean link-down",
        "link-down:A,Z": "Z",
        "link-down:A,D": "no link",
        "link-down:A": "link",
        "controller-crash:B": "controller",
        "node-down:A\0": "A",
        "link-down:A,B:loss=5": "no setting 'loss'",
        "link-degrade:A,B:loss=nan": "loss cannot be 'nan'",
        "link-degrade:A,B:loss=101": "100",
        "link-degrade:A,B:delay=-1": "delay cannot be '-1'",
        "partition:" + "," * 8000: "partition",
    }.items():
        status, reason = api.inject(fault).refusal
        assert status == 400 and why in reason, fault
    for method, path, body, why in [
        ("POST", "/api/faults", {"fault": "node-down", "sites": []}, "needs a target"),
        ("POST", "/api/ping", {"source": "A", "target": "Z"}, "Z"),
        ("DELETE", "/api/faults/x", None, "the fault's number"),
        ("DELETE", "/api/faults/" + "9" * 5000, None, "the fault's number"),
        ("GET", "/api/site?id=Z", None, "Z"),
        ("GET", "/api/site", None, "id="),
        ("GET", "/api/link?a=A", None, "b="),
        ("GET", "/api/link?a=A&b=D", None, "no link"),
    ]:
        status, reason = api(method, path, body).refusal
        assert status == 400 and why in reason, path
    assert nothing_was_done(api)


def test_there_are_no_other_routes(api):
    for path in UNKNOWN:
        assert api("GET", path).refusal == (404, "there is no such route; docs/live.md lists them")
    for method, path in (("GET", "/api/stop"), ("POST", "/api/state"), ("PUT", "/api/faults")):
        assert api(method, path).refusal == (405, "Method Not Allowed")
    assert nothing_was_done(api)


def test_too_many_connections_are_closed_until_some_leave(api, monkeypatch):
    monkeypatch.setattr(guard, "_MOST_CONNECTIONS", 5)

    def takes_another():
        return not is_turned_away(api, "GET", "/api/state")

    for _ in range(3):  # However a connection ends, its place comes free.
        with contextlib.ExitStack() as stack:
            streams = [until(lambda: opened(stack, api)) for _ in range(5)]
            assert not takes_another()
            assert all(stream.readline() for stream in streams)
        until(takes_another)
        assert is_turned_away(api, "POST", "/api/stop", b"x" * 9000)


def opened(stack, api):
    with contextlib.suppress(ConnectionError):
        return stack.enter_context(api.sent("GET", "/api/events")).getresponse()


def test_a_connection_that_never_ends_its_request_is_closed(tmp_path, monkeypatch):
    monkeypatch.setattr(guard, "_PATIENCE_S", 0.05)
    with served(tmp_path) as api:
        for begun in (b"", b"POST /api/stop HTTP/1.0\r\nContent-Length: 5\r\n\r\nab"):
            with socket.create_connection(api.address, PATIENCE_S) as connection:
                connection.sendall(begun)
                assert connection.recv(1) == b""


def test_no_log_holds_the_token_even_after_a_bug(tmp_path, monkeypatch, caplog, capfd):
    caplog.set_level("DEBUG")
    monkeypatch.setattr(Actions, "state", lambda self: 1 / 0)
    with served(tmp_path) as api:
        query = f"?token={api.token}"
        statuses = [api("GET", path + query).status for path in ("/", "/x", "/api/site")]
        assert statuses == [200, 404, 400]
        assert api("GET", "/api/state" + query).refusal == (500, "Internal Server Error")
        with socket.create_connection(api.address, PATIENCE_S) as connection:
            connection.sendall(f"GET /{query} nonsense\r\n\r\n".encode())
            assert connection.recv(12) == b"HTTP/1.1 400"
    assert re.search("/api/state.*ZeroDivisionError", caplog.text, re.DOTALL)
    assert api.token not in caplog.text + "".join(capfd.readouterr())
