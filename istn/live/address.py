"""Where the live page listens. The port is taken before the testbed is built, to fail early."""

from __future__ import annotations

import contextlib
import errno
import ipaddress
import re
import socket
from typing import NamedTuple

from topologies.errors import InputError

USUAL_PORT = 8650
_LOOPBACK = "127.0.0.1"
_FORMS = "give a port, such as --live 8000, or an address and a port, such as --live 0.0.0.0:8000"


class Listener(NamedTuple):
    socket: socket.socket
    host: str
    """As the user gave it."""

    @property
    def _address(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
        return ipaddress.ip_address(self.socket.getsockname()[0])

    @property
    def is_loopback(self) -> bool:
        return self._address.is_loopback

    @property
    def is_everywhere(self) -> bool:
        return self._address.is_unspecified

    def url(self, token: str) -> str:
        host = self.host
        if self.is_everywhere:
            host = _LOOPBACK if self._address.version == 4 else "::1"
        host = f"[{host}]" if ":" in host else host
        return f"http://{host}:{self.socket.getsockname()[1]}/?token={token}"

    def answers_to(self, host: str) -> bool:
        """A stranger's name may be made to point here (DNS rebinding), but an address cannot.

        The port is not checked, since a tunnel may change it.
        """
        with contextlib.suppress(ValueError):
            return ipaddress.ip_address(host.strip("[]")).is_loopback or not self.is_loopback
        own = socket.gethostname()
        names = () if self.is_loopback else (own, f"{own}.local")
        return host.lower() in (name.lower() for name in ("localhost", self.host, *names))


def listen(text: str) -> Listener:
    """`text` is `[ADDRESS:]PORT`, or empty for the usual port or any that is free."""
    if not text:
        with contextlib.suppress(InputError):
            return listen(str(USUAL_PORT))
        return listen("0")
    found = re.fullmatch(r"(?:(\[[^\]]+\]|[^:\[\]]+):)?([0-9]{1,5})", text.strip())
    if not found or int(found[2]) > 65535:
        raise InputError(f"--live {text} is no place to listen; {_FORMS}")
    host, port = (found[1] or _LOOPBACK).strip("[]"), int(found[2])
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        address = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)[0][4]
        return Listener(socket.create_server(address, family=family, backlog=128), host)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(
                f"--live {text}: another program uses port {port}; give another, or none"
            ) from None
        raise InputError(
            f"--live {text}: this machine cannot listen at {host}; `ip address` lists its own, "
            "and 0.0.0.0 means them all"
        ) from None
