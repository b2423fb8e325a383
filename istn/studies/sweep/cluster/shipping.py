"""Taking a user's files to a cluster's machine, and a run's files back."""

from __future__ import annotations

import os
import pickle
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from istn.files import free_name, write_new
from istn.studies.sweep.belongings import Belongings, modules_of, sent_whole, source_of
from istn.studies.sweep.deployment import RUNS, Deployment
from istn.studies.sweep.grid import Grid
from istn.studies.sweep.pool import pickled
from istn.studies.sweep.work import Outcome, Study
from placement.own.folder import OURS, is_library
from placement.own.function import OwnAlgorithm
from placement.solver import Algorithm
from topologies.errors import IstnError

Files = Mapping[str, bytes]
"""Contents by relative path, with forward slashes."""


@dataclass(frozen=True)
class Parcel:
    """A study, and a copy of the part of this machine's disk that it needs. Paths are keys of that.

    The study stays pickled until the modules that it refers to are in place.
    """

    study: bytes
    files: Files
    programs: frozenset[str]
    import_folders: tuple[str, ...]
    working_folder: str


def belongings_of(grid: Grid, deployment: Deployment | None) -> Belongings:
    found = Belongings()
    for algorithm in grid.algorithms.values():
        if isinstance(algorithm, OwnAlgorithm):
            with sent_whole([algorithm]):
                pickled(algorithm)  # For its error.
            found.add_algorithm(algorithm)

    def add(name: str) -> str:
        if (path := Path(name).resolve()).is_file():  # An app may be a module's name.
            found.files.add(path)
            if path.suffix == ".py":
                found.add_file(path, path.read_bytes(), path.parent)
        return name

    if deployment:
        deployment.with_paths(add)
    # A script may name a constellation's file, which is read when a problem is built.
    skies = (case.arguments.get("constellation") for case in grid.cases)
    for name in {os.path.abspath(sky) for sky in skies if isinstance(sky, str | Path)}:
        if os.path.isfile(name):
            found.files.add(Path(name))
    return found


def installed_code(algorithms: Iterable[Algorithm], found: Belongings) -> list[str]:
    """The packages that are not sent, and must be the same on each worker."""
    homes = {name.partition(".")[0] for name in modules_of(algorithms)}
    theirs = (set(filter(is_library, homes)) | found.unreleased_libraries()) - set(OURS)
    return [*OURS, *sorted(theirs - sys.stdlib_module_names)]


def packed(study: Study, found: Belongings) -> Parcel:
    contents = {path: path.read_bytes() for path in found.files}
    sources = list(filter(None, map(source_of, study.algorithms.values())))
    contents |= {Path(file.path): file.source for file in sources}
    # These folders come first on a runner's import path, where a random.py would hide Python's.
    first = {*found.import_folders, *(file.folder.path for file in sources)}
    files = {_key(path): text for path, text in contents.items() if not _hides(path, first)}

    def key(name: str) -> str:
        return _key(path) if (path := Path(name).resolve()) in contents else name

    with sent_whole(study.algorithms.values()):
        return Parcel(
            pickled(_with_paths(study, key, lambda name: _key(Path(name)))),
            files,
            frozenset(_key(path) for path in found.files if os.access(path, os.X_OK)),
            tuple(map(_key, found.import_folders)),
            _key(Path.cwd()),
        )


def unpacked(parcel: Parcel, folder: Path) -> Study:
    """The study, once this process imports from the copy in `folder` and works in it."""
    for key, content in parcel.files.items():
        (folder / key).parent.mkdir(parents=True, exist_ok=True)
        (folder / key).write_bytes(content)
        (folder / key).chmod(0o755 if key in parcel.programs else 0o644)
    (folder / parcel.working_folder).mkdir(parents=True, exist_ok=True)
    os.chdir(folder / parcel.working_folder)
    sys.path[:0] = [str(folder / key) for key in parcel.import_folders]
    return _with_paths(
        pickle.loads(parcel.study),
        lambda name: str(folder / name) if name in parcel.files else name,
        lambda name: str(folder / name),
    )


def _key(path: Path) -> str:
    return path.relative_to(path.anchor).as_posix()


def _hides(path: Path, folders: set[Path]) -> bool:
    module = path.parent if path.name == "__init__.py" else path
    return path.suffix == ".py" and module.parent in folders and is_library(module.stem)


def _with_paths(
    study: Study, moved: Callable[[str], str], moved_source: Callable[[str], str]
) -> Study:
    algorithms = dict(study.algorithms)
    for name, algorithm in algorithms.items():
        if file := source_of(algorithm):
            there = replace(file, path=moved_source(file.path), folder_first=True)
            algorithms[name] = there.as_algorithm(name)
    measure = study.measure.with_paths(moved) if isinstance(study.measure, Deployment) else None
    return replace(study, algorithms=algorithms, measure=measure)


def files_in(folder: Path) -> Files:
    found = (path for path in folder.rglob("*") if path.is_file() and not path.is_symlink())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def keep_runs(outcomes: list[Outcome], files: Files, folder: Path) -> None:
    """Write the runs that came back under `folder`, and point the outcomes at them."""
    kept: dict[str, Path] = {}
    for key, content in files.items():
        parts = PurePath(key).parts
        if len(parts) < 3 or parts[0] != RUNS or ".." in parts:
            raise IstnError(f"a worker sent the file {key!r}, which belongs to no run")
        if (run := "/".join(parts[:2])) not in kept:
            kept[run] = free_name(folder / RUNS, parts[1])
        write_new(kept[run].joinpath(*parts[2:]), content)
    for outcome in outcomes:
        if (run := outcome.row.get("run", "")) in kept:
            outcome.row["run"] = f"{RUNS}/{kept[run].name}"
