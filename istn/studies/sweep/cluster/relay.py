"""What a Dask worker runs: it hands batches to processes that belong to one sweep.

This file is sent as text and run afresh at each call, so it imports nothing of ours. The processes
are not `multiprocessing`'s, which Dask's workers may not start and whose children may start none.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from typing import Any

# A sweep that was killed cannot end its processes. One that is only slow gets new ones.
_IDLE_S = 10
_LOOK_EVERY_S = 0.5
_runners: dict[_Runner, str] = vars(sys).setdefault("istn_runners", {})
_lock: threading.Lock = vars(sys).setdefault("istn_runners_lock", threading.Lock())


class _Runner:
    def __init__(self, program: str) -> None:
        self.folder = tempfile.mkdtemp(prefix="istn-sweep-")
        self.idle: threading.Timer | None = None
        script = os.path.join(self.folder, "istn_runner.py")
        with open(script, "w", encoding="utf-8") as file:
            file.write(program)
        one_thread = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
        self.process: Any = subprocess.Popen(
            [sys.executable, script, *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**one_thread, **os.environ},
            start_new_session=True,
        )

    def send(self, message: object) -> None:
        pickle.dump(message, self.process.stdin)
        self.process.stdin.flush()

    def hear(self) -> Any:
        return pickle.load(self.process.stdout)

    def lack(self, needs: dict[str, Any]) -> str | None:
        try:
            self.send(needs)
            return self.hear()
        except (EOFError, OSError, pickle.UnpicklingError):
            return f"{sys.executable} did not start there; the worker's own output says why"

    def kill(self) -> None:
        """With the processes that the algorithm started. Until `end`, the id stays this one's."""
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                self.process.kill()
            else:
                os.kill(self.process.pid, signal.SIGKILL)
                # multiprocessing's resource tracker survives this, and clears up /dev/shm.
                os.killpg(self.process.pid, signal.SIGTERM)

    def end(self) -> int:
        with _lock:
            _runners.pop(self, None)
        self.kill()
        for pipe in self.process.stdin, self.process.stdout:
            with contextlib.suppress(OSError):
                pipe.close()
        exit_code = self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)
        return exit_code

    def rest(self) -> None:
        with _lock:
            self.idle = threading.Timer(_IDLE_S, self.end_if_idle)
            self.idle.daemon = True
            self.idle.start()

    def claim(self) -> bool:
        """Whether it was idle. If so, it is now the caller's alone."""
        with _lock:
            idle, self.idle = self.idle, None
        if idle:
            idle.cancel()
        return idle is not None

    def end_if_idle(self) -> None:
        if self.claim():
            self.end()


def check(program: str, needs: dict[str, Any]) -> str | None:
    """Why this worker cannot do a sweep that has these `needs`."""
    runner = _Runner(program)
    try:
        return runner.lack(needs)
    finally:
        runner.end()


@contextlib.contextmanager
def _killed_if_cancelled(runner: _Runner) -> Iterator[None]:
    """Dask cancels the tasks of a client that is gone, but only marks one that is running."""
    from distributed import get_worker

    worker, over = get_worker(), threading.Event()
    task = worker.state.tasks[worker.get_current_task()]

    def watch() -> None:
        while not over.wait(_LOOK_EVERY_S):
            with _lock:
                if task.state == "cancelled" and runner in _runners:
                    runner.kill()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()


def work(
    sweep: str, program: str, needs: dict[str, Any], parcel: bytes, batch: bytes
) -> dict[str, Any]:
    """The `rows` of `batch`; fewer, with an `exit_code`, if the process died; or else a `lack`."""
    rows: list[bytes] = []
    runner = next((r for r, its in _runners.copy().items() if its == sweep and r.claim()), None)
    try:
        if not runner:
            runner = _Runner(program)
            _runners[runner] = sweep
            # Every process is checked, so a worker that joins or is changed later is too.
            if lack := runner.lack(needs):
                from distributed import get_worker

                runner.end()
                return {"lack": lack, "address": get_worker().address}
            runner.send(parcel)
        with _killed_if_cancelled(runner):
            runner.send(batch)
            for row in iter(runner.hear, None):
                rows.append(row)
    except (EOFError, OSError, pickle.UnpicklingError):
        if not runner:
            raise
        return {"rows": rows, "exit_code": runner.end()}
    runner.rest()
    return {"rows": rows}


def finish(sweep: str) -> None:
    for runner, its in _runners.copy().items():
        if its == sweep:
            runner.end_if_idle()
            with _lock:
                if runner in _runners:  # It is at work, and its thread will clear up.
                    runner.kill()


def listening() -> list[tuple[str, int]]:
    """The addresses and ports on which this process accepts connections, as the kernel has them."""
    import psutil  # Dask requires it.

    process = psutil.Process()
    sockets = getattr(process, "net_connections", None) or process.connections  # Before psutil 6.
    return [tuple(each.laddr) for each in sockets("tcp") if each.status == psutil.CONN_LISTEN]
