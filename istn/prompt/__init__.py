"""`deploy --cli`: Mininet's prompt runs in the sandbox, and sends its commands to the session."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import termios
from concurrent.futures import Future
from functools import partial
from typing import Any

from emulation.orchestrator import Orchestrator
from emulation.sandbox.remote import Call
from istn.prompt.proxy import AskAppNews, SessionProxy, WriteReport, answer
from istn.session import Session, write_report
from topologies.errors import IstnError


def _converse(parts: Orchestrator) -> None:
    from istn.prompt.shell import converse  # Mininet's prompt is imported only inside the sandbox.

    converse(parts, SessionProxy())


def interact(session: Session) -> None:
    """Return when the user leaves. Meanwhile Ctrl-C belongs to whatever runs at the prompt."""
    remote, under_way = session.remote, dict[int, Call[Any]]()
    news = session.app_news
    assert news is not None

    def reply(ticket: int, done: Future[Any]) -> None:
        del under_way[ticket]
        error = done.exception()
        with contextlib.suppress(IstnError):  # The testbed has ended, and the prompt with it.
            remote.start(answer, ticket, None if error else done.result(), error)

    before = signal.signal(signal.SIGINT, lambda *_: os.kill(remote.agent_pid, signal.SIGINT))
    news.at_prompt = True
    terminal = termios.tcgetattr(sys.stdin) if sys.stdin.isatty() else None
    try:
        for ticket, command in remote.stream(_converse, in_main=True):
            if isinstance(command, WriteReport):
                session.look_at_apps()
                remote.start(answer, ticket, write_report(session.record), None)
            elif isinstance(command, AskAppNews):
                remote.start(answer, ticket, news.everything(), None)
            elif command:
                under_way[ticket] = call = session.start(command)
                call.future.add_done_callback(partial(reply, ticket))
            elif interrupted := under_way.get(ticket):
                interrupted.cancel()
    finally:
        news.at_prompt = False
        signal.signal(signal.SIGINT, before)
        if terminal:  # A prompt that is ended from outside leaves the echo off.
            with contextlib.suppress(termios.error):
                termios.tcsetattr(sys.stdin, termios.TCSANOW, terminal)
