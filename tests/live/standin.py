"""The real server and `Session`, on the ring's plan, with a stand-in for the sandbox."""

import contextlib
import itertools
import threading
from concurrent.futures import Future

from emulation import commands
from emulation.measure.following import Seen
from emulation.measure.observer import Update
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from emulation.results.happenings import Happening
from emulation.sandbox.remote import Call
from emulation.trace import marks
from istn.live.address import listen
from istn.live.guard import Keys
from istn.live.server import serving
from istn.session import Session, new_record
from tests import ring
from tests.live.client import Client

PLACEMENT = ring.placement()
PLAN = make_plan(PLACEMENT, Options())
AT_REST = [
    Happening(at_s=0, kind="master", sites=(switch,), controller=master)
    for switch, master in ring.MASTERS.items()
]


class Sandbox:
    """It marks faults as the injector does, but never gets their figures, nor a ping's answer."""

    agent_pid = 0

    def __init__(self):
        self.listeners, self.ended, self.calls = [], Future(), []
        self._numbers, self._lock = itertools.count(1), threading.Lock()
        self._followed = False

    def announce(self, *happenings, happened=()):
        with self._lock:
            for listener in list(self.listeners):
                listener(Update(list(happened), [], Seen(1.0, list(happenings), {})))

    def tick(self):
        if self._followed:
            self.announce()

    def asked(self, kind):
        return [call for command, call in self.calls if isinstance(command, kind)]

    def start(self, perform, command):
        call = Call(lambda: None, lambda item: None)
        self.calls.append((command, call))
        match command:
            case commands.Follow():
                self.announce(*AT_REST)
                self._followed = True
            case commands.Inject(fault):
                self.announce(happened=[marks.Changed(1, 1, {next(self._numbers): fault})])
            case commands.Heal(number=number):
                self.announce(happened=[marks.Changed(1, 1, healed=(number,))])
            case commands.InspectSite():
                call.future.set_result(commands.SiteState({}, None, None, None, None))
            case commands.InspectLink():
                call.future.set_result(commands.LinkState(4, 0, 0, None, ()))
        if not (call.future.done() or isinstance(command, commands.Inject | commands.Ping)):
            call.future.set_result(None)
        return call


@contextlib.contextmanager
def standing_in(folder):
    """Yield a session whose sandbox sends news all the time, as the observer does."""
    sandbox, done = Sandbox(), threading.Event()

    def tick():
        while not done.wait(0.01):
            sandbox.tick()

    clock = threading.Thread(target=tick)
    clock.start()
    try:
        yield Session(PLAN, sandbox, new_record(PLACEMENT, PLAN, folder))
    finally:
        done.set()
        clock.join()


class Served(Client):
    def __init__(self, keys, server, sandbox, stops):
        super().__init__(keys.listener.url(keys.token))
        self.watcher = Client(keys.listener.url(keys.watching_token))
        self.server, self.sandbox, self.stops = server, sandbox, stops


@contextlib.contextmanager
def served(folder):
    keys, stops = Keys(listen("0")), []
    with standing_in(folder) as session, serving(session, keys, lambda: stops.append(1)) as server:
        yield Served(keys, server, session.remote, stops)
