"""Apps' threads on os-ken, against the real Ryu: one program must tell the same story on both."""

import subprocess
import sys

import pytest

from istn.setup.ryu import ryu_python
from tests import ring

pytestmark = pytest.mark.side_by_side

STORY = """
import contextlib, socket, sys, time
from ryu_apps import framework

framework.use(sys.argv[1])
from ryu.lib import hub

building = contextlib.nullcontext()
if sys.argv[1] == "os-ken":
    from ryu_apps.user_apps import green_threads

    building = green_threads.installed()


def compute(seconds):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        pass


def ticker():
    try:
        while True:
            hub.sleep(60)
    finally:
        print("killed")


def story():
    print("started", built)
    table = {}
    other = hub.spawn(table.update, changed=True)
    compute(0.01)
    print("undisturbed", table)
    hub.joinall([other])
    print("joined", table)

    victim = hub.spawn(ticker)
    hub.sleep(0.1)
    hub.kill(victim)
    hub.joinall([victim])

    timeout = hub.Timeout(0.01)
    try:
        hub.Event().wait()
    except hub.Timeout as raised:
        print("timed out", raised is timeout)
    with hub.Timeout(0.01, False):
        hub.Queue().get()
    print("waited", hub.Event().wait(0.01))

    hub.spawn_after(0.02, print, "cancelled, so never shown").cancel()
    queue = hub.Queue()
    hub.spawn_after(0.05, queue.put, "late")
    print(queue.get())

    ours, theirs = socket.socketpair()
    hub.spawn(theirs.send, b"a socket is no reason to hold the others up")
    print(ours.recv(100).decode())
    print(hub.spawn(lambda: "returned").wait())


with building:
    thread = hub.spawn(story)
    compute(0.05)
    built = True
hub.joinall([thread])
"""
TOLD = """started True
undisturbed {}
joined {'changed': True}
killed
timed out True
waited False
late
a socket is no reason to hold the others up
returned
"""


@pytest.mark.parametrize("framework", ["ryu", "os-ken"])
def test_threads_take_turns_and_can_be_ended(framework):
    python = ryu_python(None) if framework == "ryu" else sys.executable
    command = [python, "-Bc", STORY, framework]
    done = subprocess.run(command, cwd=ring.ROOT, capture_output=True, text=True, timeout=60)
    assert done.stdout == TOLD, done.stderr
