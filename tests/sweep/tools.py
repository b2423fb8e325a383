"""Reading a sweep's files, and a real Dask cluster on loopback."""

import contextlib
import csv
import json
import os
import subprocess
import sys
import time

from tests.ring import ROOT

GREEDY = ROOT / "examples/algorithms/greedy.py"


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def untimed(path):
    return [row | {"solve_ms": None} for row in rows(path)]


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@contextlib.contextmanager
def started(*words, **how):
    with subprocess.Popen([sys.executable, "-m", *map(str, words)], **how) as process:
        try:
            yield process
        finally:
            process.kill()


# Even without a dashboard Dask serves HTTP, and by default on every interface.
_LOCAL = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def _dask(program, folder, *flags, **env):
    words = f"distributed.cli.dask_{program}", "--scheduler-file", folder / "scheduler.json"
    env = os.environ | {"TMPDIR": str(folder)} | env
    return started(*words, *_LOCAL, *flags, cwd=folder, stderr=subprocess.DEVNULL, env=env)


def worker(folder, nanny=False, **env):
    """One more for the cluster in `folder`. A nanny's worker ends when the nanny does."""
    return _dask("worker", folder, "--nthreads", 1, "--nanny" if nanny else "--no-nanny", **env)


@contextlib.contextmanager
def cluster(folder, workers=2, **how):
    """Yield the scheduler's address and the workers' processes."""
    from distributed import Client

    folder.mkdir(exist_ok=True)
    file = folder / "scheduler.json"
    with contextlib.ExitStack() as stack:
        stack.enter_context(_dask("scheduler", folder, "--port", 0))
        processes = [stack.enter_context(worker(folder, **how)) for _ in range(workers)]
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            until(lambda: len(client.nthreads()) == workers)
        yield address, processes
