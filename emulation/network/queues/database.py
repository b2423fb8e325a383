"""A live copy of those rows of a switch's database that bear on queues (RFC 7047, `monitor`)."""

from __future__ import annotations

import contextlib
import json
import socket
from pathlib import Path
from typing import Any

Tables = dict[str, dict[str, dict[str, Any]]]
"""By table, UUID and column. A map is a `dict`, a set is a `list`, and a reference is a UUID."""

_COLUMNS = {
    "Port": ["name", "qos"],
    "Interface": ["name", "ingress_policing_rate"],
    "QoS": ["type", "queues", "other_config", "external_ids"],
    "Queue": ["dscp", "other_config"],
    "Mirror": ["name", "select_dst_port"],
}
_SETS = ("qos", "dscp", "select_dst_port")
"""The protocol writes a set of one as that one alone."""


def _plain(value: Any) -> Any:
    match value:
        case ["map", pairs]:
            return {key: _plain(each) for key, each in pairs}
        case ["set", members]:
            return list(map(_plain, members))
        case ["uuid", uuid]:
            return uuid
    return value


def _cell(column: str, value: Any) -> Any:
    value = _plain(value)
    return [value] if column in _SETS and not isinstance(value, list) else value


class Replica:
    def __init__(self, path: Path) -> None:
        self.tables: Tables = {table: {} for table in _COLUMNS}
        self.ended = False
        self._unread = b""
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(str(path))
        wanted = {table: {"columns": columns} for table, columns in _COLUMNS.items()}
        request = {"id": 0, "method": "monitor", "params": ["Open_vSwitch", None, wanted]}
        self.socket.sendall(json.dumps(request).encode())
        self.socket.setblocking(False)

    def catch_up(self) -> None:
        with contextlib.suppress(BlockingIOError):
            with contextlib.suppress(ConnectionError):
                while more := self.socket.recv(1 << 16):
                    self._unread += more
            self.ended = True
        text = self._unread.decode(errors="surrogateescape")
        with contextlib.suppress(json.JSONDecodeError):  # The rest has yet to come.
            while text := text.lstrip():
                message, end = json.JSONDecoder().raw_decode(text)
                text = text[end:]
                is_update = message.get("method") == "update"
                self._apply(message["params"][1] if is_update else message.get("result") or {})
        self._unread = text.encode(errors="surrogateescape")

    def _apply(self, updates: dict[str, Any]) -> None:
        for table, rows in updates.items():
            for uuid, row in rows.items():
                if "new" in row:
                    self.tables[table][uuid] = {c: _cell(c, v) for c, v in row["new"].items()}
                else:
                    del self.tables[table][uuid]
