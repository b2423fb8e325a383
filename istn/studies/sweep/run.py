"""One sweep from start to end: its folder, the missing rows, and the files made of them."""

from __future__ import annotations

import contextlib
import csv
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from istn.files import free_name, new_folder, replace_own, write_new
from istn.results.retry import holds_only_a_failure, latest_files, move_aside
from istn.setup.machine import require_machine
from istn.studies.sweep import columns
from istn.studies.sweep.deployment import RUNS, Deployment, corrected_figures
from istn.studies.sweep.grid import Grid, described
from istn.studies.sweep.manifest import (
    MANIFEST_FILE,
    Manifest,
    algorithm_digest,
    case_digests,
    read_manifest,
    require_same,
)
from istn.studies.sweep.pool import on_this_machine
from istn.studies.sweep.report import made_files
from istn.studies.sweep.summary import Summary
from istn.studies.sweep.table import TABLE_FILE, SweepTable
from istn.studies.sweep.used_files import used_files
from istn.studies.sweep.work import OK, Engine, MachineError, Outcome, Study
from istn.versions import software_versions
from placement.algorithms import Search
from placement.own.function import OwnAlgorithm
from topologies.errors import InputError, IstnError

ERRORS = "errors"
_TRACEBACKS_KEPT = 20


@dataclass(frozen=True, kw_only=True)
class SweepRequest:
    grid: Grid
    out: str | Path | None = None
    resume: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    time_limit_s: float = Search.time_limit_s
    deployment: Deployment | None = None
    metrics: Sequence[str] = ()
    command: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"--jobs must be 1 or more, not {self.jobs}")
        if self.jobs and self.scheduler:
            raise InputError("with --scheduler the cluster's workers do the work; leave out --jobs")
        if not self.time_limit_s > 0:
            raise InputError(f"the time limit must be above 0 s, not {self.time_limit_s:g}")
        if self.resume and self.out is None:
            raise InputError("--resume needs the sweep's folder; add --out DIR")
        if self.deployment:
            self.deployment.check(case.timers for case in self.grid.cases)
        elif timers := [name for case in self.grid.cases for name in case.timers]:
            raise InputError(f"{timers[0]} is for the testbed; add deploy=True, or leave it out")
        known = [name for name in columns.FIGURES if name in self.columns]
        for name in self.metrics:
            if name not in known:
                raise InputError(f"this sweep has no metric {name!r}; use {', '.join(known)}")

    @property
    def columns(self) -> tuple[str, ...]:
        return columns.PLACED + (columns.MEASURED if self.deployment else ())


@dataclass
class Watcher:
    """Whom a sweep tells: of its folder and rows done, each share of the rest, and new errors."""

    started: Callable[[Path, int], None] = lambda folder, done: None
    progress: Callable[[float], None] = lambda share: None
    error: Callable[[str], None] = lambda traceback: None


def run_sweep(request: SweepRequest, watcher: Watcher) -> tuple[Path, Summary]:
    """Work out the rows that are missing, and make the files. An interruption loses no row."""
    grid = request.grid
    with contextlib.ExitStack() as stack:
        engine = stack.enter_context(_engine(request))
        folder, old = _folder(request)
        stack.enter_context(_to_itself(folder))
        manifest = _manifest(request, folder, old.files if old else [])
        if not old:
            manifest.save(folder)
        try:
            table = SweepTable(folder, grid, request.columns)
        except OSError as error:
            raise InputError(f"cannot open {error.filename}: {error.strerror}") from None
        require_same(old or manifest, manifest, grid, table)
        manifest.save(folder)
        watcher.started(folder, table.rows_done)
        try:
            table.add_new_columns(partial(corrected_figures, folder))
            _fill(table, request, engine, watcher)
            summary = Summary(grid, table.in_order())
        except (OSError, MachineError) as error:
            raise IstnError(f"the sweep stopped: {error}; --resume carries on from here") from None
        _write_files(folder, manifest, made_files(summary, request.metrics, request.command))
    return folder, summary


@contextlib.contextmanager
def _engine(request: SweepRequest) -> Iterator[Engine]:
    if request.scheduler is None:
        if request.deployment:
            require_machine()
        yield partial(on_this_machine, jobs=request.jobs)
        return
    try:
        from istn.studies.sweep.cluster.engine import connected
    except ModuleNotFoundError:
        raise InputError(
            "--scheduler needs Dask, which is not installed; run "
            f"`{sys.executable} -m pip install 'dask[distributed]'`"
        ) from None
    with connected(request.scheduler, request.grid, request.deployment) as engine:
        yield engine


def _folder(request: SweepRequest) -> tuple[Path, Manifest | None]:
    """With nothing there yet, resuming is starting: a script can use one command for both."""
    folder = Path(request.out or "")
    if request.out and folder.is_dir() and any(folder.iterdir()):
        if request.resume:
            return folder, read_manifest(folder)
        if (folder / MANIFEST_FILE).exists():
            with _to_itself(folder):
                if _every_row_failed(folder):
                    move_aside(folder)
                    return folder, None
            raise InputError(
                f"{folder} holds a sweep; add --resume to finish it, or use a new --out"
            )
    return new_folder(request.out, "sweep"), None


def _every_row_failed(folder: Path) -> bool:
    """And nothing was measured, and the folder holds no file of the user's."""
    try:
        own = {MANIFEST_FILE, TABLE_FILE, ERRORS, RUNS, *read_manifest(folder).files}
        with (folder / TABLE_FILE).open(encoding="utf-8-sig", newline="") as file:
            statuses = {row["status"] for row in csv.DictReader(file)}
    except (InputError, OSError, ValueError, KeyError, csv.Error):
        return False
    return (
        bool(statuses)
        and OK not in statuses
        and all(path.name in own for path in latest_files(folder))
        and all(map(holds_only_a_failure, folder.glob(f"{RUNS}/*")))
    )


@contextlib.contextmanager
def _to_itself(folder: Path) -> Iterator[None]:
    if sys.platform == "win32":  # It cannot lock a folder.
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another sweep is at work in {folder}; wait for it to end") from None
        except OSError:  # Some network file systems have no locks.
            pass
        yield
    finally:
        os.close(descriptor)


def _manifest(request: SweepRequest, folder: Path, files: list[str]) -> Manifest:
    deployed = request.deployment.settings() if request.deployment else {}
    return Manifest(
        command=request.command,
        versions=software_versions(None),
        settings=deployed,
        cases=case_digests(request.grid),
        algorithms={
            name: algorithm_digest(algorithm, request.time_limit_s)
            for name, algorithm in request.grid.algorithms.items()
        },
        used_files={
            name: used_files(algorithm, folder)
            for name, algorithm in request.grid.algorithms.items()
            if isinstance(algorithm, OwnAlgorithm)
        },
        files=files,
    )


def _fill(table: SweepTable, request: SweepRequest, engine: Engine, watcher: Watcher) -> None:
    grid, folder = request.grid, table.path.parent
    if not (missing := len(grid) - table.rows_done):
        return
    deployment = request.deployment and replace(request.deployment, folder=folder.resolve())
    study = Study(grid.cases, grid.algorithms, request.time_limit_s, measure=deployment)
    tasks = (task for task in grid.tasks() if not table.has(task))
    reasons: set[str] = set()
    with table.open(), contextlib.closing(engine(study, tasks, missing)) as outcomes:
        for done, outcome in enumerate(outcomes, start=1):
            if outcome.stopped_by:
                raise outcome.stopped_by
            table.add(outcome.task, outcome.row)
            status = outcome.row["status"]
            if outcome.traceback and status not in reasons and len(reasons) < _TRACEBACKS_KEPT:
                reasons.add(status)
                watcher.error(_keep_traceback(folder, grid, outcome))
            watcher.progress(done / missing)


def _keep_traceback(folder: Path, grid: Grid, outcome: Outcome) -> str:
    case, seed, algorithm = outcome.task
    text = f"{described(grid.cases[case].point)}, seed {seed}: {outcome.traceback}\n"
    path = free_name(folder / ERRORS, algorithm, ".txt")
    write_new(path, text.encode(errors="backslashreplace"))
    return text


def _write_files(
    folder: Path, manifest: Manifest, files: Iterator[tuple[str, str | bytes]]
) -> None:
    """Replace what an earlier pass made, so that no plot of fewer rows stays behind."""
    made = dict(files)
    replace(manifest, files=sorted({*manifest.files, *made})).save(folder)
    for name, content in made.items():
        replace_own(folder / name, content)
    for name in set(manifest.files) - set(made):
        (folder / Path(name).name).unlink(missing_ok=True)
    replace(manifest, files=sorted(made)).save(folder)
