"""Runs the server in a thread of the launcher, and hands it the session's events."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import socket
import threading
from collections.abc import Callable, Iterator
from typing import Any

from emulation.commands import Follow
from istn.events import News
from istn.live.actions import Actions
from istn.live.feed import Feed
from istn.live.guard import Keys, Server
from istn.live.page import live_page
from istn.live.routes import application
from istn.report.drawing.shapes import printable
from istn.report.player.scene import site_names
from istn.report.player.words import Teller
from istn.session import Session

_SEND_BUFFER_BYTES = 1 << 16
"""Or the kernel would keep megabytes for each stalled browser."""
_GOODBYE_S = 0.2


class LiveServer:
    """The running server, as other threads see it."""

    def __init__(self, session: Session) -> None:
        self._loop = asyncio.new_event_loop()
        teller = Teller(site_names(session.record.result))
        self._actions = Actions(session, Feed(session.plan, teller))

    def _soon(self, change: Callable[..., object], *arguments: Any) -> None:
        def make() -> None:
            change(*arguments)
            self._actions.wake()

        self._loop.call_soon_threadsafe(make)

    def hear(self, news: News) -> None:
        self._soon(self._actions.feed.add, news)

    def hold(self, stage: str | None) -> None:
        """While there is a stage, faults and pings wait."""
        self._soon(setattr, self._actions, "stage", stage)

    def is_measuring(self) -> bool:
        return bool(self._actions.injecting)

    def end(self, why: str) -> None:
        self._soon(setattr, self._actions, "ending", printable(why))

    def serve(self, make_server: Callable[[Actions], Server], listener: socket.socket) -> None:
        async def serve() -> None:
            server = make_server(self._actions)
            server.add_socket(listener)
            await self._actions.until(lambda: self._actions.ending)
            server.stop()
            for _ in range(10):  # A last answer needs several turns, however the machine stalls.
                await asyncio.sleep(_GOODBYE_S / 10)
            await server.close_all_connections()
            if handlers := asyncio.all_tasks() - {asyncio.current_task()}:
                await asyncio.wait(handlers, timeout=1)  # asyncio complains of any that is left.

        self._loop.run_until_complete(serve())


@contextlib.contextmanager
def serving(session: Session, keys: Keys, stop: Callable[[], None]) -> Iterator[LiveServer]:
    logging.getLogger("tornado.general").disabled = True  # It reports strangers' bad requests.
    page, live = live_page(session.record.result, session.plan), LiveServer(session)
    listener = keys.listener.socket
    listener.setblocking(False)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)

    def make_server(actions: Actions) -> Server:
        return Server.of(application(actions, keys, page, stop))

    server = threading.Thread(target=live.serve, args=[make_server, listener], daemon=True)
    server.start()
    why = f"The run has ended. Its results are in {session.record.folder}"
    try:
        with session.events() as events:

            def pass_on() -> None:
                for news in events:
                    live.hear(news)

            reader = threading.Thread(target=pass_on, daemon=True)
            reader.start()
            session.do(Follow())
            yield live
        reader.join()  # The last figures must reach the browsers before the end does.
    except Exception as error:
        why = f"The testbed failed: {error}"
        raise
    finally:
        live.end(why)
        server.join()
