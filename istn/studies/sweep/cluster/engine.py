"""The sweep's side of a Dask cluster. Dask itself gives a lost worker's batches to the others."""

from __future__ import annotations

import asyncio
import contextlib
import inspect
import itertools
import pickle
import time
import uuid
from collections import Counter
from collections.abc import Collection, Generator, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, Future, KilledWorker, as_completed

from istn.display.terminal import warn
from istn.studies.sweep.belongings import MOST_DATA_BYTES
from istn.studies.sweep.cluster import exposure, relay, runner, shipping
from istn.studies.sweep.deployment import Deployment
from istn.studies.sweep.grid import Grid, Task
from istn.studies.sweep.pool import failure
from istn.studies.sweep.work import Engine, Outcome, Study
from placement.own.folder import OURS
from topologies.errors import InputError, IstnError

_CONNECT_S = 8
_WAIT_IN_SILENCE_S = 3
_BATCHES_FOR_EACH_THREAD = 2
# As Dask allows a task: its process may have died with its machine, or for another's memory.
_DEATHS_FOR_EACH_ROW = 3
# `eval` runs this. Unlike a function of ours, it needs no istn on the scheduler, and a worker with
# another Python can run it to say so.
_CALL = "(lambda names: exec(source, names) or names[function](*arguments))({'__name__': 'relay'})"


@contextlib.contextmanager
def connected(address: str, grid: Grid, deployment: Deployment | None) -> Iterator[Engine]:
    with _client(address) as client:
        cluster = _Cluster(client, grid, deployment)
        if not cluster.meet_workers():
            warn("the cluster has no worker yet; waiting for one")
        yield cluster.outcomes


class _Client(Client):
    async def _start(self, *args: Any, **kwargs: Any) -> Any:
        """Dask's own timeout leaves out the greeting, which a web server never answers."""
        try:
            return await asyncio.wait_for(super()._start(*args, **kwargs), 1.25 * _CONNECT_S)
        except asyncio.TimeoutError:
            raise OSError("something listens there, but no scheduler answers") from None


def _client(address: str) -> Client:
    # A client that failed to start must be closed, or it holds up the exit with a traceback.
    client = _Client.__new__(_Client)
    try:
        Client.__init__(client, address, timeout=_CONNECT_S, set_as_default=False)
    except Exception as error:  # Another program's answer can make Dask raise anything.
        with contextlib.suppress(Exception):
            client.close()
        fix = (
            'give the address that `dask scheduler` prints after "Scheduler at", such as '
            "tcp://10.0.0.5:8786, and not the dashboard's (usually port 8787) or a worker's"
        )
        if address.startswith("tls://"):
            fix = (
                "check that the port is not the dashboard's, and that "
                "DASK_DISTRIBUTED__COMM__TLS__CA_FILE and "
                "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT name the cluster's certificate"
            )
        raise InputError(f"cannot reach a Dask scheduler at {address} ({error}); {fix}") from None
    return client


def _refuse(lacks: Mapping[str, str | None], then: str = "") -> None:
    """A worker that cannot do the work would fail row after row, faster than the others succeed."""
    if found := [f"the worker at {address}: {text}" for address, text in lacks.items() if text]:
        raise InputError("\n".join(found) + then)


class _Cluster:
    """One sweep's use of a cluster."""

    def __init__(self, client: Client, grid: Grid, deployment: Deployment | None) -> None:
        self._client, self._sweep = client, uuid.uuid4().hex
        self._relay, self._runner = inspect.getsource(relay), inspect.getsource(runner)
        self._belongings = shipping.belongings_of(grid, deployment)
        for path in sorted(self._belongings.too_large):
            warn(
                f"{path} is not sent to the workers: it has too many files, or the data would "
                f"exceed {MOST_DATA_BYTES // 10**6} MB. If your code reads it, put it on every "
                "worker and give its absolute path."
            )
        packages = shipping.installed_code(grid.algorithms.values(), self._belongings)
        self._needs = {
            "python": runner.python_version(),
            "ours": list(OURS),
            "digests": {package: runner.source_digest(package) for package in packages},
            "deploys": deployment is not None,
        }
        self._met: set[str] = set()
        self._deaths: Counter[Task] = Counter()

    def _call(self, function: str, *arguments: object) -> tuple[Any, ...]:
        """What to hand to Dask, for it to call a function of the relay."""
        names = {"source": self._relay, "function": function, "arguments": list(arguments)}
        return eval, _CALL, names

    def meet_workers(self) -> int:
        """Check the workers that are here before any work, and count their threads."""
        _refuse(self._client.run(*self._call("check", self._runner, self._needs)))
        return self._threads()

    def _threads(self) -> int:
        threads = self._client.nthreads()
        if new := sorted(threads.keys() - self._met):
            self._met.update(new)
            self._warn_of_open_ports(new)
        return sum(threads.values())

    def _warn_of_open_ports(self, workers: list[str]) -> None:
        client, ask = self._client, self._call("listening")
        sockets: dict[str, list[exposure.Socket]] = {address: [] for address in workers}
        # A nanny, which restarts its worker, runs code on request too. Not every worker has one.
        for address, nanny in itertools.product(workers, (False, True)):
            with contextlib.suppress(Exception):  # It may have left already.
                for found in client.run(*ask, workers=[address], nanny=nanny).values():
                    sockets[address] += found
        port = client.scheduler_info()["address"].rpartition(":")[2]
        scheduler = [each for each in client.run_on_scheduler(*ask) if str(each[1]) == port]
        if text := exposure.warning(scheduler, sockets):
            warn(text)

    def outcomes(
        self, study: Study, tasks: Iterable[Task], count: int
    ) -> Generator[Outcome, None, None]:
        packed = pickle.dumps(shipping.packed(study, self._belongings))
        try:
            yield from self._worked_out(study, packed, tasks, count)
        except IstnError:
            raise
        except (Exception, CancelledError) as error:
            raise IstnError(
                f"the cluster failed ({type(error).__name__}: {error}); the rows that are done are "
                "kept, and --resume does the rest"
            ) from error

    def _worked_out(
        self, study: Study, packed: bytes, tasks: Iterable[Task], count: int
    ) -> Iterator[Outcome]:
        client = self._client
        # A task, not scattered data: the scheduler can make it again if its only holder is lost.
        parcel = client.submit(bytes, packed, pure=False)
        batches = study.batches(tasks, count, max(1, self._threads()))
        sent: dict[Future, list[Task]] = {}
        arrivals = as_completed(loop=client.loop)

        def send(some: Iterable[list[Task]]) -> None:
            for batch in some:
                work = self._sweep, self._runner, self._needs, parcel, pickle.dumps(batch)
                key = f"istn-sweep-{uuid.uuid4().hex}"
                future = client.submit(*self._call("work", *work), key=key)
                sent[future] = batch
                arrivals.add(future)

        def fill_up() -> None:
            """Only a few batches are out at a time, so no side's memory grows with the sweep."""
            room = _BATCHES_FOR_EACH_THREAD * max(1, self._threads()) - len(sent)
            send(itertools.islice(batches, max(0, room)))

        try:
            fill_up()
            self._tell_if_kept_waiting(sent)
            for future in arrivals:
                outcomes, again = self._arrived(future, sent.pop(future), study)
                send(again)
                yield from outcomes
                fill_up()
        finally:
            with contextlib.suppress(Exception):  # Processes that are not told end by themselves.
                if client.status == "running":
                    client.cancel(list(sent))
                    client.run(*self._call("finish", self._sweep), on_error="ignore")

    def _tell_if_kept_waiting(self, sent: Collection[Future]) -> None:
        deadline = time.monotonic() + _WAIT_IN_SILENCE_S
        while time.monotonic() < deadline:
            if any(future.done() for future in sent):
                return
            time.sleep(0.02)
        with contextlib.suppress(OSError):  # A worker may have left.
            # Unlike the scheduler's lists, this has the tasks that run on after their client left.
            running = {key for keys in self._client.call_stack().values() for key in keys}
            if running and not any(future.key in running or future.done() for future in sent):
                warn("the cluster's workers are busy with other work; waiting for a free one")

    def _arrived(
        self, future: Future, batch: list[Task], study: Study
    ) -> tuple[list[Outcome], list[list[Task]]]:
        """The outcomes of `batch`, and the batches of its rows that must be tried again."""
        try:
            reply = future.result()
        except KilledWorker:
            if len(batch) > 1:  # Find the row that is to blame.
                return [], [[task] for task in batch]
            status = f"every worker that ran {batch[0].algorithm} died"
            return [Outcome(batch[0], {"status": status})], []
        if "lack" in reply:
            then = "\nThe rows that are done are kept, and --resume does the rest."
            _refuse({reply["address"]: reply["lack"]}, then)
        outcomes: list[Outcome] = []
        files: dict[str, bytes] = {}
        for row in map(pickle.loads, reply["rows"]):
            if isinstance(row, InputError):
                raise row
            outcomes.append(row[0])
            files |= row[1]
        if isinstance(study.measure, Deployment):
            shipping.keep_runs(outcomes, files, study.measure.folder)
        if left := batch[len(outcomes) :]:
            self._deaths[left[0]] += 1
            if self._deaths[left[0]] == _DEATHS_FOR_EACH_ROW:
                outcomes.append(failure(left.pop(0), reply["exit_code"]))
        return outcomes, [left] if left else []
