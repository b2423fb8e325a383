"""Worker processes on this machine.

The usual pools return nothing until a whole batch is done, and fail as a whole when a worker dies.
Here each row comes back at once, so a kill loses none, and a crash costs only the row that crashed.
"""

from __future__ import annotations

import contextlib
import itertools
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait

import cloudpickle
from joblib import cpu_count
from joblib.externals.loky.backend.process import LokyProcess

from istn.display.progress import solver_silenced
from istn.studies.sweep.grid import Task
from istn.studies.sweep.work import Outcome, Study
from placement.own.function import OwnAlgorithm
from topologies.errors import InputError, IstnError

# Each worker has one core. A numerical library's threads would only fight the other workers.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A worker that is inside a long call to C may not notice that it should end.
_TO_END_S = 0.5


def on_this_machine(
    study: Study, tasks: Iterable[Task], count: int, *, jobs: int | None = None
) -> Generator[Outcome, None, None]:
    """An `Engine` with `jobs` workers, or one for each core. A testbed runs alone."""
    workers = 1 if study.measure else jobs or cpu_count()
    batches = study.batches(tasks, count, workers)
    own = (each for each in study.algorithms.values() if isinstance(each, OwnAlgorithm))
    if jobs == 1 and any(each.directly for each in own):
        # In the caller's process, where its debugger and its variables are.
        yield from study.work(itertools.chain.from_iterable(batches))
        return
    with contextlib.closing(_Pool(pickled(study), batches)) as pool:
        yield from pool.outcomes(workers)


def pickled(study: object) -> bytes:
    try:
        return cloudpickle.dumps(study)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"an algorithm cannot be sent to another process ({error}); give it as a file, "
            "or use jobs=1"
        ) from None


class _Worker:
    def __init__(self) -> None:
        self.pipe, theirs = Pipe()
        # Unlike the standard library's, this process does not run the caller's script again.
        self.process = LokyProcess(target=_serve, args=(theirs,), env=_ONE_THREAD)
        self.process.start()
        theirs.close()
        self.tasks: deque[Task] = deque()
        self.is_ready = False

    def stop(self) -> None:
        """Once its pipe is closed it ends itself, and any processes of the algorithm's."""
        self.pipe.close()
        deadline = time.monotonic() + _TO_END_S
        while self.process.is_alive() and time.monotonic() < deadline:
            time.sleep(0.005)
        with contextlib.suppress(ProcessLookupError):
            if self.process.is_alive():
                self.process.terminate()
        self.process.join()


class _Pool:
    def __init__(self, study: bytes, batches: Iterator[list[Task]]) -> None:
        self._study, self._batches = study, batches
        self._workers: dict[object, _Worker] = {}

    def outcomes(self, size: int) -> Iterator[Outcome]:
        for batch in itertools.islice(self._batches, size):
            self._start(batch)
        while busy := [worker.pipe for worker in self._workers.values() if worker.tasks]:
            for pipe in wait(busy):
                worker = self._workers[pipe]
                try:
                    outcome = self._hear(worker)
                except (EOFError, OSError):
                    outcome = self._replace(worker)
                if outcome:
                    yield outcome

    def _start(self, batch: Iterable[Task]) -> None:
        worker = _Worker()
        worker.tasks.extend(batch)
        self._workers[worker.pipe] = worker

    def _hear(self, worker: _Worker) -> Outcome | None:
        message = worker.pipe.recv()
        if message == "started":  # Sent only now, so that the workers start side by side.
            worker.pipe.send_bytes(self._study)
        elif message == "ready":
            worker.is_ready = True
            worker.pipe.send(list(worker.tasks))
        else:
            worker.tasks.popleft()
            if not worker.tasks and (batch := next(self._batches, None)):
                worker.tasks.extend(batch)
                with contextlib.suppress(OSError):  # Its death is noticed at the next reading.
                    worker.pipe.send(batch)
            return message
        return None

    def _replace(self, worker: _Worker) -> Outcome:
        """Blame the task that a dead worker was on, and give the rest to a new one."""
        del self._workers[worker.pipe]
        worker.process.join()
        worker.stop()
        if not worker.is_ready:
            raise IstnError("a worker process did not start; any error of its own is above")
        task, code = worker.tasks.popleft(), worker.process.exitcode
        if code == -signal.SIGTERM:  # As when the machine shuts down: no fault of the task's.
            raise KeyboardInterrupt
        if batch := list(worker.tasks) or next(self._batches, []):
            self._start(batch)
        return failure(task, code)

    def close(self) -> None:
        for worker in self._workers.values():
            worker.pipe.close()  # So that they end side by side.
        for worker in self._workers.values():
            worker.stop()


def failure(task: Task, exit_code: int) -> Outcome:
    """The row of a task whose process died."""
    how = f"was killed by signal {-exit_code}"
    if exit_code >= 0:
        how = f"ended with status {exit_code}"
    return Outcome(task, {"status": f"the process that ran {task.algorithm} {how}"})


def _serve(pipe: Connection) -> None:
    # The terminal sends these to every process. The parent decides what they mean.
    for name in ("SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    batches: queue.SimpleQueue[list[Task]] = queue.SimpleQueue()

    def listen() -> None:
        """Also ends this process, in the middle of any search, once the parent is gone."""
        with contextlib.suppress(EOFError, OSError):
            while True:
                batches.put(pipe.recv())
        for child in multiprocessing.active_children():
            child.terminate()
        os._exit(0)

    # An algorithm starts processes as it would in a plain script, and not in loky's way.
    multiprocessing.set_start_method(None, force=True)
    if sys.platform != "win32":
        # A forked process that kept the pipe open would hide this one's death from the parent.
        os.register_at_fork(after_in_child=pipe.close)
    with solver_silenced(), contextlib.suppress(EOFError, ConnectionError):
        pipe.send("started")
        study: Study = pickle.loads(pipe.recv_bytes())
        threading.Thread(target=listen, daemon=True).start()
        pipe.send("ready")
        while True:
            for outcome in study.work(batches.get()):
                pipe.send(outcome)
