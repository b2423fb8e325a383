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


@contextlib.contextmanager
def cluster(folder):
    """Yield the scheduler's address and the two workers' processes."""
    from distributed import Client

    folder.mkdir()
    file = folder / "scheduler.json"
    # Even without a dashboard Dask serves HTTP, and by default on every interface.
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    how = {"cwd": folder, "stderr": subprocess.DEVNULL, "env": os.environ | {"TMPDIR": str(folder)}}
    with contextlib.ExitStack() as stack:
        scheduler = "distributed.cli.dask_scheduler", "--port", 0
        stack.enter_context(started(*scheduler, "--scheduler-file", file, *local, **how))
        worker = "distributed.cli.dask_worker", "--no-nanny", "--nthreads", 1
        workers = [
            stack.enter_context(started(*worker, "--scheduler-file", file, *local, **how))
            for _ in range(2)
        ]
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers
