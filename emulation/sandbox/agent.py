"""The process inside the sandbox. It makes its state, then runs the jobs that the launcher sends.

A job is a function, which gets that state first. Each has a thread, so jobs may overlap. Each item
of a generator is sent as it comes. Nothing here ever waits for the launcher to read.
"""

from __future__ import annotations

import contextlib
import inspect
import os
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from emulation.errors import TestbedError
from emulation.sandbox.processes import Logs
from topologies.errors import IstnError


class Job(NamedTuple):
    number: int
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    in_main: bool = False
    """Only the main thread gets signals."""


class Cancelled(IstnError):
    """The launcher no longer wants the job."""


_outbox: queue.SimpleQueue[tuple[int | None, str, Any]] = queue.SimpleQueue()
_cancelled: set[int] = set()
_this = threading.local()


def announce(news: object) -> None:
    """Tell the launcher's listeners, from any thread."""
    _outbox.put((None, "item", news))


def sender() -> Callable[[object], None]:
    """What it is given, in any thread, is sent as if this job had yielded it."""
    job = _this.job
    return lambda item: _outbox.put((job, "item", item))


def raise_if_cancelled() -> None:
    """It raises only once, so that the job can tidy up."""
    if (job := getattr(_this, "job", None)) in _cancelled:
        _cancelled.discard(job)
        raise Cancelled("interrupted")


def explained(error: Exception, logs: Logs) -> IstnError:
    """Call it while `error` is being handled."""
    if isinstance(error, IstnError):
        return error
    with contextlib.suppress(OSError), logs.open("orchestrator.log") as log:
        log.write(traceback.format_exc().encode())
    where = logs.folder / "orchestrator.log"
    return TestbedError(f"the orchestrator failed: {error!r}; details are in {where}")


def serve(descriptor: int, host_pid: int) -> None:
    sys.setswitchinterval(0.001)  # Keeps the thread that paces data streams on time.
    channel = Connection(descriptor)
    try:
        channel.send(host_pid)
        make_state, log_folder = channel.recv()
    except (EOFError, ConnectionError):
        return
    run = partial(_run, make_state(), Logs(log_folder))
    for_main: queue.SimpleQueue[Job] = queue.SimpleQueue()

    def receive() -> None:
        job = channel.recv()
        if not isinstance(job, Job):
            _cancelled.add(job)
        elif job.in_main:
            for_main.put(job)
        else:
            threading.Thread(target=run, args=[job], daemon=True).start()

    for step in (receive, lambda: channel.send(_outbox.get())):
        threading.Thread(target=_until_hung_up, args=[step], daemon=True).start()
    while True:
        run(for_main.get())


def _until_hung_up(step: Callable[[], None]) -> None:
    try:
        while True:
            step()
    except (EOFError, ConnectionError):
        pass
    except Exception:
        traceback.print_exc()
    os._exit(0)


def _run(state: object, logs: Logs, job: Job) -> None:
    _this.job = job.number
    try:
        result = job.function(state, *job.arguments)
        if inspect.isgenerator(result):
            for item in result:
                _outbox.put((job.number, "item", item))
            result = None
        _outbox.put((job.number, "result", result))
    except Exception as error:
        _outbox.put((job.number, "error", explained(error, logs)))
    _cancelled.discard(job.number)
