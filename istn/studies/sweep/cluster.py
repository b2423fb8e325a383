"""Workers on a Dask cluster. Dask itself gives a lost worker's batches to the others."""

from __future__ import annotations

import atexit
import contextlib
import functools
import itertools
import pickle
import shutil
import sys
import tempfile
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import replace
from pathlib import Path

import cloudpickle
from distributed import Client, Future, KilledWorker, as_completed

from istn.display.terminal import warn
from istn.setup.machine import require_machine
from istn.studies.sweep import shipping
from istn.studies.sweep.deployment import Deployment
from istn.studies.sweep.grid import Task
from istn.studies.sweep.pool import pickled
from istn.studies.sweep.work import Engine, Outcome, Study
from istn.versions import own_version
from placement.own.function import OwnAlgorithm
from topologies.errors import InputError, IstnError

_CONNECT_S = 10
_BATCHES_FOR_EACH_THREAD = 2


@contextlib.contextmanager
def connected(address: str, deployment: Deployment | None) -> Iterator[Engine]:
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); give the address that "
            "`dask scheduler` prints, such as tcp://10.0.0.5:8786"
        ) from None
    with client:
        _check_workers(client, deploys=deployment is not None)
        yield functools.partial(_outcomes, client)


def _check_workers(client: Client, *, deploys: bool) -> None:
    """A worker that cannot do the work would fail row after row, faster than the others succeed."""
    version = own_version()

    def lack() -> str | None:  # Sent whole, so it also runs where istn is missing.
        try:
            from istn.studies.sweep.cluster import worker_lack
        except ImportError as error:
            return f"{error}; install istn-testbed {version} in the worker's Python"
        return worker_lack(version, deploys)

    lacks = client.run(lack)
    if found := [f"the worker at {address}: {text}" for address, text in lacks.items() if text]:
        raise InputError("\n".join(found))
    if not lacks:
        warn("the cluster has no worker yet; waiting for one")


def worker_lack(version: str, deploys: bool) -> str | None:
    if own_version() != version:
        return f"it has istn-testbed {own_version()}; install {version} there"
    try:
        if deploys:
            require_machine()
    except InputError as error:
        return str(error)
    return None


def _outcomes(
    client: Client, study: Study, tasks: Iterable[Task], count: int
) -> Generator[Outcome, None, None]:
    def threads() -> int:
        return max(1, sum(client.nthreads().values()))

    # A task, not scattered data: the scheduler can make it again if its only holder is lost.
    parcel = client.submit(bytes, _parcel(study), pure=False)
    batches = study.batches(tasks, count, threads())
    sent: dict[Future, list[Task]] = {}
    arrivals = as_completed(loop=client.loop)

    def send(some: Iterable[list[Task]]) -> None:
        for batch in some:
            future = client.submit(work_on, parcel, batch, pure=False)
            sent[future] = batch
            arrivals.add(future)

    def fill_up() -> None:
        """Only a few batches are out at a time, so neither side's memory grows with the sweep."""
        send(itertools.islice(batches, max(0, _BATCHES_FOR_EACH_THREAD * threads() - len(sent))))

    try:
        fill_up()
        for future in arrivals:
            batch = sent.pop(future)
            try:
                outcomes, files = future.result()
            except KilledWorker:
                outcomes, files = [], {}
                if len(batch) > 1:  # Find the row that is to blame.
                    send([task] for task in batch)
                else:
                    status = f"every worker that ran {batch[0].algorithm} died"
                    outcomes = [Outcome(batch[0], {"status": status})]
            if isinstance(study.measure, Deployment):
                shipping.keep_runs(outcomes, files, study.measure.folder)
            yield from outcomes
            fill_up()
    except IstnError:
        raise
    except (Exception, CancelledError) as error:
        raise IstnError(
            f"the cluster failed ({type(error).__name__}: {error}); the rows that are done are "
            "kept, and --resume does the rest"
        ) from error


def _parcel(study: Study) -> bytes:
    """A function that was handed over travels whole, unless it is from an installed package."""
    own = (each for each in study.algorithms.values() if isinstance(each, OwnAlgorithm))
    names = {getattr(each.load(), "__module__", "") for each in own if each.directly}
    names -= cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for module in filter(None, map(sys.modules.get, names)):
            path = getattr(module, "__file__", None)
            if path and not path.startswith((sys.prefix, sys.base_prefix)):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return pickled(shipping.packed(study))


@functools.lru_cache(maxsize=1)
def _opened(parcel: bytes) -> Study:
    study, files = pickle.loads(parcel)
    if not files:
        return study
    folder = Path(tempfile.mkdtemp(prefix="istn-sweep-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return shipping.unpacked(study, files, folder)


def work_on(parcel: bytes, batch: list[Task]) -> tuple[list[Outcome], shipping.Files]:
    """What a worker runs: the outcomes, and the files of their runs."""
    study = _opened(parcel)
    if not isinstance(study.measure, Deployment):
        return list(study.work(batch)), {}
    with tempfile.TemporaryDirectory(prefix="istn-runs-") as name:
        study = replace(study, measure=replace(study.measure, folder=Path(name)))
        return list(study.work(batch)), shipping.files_in(Path(name))
