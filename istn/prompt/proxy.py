"""The prompt runs inside the sandbox. This passes its commands out to the session, and waits."""

from __future__ import annotations

import itertools
import queue
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from emulation.commands import Command
from emulation.sandbox import agent

T = TypeVar("T")


@dataclass(frozen=True)
class WriteReport(Command[Path]):
    """The launcher does this one itself."""


@dataclass(frozen=True)
class AskAppNews(Command[list[str]]):
    """The launcher does this one too, since it knows what the terminal has been told."""


class Ask(NamedTuple):
    ticket: int
    command: Command[Any] | None
    """None takes the command with this ticket back."""


_answers: dict[int, queue.SimpleQueue[tuple[Any, BaseException | None]]] = {}


def answer(parts: object, ticket: int, value: Any, error: BaseException | None) -> None:
    _answers.pop(ticket).put((value, error))


class SessionProxy:
    """Make it in the job whose items the launcher reads."""

    def __init__(self) -> None:
        self._send, self._tickets = agent.sender(), itertools.count()

    def do(self, command: Command[T]) -> T:
        ticket = next(self._tickets)
        answers = _answers[ticket] = queue.SimpleQueue()
        self._send(Ask(ticket, command))
        try:
            value, error = answers.get()
        except KeyboardInterrupt:
            self._send(Ask(ticket, None))
            answers.get()
            raise
        if error:
            raise error
        found: T = value
        return found
