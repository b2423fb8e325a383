"""Containment: the whole testbed lives in private network, PID and mount namespaces.

    launcher ── this process ── init (PID 1 inside) ── agent ── shells and daemons

Init does nothing but watch. When the launcher hangs up or dies, even by SIGKILL, init exits, and
the kernel ends every process inside and removes every interface and mount. Nothing is cleaned up
by name, and nothing was made on the host that would need it.
"""

from __future__ import annotations

import os
import resource
import select
import signal
import sys
import traceback
from pathlib import Path
from typing import NoReturn

from emulation.sandbox import linux, priority
from emulation.sandbox.agent import serve

RUN_DIR = Path("/run/istn")
_NICE = -10
_MAX_OPEN_FILES = 65536


def _prepare() -> None:
    linux.mount("none", "/", flags=linux.MS_REC | linux.MS_PRIVATE)
    linux.mount("proc", "/proc", "proc")
    linux.mount("tmpfs", "/run", "tmpfs", options="mode=755")
    os.umask(0o022)
    RUN_DIR.mkdir()
    limit = min(resource.getrlimit(resource.RLIMIT_NOFILE)[1], _MAX_OPEN_FILES)
    resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit))
    # Other work on the machine should not show up as latency.
    priority.set_nice(0, _NICE)
    priority.set_session_nice(_NICE)


def _init(channel: int, launcher: int) -> NoReturn:
    linux.signal_on_parent_death(signal.SIGKILL)
    host_proc = os.open("/proc", os.O_RDONLY)
    _prepare()
    agent = os.fork()
    if agent == 0:
        host_pid = int(os.readlink("self", dir_fd=host_proc))
        os.close(host_proc)
        os.close(launcher)
        serve(channel, host_pid)
        os._exit(0)
    watch = select.poll()
    watch.register(channel, select.POLLRDHUP)
    watch.register(launcher, select.POLLIN)
    watch.register(linux.pidfd_open(agent), select.POLLIN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # Orphans become ours; this reaps them.
    watch.poll()
    os._exit(0)


def main() -> None:
    """Arguments: the descriptor of the launcher's socket, and a pidfd of the launcher."""
    channel, launcher = map(int, sys.argv[1:3])
    os.set_inheritable(channel, False)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    try:
        linux.unshare(
            linux.CLONE_NEWNS
            | linux.CLONE_NEWNET
            | linux.CLONE_NEWPID
            | linux.CLONE_NEWIPC
            | linux.CLONE_NEWUTS
        )
        init = os.fork()
        if init == 0:
            _init(channel, launcher)
        os.close(channel)
        os.waitpid(init, 0)
    except OSError as error:
        print(f"cannot make the testbed's namespaces: {error.strerror}", file=sys.stderr)
    except Exception:
        traceback.print_exc()
    os._exit(0)
