"""The page and its API. No route takes a file's name or a command."""

from __future__ import annotations

import asyncio
import json
import re
import time
from collections.abc import Callable
from http import HTTPStatus
from typing import Any, TypeVar, cast

import msgspec
from tornado import http1connection, iostream, log, web

from emulation.faults.catalogue import make_fault, parse_fault
from emulation.sandbox.remote import SandboxEnded
from istn.live.actions import Actions, NoSuchFault
from istn.live.feed import Place
from istn.live.guard import Guarded, Keys, Refused
from istn.live.page import Page
from topologies.errors import InputError, IstnError

T = TypeVar("T")

_QUIET_S = 0.35
"""Round trips alone are sent no oftener."""
_STALLED_S = 30
_STATUSES = {NoSuchFault: 404, InputError: 400, SandboxEnded: 503, IstnError: 500}


class _Route(Guarded):
    async def wait_for_turn(self) -> None:
        """A script that has given up waiting must not have its fault strike much later."""
        actions = self.actions
        has_left = cast(http1connection.HTTP1Connection, self.request.connection).stream.closed
        if actions.stage:
            await actions.until(lambda: not actions.stage or has_left())
            if has_left():
                raise web.Finish

    @property
    def actions(self) -> Actions:
        found: Actions = self.settings["actions"]
        return found

    def body(self, form: type[T], example: str) -> T:
        try:
            return msgspec.json.decode(self.request.body, type=form)
        except (ValueError, RecursionError) as error:
            raise InputError(f"bad request: {error}; send JSON like {example}") from None

    def log_exception(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        """Tornado's own would log the whole address, and so the token."""
        if not isinstance(error, Refused | IstnError | web.HTTPError):
            log.app_log.error("A bug in the live page's %s", self.request.path, exc_info=error)

    def write_error(self, status_code: int, **details: Any) -> None:
        error, reason = details.get("exc_info", [None, None])[1], HTTPStatus(status_code).phrase
        try:
            self.admit()  # Tornado finds some faults of a request before it calls `prepare`.
        except Refused as refusal:
            error = refusal
        if isinstance(error, web.MissingArgumentError):
            reason = f"name a site, with {error.arg_name}=ID in the address"
        elif isinstance(error, Refused):
            status_code, reason = error.status, str(error)
        elif isinstance(error, IstnError):
            status_code = next(code for kind, code in _STATUSES.items() if isinstance(error, kind))
            reason = str(error)
        self.answer({"error": reason}, status_code)


class _Nothing(_Route):
    def prepare(self) -> None:
        super().prepare()
        raise Refused(404, "there is no such route; docs/live.md lists them")


class _Page(_Route):
    def get(self) -> None:
        page: Page = self.settings["page"]
        self.set_header("Content-Security-Policy", page.policy)
        self.finish(page.html)


class _State(_Route):
    async def get(self) -> None:
        await self.actions.until(lambda: self.actions.feed.now is not None)
        self.answer(self.actions.state())


class _Events(_Route):
    async def get(self) -> None:
        self.set_header("Content-Type", "text/event-stream")
        last = self.request.headers.get("Last-Event-ID") or self.get_query_argument("after", "")
        found = re.fullmatch(r"([0-9]{1,15})\.([0-9]{1,15})", last)
        await self.actions.until(lambda: self.actions.feed.now is not None)
        try:
            await self._stream(Place(*map(int, found.groups())) if found else None)
        except (iostream.StreamClosedError, asyncio.TimeoutError):
            self.detach().close()  # To finish as usual would wait for the reader.

    async def _stream(self, place: Place | None) -> None:
        actions, feed = self.actions, self.actions.feed
        while True:
            message, place = feed.read(place)
            status, lines, sent_at = actions.status(), place.lines, time.monotonic()
            message |= status | {"mayAct": self.may_act}
            self.write(f"id: {place.lines}.{place.samples}\ndata: {json.dumps(message)}\n\n")
            await asyncio.wait_for(self.flush(), _STALLED_S)

            def has_news(lines: int = lines, status: object = status, at: float = sent_at) -> bool:
                is_due = time.monotonic() > at + _QUIET_S
                return is_due or feed.end.lines != lines or actions.status() != status

            if message["behind"]:
                await asyncio.sleep(0)  # Others have their turn.
            elif status["end"]:
                return
            else:
                await actions.until(has_news)


class _NewFault(msgspec.Struct, forbid_unknown_fields=True):
    """As for --fault. The page gives `sites` apart, since an id may hold any character."""

    fault: str
    sites: list[str] | None = None
    settings: dict[str, float | str] = {}


class _Faults(_Route):
    async def post(self) -> None:
        asked = self.body(_NewFault, '{"fault": "link-down:A,B"}')
        plan = self.actions.feed.plan
        if asked.sites is None and not asked.settings:
            fault = parse_fault(plan, asked.fault)
        else:
            fault = make_fault(plan, asked.fault, asked.sites or [], asked.settings)
        await self.wait_for_turn()
        self.answer(await self.actions.inject(fault))


class _Fault(_Route):
    async def delete(self, number: str) -> None:
        if not re.fullmatch("[0-9]{1,15}", number):
            raise InputError("give the fault's number, as /api/state has it")
        if self.actions.stage and int(number) in self.actions.feed.faults:
            raise Refused(409, "this fault is the run's own; wait until the run heals it")
        await self.actions.heal(int(number))
        self.answer({"healed": int(number)})


class _Site(_Route):
    async def get(self) -> None:
        self.answer(await self.actions.site(self.get_query_argument("id", strip=False)))


class _Link(_Route):
    async def get(self) -> None:
        a, b = (self.get_query_argument(end, strip=False) for end in "ab")
        self.answer(await self.actions.link(a, b))


class _NewPing(msgspec.Struct, forbid_unknown_fields=True):
    source: str
    target: str


class _Ping(_Route):
    async def post(self) -> None:
        asked = self.body(_NewPing, '{"source": "h1", "target": "h2"}')
        await self.wait_for_turn()
        self.answer(await self.actions.ping(asked.source, asked.target))


class _Stop(_Route):
    def post(self) -> None:
        self.answer({"stopping": True})
        self.settings["stop"]()


def application(
    actions: Actions, keys: Keys, page: Page, stop: Callable[[], None]
) -> web.Application:
    return web.Application(
        [
            ("/", _Page),
            ("/api/state", _State),
            ("/api/events", _Events),
            ("/api/faults", _Faults),
            ("/api/faults/([^/]*)", _Fault),
            ("/api/site", _Site),
            ("/api/link", _Link),
            ("/api/ping", _Ping),
            ("/api/stop", _Stop),
        ],
        default_handler_class=_Nothing,
        log_function=lambda handler: None,  # A line of such a log would hold the token.
        actions=actions,
        keys=keys,
        page=page,
        stop=stop,
    )
