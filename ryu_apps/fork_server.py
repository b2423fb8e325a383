"""Imports the framework once, and forks a controller on each request.

Importing costs ten times as much as the rest of a controller's start. A request, on standard input,
is a configuration's path with two descriptors: the site's network namespace, and the log.
"""

from __future__ import annotations

import contextlib
import ctypes
import gc
import importlib
import os
import socket
import sys
from pathlib import Path

from ryu_apps import framework
from ryu_apps.controller import run

_CLONE_NEWNET = 0x40000000


def _become_controller(config: bytes, namespace: int, log: int) -> None:
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(log, 1)
    os.dup2(log, 2)
    if ctypes.CDLL(None, use_errno=True).setns(namespace, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "cannot enter the site's network namespace")
    run(Path(os.fsdecode(config)))


def main() -> None:
    gc.disable()  # Collecting would take a fifth of the time that importing does.
    # Ryu is left to each controller, since eventlet's hub cannot be shared across a fork.
    if sys.argv[1] == "os-ken":
        framework.use("os-ken")
        for module in ("os_ken.controller.ofp_handler", "ryu_apps.rest"):
            importlib.import_module(module)
    requests = socket.socket(fileno=0)
    while True:
        config, descriptors, _, _ = socket.recv_fds(requests, 4096, 2)
        if not config:
            return
        # Only now, so that a controller that failed at once kept its number until it was read.
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        if not (pid := os.fork()):
            _become_controller(config, *descriptors)
        requests.send(str(pid).encode())
        for descriptor in descriptors:
            os.close(descriptor)
