"""Taking a user's files to a cluster's machine, and a run's files back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path, PurePath

from istn.files import free_name, write_new
from istn.studies.sweep.deployment import RUNS, Deployment
from istn.studies.sweep.work import Outcome, Study
from placement.own.file import SourceFile, imported_beside
from placement.own.function import OwnAlgorithm
from placement.solver import Algorithm
from topologies.errors import IstnError

Files = Mapping[str, bytes]
"""Contents by relative path, with forward slashes."""


def packed(study: Study) -> tuple[Study, Files]:
    """The files that `study` needs, and `study` with each path as a key of those."""
    files: dict[str, bytes] = {}

    def pack(name: str) -> str:
        if not (path := Path(name).resolve()).is_file():  # An app may be a module's name.
            return name
        for each in (path, *(imported_beside(path) if path.suffix == ".py" else ())):
            files[_key(each)] = each.read_bytes()
        return _key(path)

    study = _with_paths(study, pack)
    for algorithm in study.algorithms.values():
        if file := _source(algorithm):
            files[file.path] = file.source
    return study, files


def unpacked(study: Study, files: Files, folder: Path) -> Study:
    for key, content in files.items():
        (folder / key).parent.mkdir(parents=True, exist_ok=True)
        (folder / key).write_bytes(content)
    return _with_paths(study, lambda name: str(folder / name) if name in files else name)


def _key(path: Path) -> str:
    return path.relative_to(path.anchor).as_posix()


def _source(algorithm: Algorithm) -> SourceFile | None:
    load = algorithm.load if isinstance(algorithm, OwnAlgorithm) else None
    return load if isinstance(load, SourceFile) else None


def _with_paths(study: Study, moved: Callable[[str], str]) -> Study:
    algorithms = dict(study.algorithms)
    for name, algorithm in algorithms.items():
        if file := _source(algorithm):
            algorithms[name] = OwnAlgorithm(name, replace(file, path=moved(file.path)))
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
