"""A run that failed before it measured anything gives its folder to the next, and moves aside."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path

from istn.display.terminal import warn
from istn.files import give_back, new_folder
from istn.results.reading import open_result
from istn.results.types import RESULT_FILE, Comparison, Run
from topologies.errors import InputError

_EARLIER = re.compile(r"failed-\d+")
_OWN_FILES = {RESULT_FILE, "report.html", "periods.csv", "logs", "trace", "pcap"}


def run_folder(requested: str | Path | None, stem: str) -> Path:
    """As `new_folder`. What a failed run left there goes into `failed-1`, `failed-2` and so on."""
    if requested is not None:
        folder = Path(requested)
        with contextlib.suppress(OSError), _locked(folder):  # `new_folder` says what is wrong.
            if holds_only_a_failure(folder):
                move_aside(folder)
                return folder
    return new_folder(requested, stem)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Or of two runs that start together, one could move the other's new files."""
    import fcntl  # Windows, where a cluster's client may run, has none.

    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        with contextlib.suppress(OSError):  # Some network file systems have no locks.
            if (folder / RESULT_FILE).exists():  # A sweep holds the lock of its folder for long.
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def latest_files(folder: Path) -> list[Path]:
    """All but those of earlier failures."""
    return [path for path in folder.iterdir() if not _EARLIER.fullmatch(path.name)]


def holds_only_a_failure(folder: Path) -> bool:
    """One with no `error` may still be running. A file that it did not write is the user's."""
    try:
        result = open_result(folder)
    except InputError:
        return False
    others = [path for path in latest_files(folder) if path.name not in _OWN_FILES]
    if not (result.partial and result.error):
        return False
    if isinstance(result, Comparison):
        return not result.runs and all(p.is_dir() and holds_only_a_failure(p) for p in others)
    return not (others or _has_measured(result))


def _has_measured(run: Run) -> bool:
    figures = run.latency, run.latency_rounds, run.faults, run.load, run.motion, run.validation
    return any((*figures, run.rfc8456_adapted, *(period.faults for period in run.periods)))


def move_aside(folder: Path) -> None:
    names = (folder / f"failed-{number}" for number in itertools.count(1))
    aside = next(path for path in names if not os.path.lexists(path))
    aside.mkdir()
    give_back(aside)
    for path in sorted(latest_files(folder), key=lambda path: path.name == RESULT_FILE):
        path.rename(aside / path.name)
    warn(f"The last run in {folder} failed before it measured anything. It is now in {aside}.")
