"""The orchestrator inside the sandbox. It makes its state, then runs what the launcher sends.

A request is (function, arguments), and the function gets that state first. Each item of a
generator is sent as it comes, so that the launcher keeps what was measured before a failure.
"""

from __future__ import annotations

import inspect
import sys
import traceback
from multiprocessing.connection import Connection
from typing import Any

from emulation.errors import TestbedError
from emulation.sandbox.processes import Logs
from topologies.errors import IstnError


def serve(descriptor: int, host_pid: int) -> None:
    sys.setswitchinterval(0.001)  # Keeps the thread that paces data streams on time.
    channel = Connection(descriptor)
    try:
        channel.send(("result", host_pid))
        make_state, log_folder = channel.recv()
        state, logs = make_state(), Logs(log_folder)
        while True:
            function, arguments = channel.recv()
            channel.send(_run(channel, logs, state, function, arguments))
    except (EOFError, ConnectionError):
        return


def _run(
    channel: Connection, logs: Logs, state: Any, function: Any, arguments: Any
) -> tuple[str, Any]:
    try:
        result = function(state, *arguments)
        if not inspect.isgenerator(result):
            return "result", result
        for item in result:
            channel.send(("item", item))
        return "result", None
    except IstnError as error:
        return "error", error
    except Exception as error:
        with logs.open("orchestrator.log") as log:
            log.write(traceback.format_exc().encode())
        where = logs.folder / "orchestrator.log"
        return "error", TestbedError(f"the orchestrator failed: {error!r}; details are in {where}")
