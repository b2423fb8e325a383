"""Where `--live` listens, and which names it answers to."""

import errno
import socket

import pytest

from istn import cli
from istn.commands import deploy
from istn.live import address
from istn.live.address import Listener, listen
from tests import ring
from topologies.errors import InputError


@pytest.fixture
def taken():
    with socket.create_server(("127.0.0.1", 0)) as other:
        yield other.getsockname()[1]


@pytest.mark.parametrize(
    ("text", "host", "bound"),
    [
        ("0", "127.0.0.1", "127.0.0.1"),
        (" 0 ", "127.0.0.1", "127.0.0.1"),
        ("127.0.0.2:0", "127.0.0.2", "127.0.0.2"),
        ("localhost:0", "localhost", "127.0.0.1"),
    ],
)
def test_a_port_alone_is_on_loopback(text, host, bound):
    listener = listen(text)
    with listener.socket:
        at, port = listener.socket.getsockname()
        assert (at, listener.is_loopback) == (bound, True)
        assert listener.url("T") == f"http://{host}:{port}/?token=T"


def test_with_no_port_it_takes_the_usual_one_or_else_any(monkeypatch):
    with listen("0").socket as first:
        usual = first.getsockname()[1]
        monkeypatch.setattr(address, "USUAL_PORT", usual)
        with listen("").socket as second:
            assert second.getsockname()[0] == "127.0.0.1" and second.getsockname()[1] != usual
    with listen("").socket as third:
        assert third.getsockname() == ("127.0.0.1", usual)


@pytest.mark.parametrize(
    "text", ["x", "0.0.0.0", ":80", "80:", "-1", "65536", "8.5", "::1:80", "[::1]", "[]:80", "٨٠"]
)
def test_a_wrong_form_gets_the_right_ones(text):
    with pytest.raises(InputError, match=r"no place to listen.*--live 8000.*0\.0\.0\.0:8000"):
        listen(text)


def test_an_address_of_another_machine(monkeypatch):
    def refuse(*arguments, **how):
        raise OSError(errno.EADDRNOTAVAIL, "Cannot assign requested address")

    monkeypatch.setattr(socket, "create_server", refuse)
    for host in ("127.0.0.9", "a..b"):  # The second is no name at all.
        with pytest.raises(InputError, match=f"cannot listen at {host}; `ip address`"):
            listen(f"{host}:80")


def test_a_taken_port_stops_the_run_before_it_makes_anything(taken, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(deploy, "require_machine", lambda: None)
    monkeypatch.setattr(deploy, "running", lambda *_: pytest.fail("it built the testbed"))
    for text, reason in ((taken, f"another program uses port {taken}"), ("x", "no place")):
        flags = [*ring.FLAGS, "--no-setup", "--live", text, "--out", tmp_path / "run"]
        assert cli.main(["deploy", *map(str, flags)]) == 2
        assert reason in " ".join(capsys.readouterr().err.split())
    assert not any(tmp_path.iterdir())


class Bound:
    """Stands for a socket, so that no test listens beyond loopback."""

    def __init__(self, host):
        self.getsockname = lambda: (host, 8000)


@pytest.mark.parametrize(
    ("host", "url"),
    [
        ("0.0.0.0", "http://127.0.0.1:8000/?token=T"),
        ("::", "http://[::1]:8000/?token=T"),
        ("::1", "http://[::1]:8000/?token=T"),
        ("192.0.2.7", "http://192.0.2.7:8000/?token=T"),
    ],
)
def test_the_printed_address_can_be_opened(host, url):
    assert Listener(Bound(host), host).url("T") == url


def test_the_names_that_it_answers_to(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Lab")
    here, beyond = ["127.0.0.1", "[::1]", "LocalHost"], ["192.0.2.7", "lab", "lab.local"]
    never = ["", "site.example", "127.0.0.1.site.example", "localhost.site.example"]

    def answered(host):
        return list(filter(Listener(Bound(host), host).answers_to, here + beyond + never))

    assert answered("127.0.0.1") == here
    assert answered("0.0.0.0") == here + beyond
