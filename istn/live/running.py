"""A run with the live page: it measures what was asked, and then waits until it is stopped."""

from __future__ import annotations

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator

from emulation.commands import Follow
from istn.display.terminal import warn
from istn.live.address import Listener
from istn.live.guard import Keys
from istn.live.server import serving
from istn.session import Session, Stopped
from istn.studies.experiment import Programme, load_and_break, measure_at_rest, watch_sky

_LOOK_EVERY_S = 0.2


class _Stopper:
    """A stop from the page reaches the main thread as Ctrl-C does: by a signal."""

    def __init__(self) -> None:
        self._asked = self._armed = False
        signal.signal(signal.SIGUSR1, self._interrupt)

    def ask(self) -> None:
        self._asked = True
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)

    def _interrupt(self, *_: object) -> None:
        if self._asked and self._armed:
            self._armed = False
            raise Stopped

    @contextlib.contextmanager
    def armed(self) -> Iterator[None]:
        self._armed = True
        try:
            self._interrupt()
            yield
        finally:
            self._armed = False


def _announce(keys: Keys, *, has_prompt: bool) -> None:
    listener = keys.listener
    warn(f"\nThe live map is at {listener.url(keys.token)}")
    if listener.is_loopback:
        warn("It opens only on this machine. docs/live.md says how to reach it from outside a VM.")
    else:
        warn(f"An audience can watch, and change nothing, at {listener.url(keys.watching_token)}")
        if listener.is_everywhere:
            warn("From another machine, put this one's address in (`hostname -I` shows it).")
        warn("Nothing is encrypted, so whoever can read this network can read the token.")
    warn("" if has_prompt else "Ctrl-C, or Stop on the page, ends the run and saves its results.\n")


def _idle(session: Session) -> None:
    while not session.remote.ended.done():
        time.sleep(_LOOK_EVERY_S)
        if session.plan.options.apps and session.app_news:
            for text in session.app_news.everything():
                warn(text)
    session.start(Follow())  # It raises, with the reason why the testbed ended.


def run_live(
    session: Session,
    listener: Listener,
    programme: Programme,
    progress: Callable[[str], None],
    prompt: Callable[[Session], None] | None,
) -> None:
    # First, since a browser that starts on this machine would lengthen these round trips.
    measure_at_rest(session, programme, progress)
    keys, stopper, plan = Keys(listener), _Stopper(), session.plan
    # A fault from the page would spoil the figures of these, but not those of a watch.
    has_more = bool(programme.faults or programme.timeline or plan.options.load_per_s)
    with serving(session, keys, stopper.ask) as server:

        def stage(name: str) -> None:
            progress(name)
            server.hold(name if has_more else None)

        server.hold("Starting" if has_more else None)
        is_whole = not (has_more or (plan.motion and programme.watch))
        try:
            with stopper.armed():  # A script may end the run as soon as it has read the address.
                _announce(keys, has_prompt=bool(prompt))
                watch_sky(session, programme, stage)
                load_and_break(session, programme, stage)
                is_whole = True
                server.hold(None)
                (prompt or _idle)(session)
        except KeyboardInterrupt as error:
            is_stop = isinstance(error, Stopped)
            warn("\nStopped from the live page." * is_stop)  # It ends the line of a prompt or ^C.
            if not is_whole or (prompt and not is_stop):
                raise
        server.hold("Stopping")
        if server.is_measuring():
            progress("Waiting for the figures of the last fault; Ctrl-C stops now")
        while server.is_measuring():
            time.sleep(_LOOK_EVERY_S)
