"""What every request must pass, since this server runs as root."""

from __future__ import annotations

import hmac
import json
import secrets
from dataclasses import dataclass, field
from typing import Any

from tornado import httpserver, iostream, web

from istn.live.address import Listener

_MOST_CONNECTIONS = 400
"""Well under the usual limit of 1,024 open files, which the run's own files also need."""
_MOST_BODY_BYTES, _MOST_HEADER_BYTES = 8192, 32_768
_PATIENCE_S = 15


def _token() -> str:
    return secrets.token_hex(16)


@dataclass(frozen=True)
class Keys:
    listener: Listener
    token: str = field(default_factory=_token)
    watching_token: str = field(default_factory=_token)
    """For an audience: it can look, and change nothing."""


class Refused(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Guarded(web.RequestHandler):
    """There is no cookie: a browser would send it to every other port of this machine too."""

    may_act = False

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        self.set_header("Cache-Control", "no-store")
        self.set_header("Referrer-Policy", "no-referrer")
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")

    def prepare(self) -> None:
        self.admit()

    def admit(self) -> None:
        keys: Keys = self.settings["keys"]
        request, origin = self.request, self.request.headers.get("Origin")
        if "Host" not in request.headers or not keys.listener.answers_to(request.host_name):
            raise Refused(403, "this server does not answer to that name; use its IP address")
        if origin is not None and origin.lower() != f"http://{request.host}".lower():
            raise Refused(403, "a page from another address may not use this server")
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        offered = given.strip().encode(errors="replace") if scheme.lower() == "bearer" else b""
        if request.method == "GET":  # A link, or an EventSource, can send no header.
            offered = offered or request.query_arguments.get("token", [b""])[0]
        self.may_act = hmac.compare_digest(offered, keys.token.encode())
        if not (self.may_act or hmac.compare_digest(offered, keys.watching_token.encode())):
            raise Refused(
                401, "the token is missing or wrong; open the whole address that this run printed"
            )
        if request.method != "GET" and not self.may_act:
            raise Refused(403, "this address is only for watching")

    def answer(self, found: object, status: int = 200) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "application/json")
        if status == 401:
            self.set_header("WWW-Authenticate", "Bearer")
        self.finish(json.dumps(found) + "\n")


class Server(httpserver.HTTPServer):
    _open = 0

    @classmethod
    def of(cls, application: web.Application) -> Server:
        return cls(
            application,
            max_body_size=_MOST_BODY_BYTES,
            max_header_size=_MOST_HEADER_BYTES,
            max_buffer_size=4 * _MOST_HEADER_BYTES,
            idle_connection_timeout=_PATIENCE_S,
            body_timeout=_PATIENCE_S,
        )

    def handle_stream(self, stream: iostream.IOStream, address: Any) -> None:
        if self._open >= _MOST_CONNECTIONS:
            stream.close()
            return
        self._open += 1
        super().handle_stream(stream, address)

    def on_close(self, server_conn: object) -> None:
        self._open -= 1
        super().on_close(server_conn)
