"""sweep.json: what a sweep's rows depend on, so that `--resume` never mixes two experiments."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import msgspec

from emulation.plan.options import Options
from istn.display.terminal import warn
from istn.files import replace_own
from istn.studies.experiment import Measurements
from istn.studies.sweep.belongings import source_of
from istn.studies.sweep.deployment import Deployment
from istn.studies.sweep.grid import Case, Grid, described
from istn.studies.sweep.table import SweepTable
from istn.studies.sweep.used_files import UsedFiles, changed
from placement.own.file import SourceFile
from placement.own.folder import OURS
from placement.own.function import OwnAlgorithm
from placement.solver import Algorithm
from topologies.errors import InputError

MANIFEST_FILE = "sweep.json"
_FORMAT, _VERSION = "istn-sweep", 1


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """`cases` and `algorithms` hold digests. `files` are those made from the rows."""

    format: str = _FORMAT
    version: int = _VERSION
    command: str | None
    versions: dict[str, str]
    settings: dict[str, str]
    cases: dict[str, str]
    algorithms: dict[str, str]
    used_files: dict[str, UsedFiles] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)

    def save(self, folder: Path) -> None:
        replace_own(folder / MANIFEST_FILE, json.dumps(asdict(self), indent=1) + "\n")


def digest(content: object) -> str:
    data = content if isinstance(content, bytes) else ascii(content).encode()
    return hashlib.sha256(data).hexdigest()[:16]


def case_digests(grid: Grid) -> dict[str, str]:
    of_network = functools.cache(lambda network: digest((network.nodes, network.links)))
    usual = Options()

    def given(case: Case) -> list[object]:
        """A timer at its default is left out, as it was by the releases that lacked it."""
        timers = {name: float(v) for name, v in case.timers.items() if v != getattr(usual, name)}
        return _spelled_out({**case.arguments, **timers})

    return {
        described(case.point): digest((of_network(case.network), given(case)))
        for case in grid.cases
    }


def _spelled_out(arguments: Mapping[str, Any]) -> list[object]:
    """Those that were given. The text of a constellation alone would leave out its orbits."""
    given = sorted((name, v) for name, v in arguments.items() if v is not None and v != [])
    return [(name, v, getattr(v, "orbits", None)) for name, v in given]


def algorithm_digest(algorithm: Algorithm, time_limit_s: float) -> str:
    if not isinstance(algorithm, OwnAlgorithm):
        return f"built in, {time_limit_s:g} s" if algorithm == "exact" else "built in"
    file = source_of(algorithm)
    return digest([file.source] if file else _plainly(algorithm.load()))


def _released_digest(file: SourceFile) -> str:
    """As the releases without `used_files` had it, with the few helpers that they found."""
    import modulefinder

    finder = modulefinder.ModuleFinder(path=[str(file.folder.path)], excludes=OURS)
    with contextlib.suppress(SyntaxError, ImportError, AttributeError, OSError):
        finder.run_script(file.path)
    names = (getattr(module, "__file__", None) for module in finder.modules.values())
    beside = {Path(name) for name in names if name} - {Path(file.path)}
    return digest([file.source, *(path.read_bytes() for path in sorted(beside))])


def _plainly(value: object) -> object:
    """A function's code and the plain values bound to it, the same in every process."""
    if isinstance(value, functools.partial):
        return _plainly((value.func, value.args, tuple(sorted(value.keywords.items()))))
    if isinstance(value, FunctionType):
        return _plainly((value.__code__, value.__defaults__))
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _plainly(value.co_consts)
    if isinstance(value, tuple):
        return tuple(map(_plainly, value))
    return value if isinstance(value, int | float | str | None) else type(value).__name__


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST_FILE
    try:
        found = msgspec.convert(json.loads(path.read_bytes()), Manifest)
    except (OSError, ValueError, msgspec.ValidationError):
        found = None
    if found is None or (found.format, found.version) != (_FORMAT, _VERSION):
        raise InputError(
            f"{folder} holds no sweep that can be resumed: its {MANIFEST_FILE} is missing, damaged "
            "or from a later release; choose another --out"
        )
    return found


def require_same(old: Manifest, new: Manifest, grid: Grid, table: SweepTable) -> None:
    """Raise `InputError` if anything that a row of `table` depends on has changed."""
    first = f" It was started by: {old.command}" if old.command else ""
    for position, (case, now) in enumerate(new.cases.items()):
        if old.cases.get(case, now) != now and table.has_any(case=position):
            raise InputError(
                f"the network or the options of {case} are not those of the rows already done; "
                f"use the same ones, or a new --out.{first}"
            )
    for name, algorithm in grid.algorithms.items():
        if name in old.algorithms and table.has_any(algorithm=name):
            fix = f"delete its rows from {table.path} to have them done again, or use a new --out"
            _require_same_algorithm(old, new, name, source_of(algorithm), fix)
    # A release that lacked a setting did what its default does.
    was = Deployment(Options(), Measurements()).settings() | old.settings
    for name, now in new.settings.items():
        # A script's 8 is the command line's 8.0.
        if was[name].removesuffix(".0") != now.removesuffix(".0") and table.has_any():
            raise InputError(
                f"the setting {name} was {was[name]} for the rows already done, and is "
                f"now {now}; use the same one, or a new --out.{first}"
            )


def _require_same_algorithm(
    old: Manifest, new: Manifest, name: str, file: SourceFile | None, fix: str
) -> None:
    now = _released_digest(file) if file and name not in old.used_files else new.algorithms[name]
    if old.algorithms[name] != now:
        what = "the time limit of" if name == "exact" else "the code of the algorithm"
        raise InputError(f"{what} {name} has changed since its rows were done; {fix}")
    edited = changed(old.used_files.get(name, {}), new.used_files.get(name, {}))
    if inputs := [path for path, used in edited.items() if used.is_input]:
        raise InputError(
            f"the algorithm {name} has changed since its rows were done: it uses "
            f"{_listed(inputs)}; undo that change, or {fix}"
        )
    if edited:
        warn(
            f"warning: the code of {name} names {_listed(list(edited))} since its rows were done. "
            f"That does no harm if {name} only writes there. Otherwise, {fix}."
        )


def _listed(paths: list[str]) -> str:
    more = f" and {len(paths) - 1} more" if paths[1:] else ""
    return f"{paths[0]}{more}, which changed"
