"""The files that an algorithm uses, so that `--resume` notices an edit of one."""

from __future__ import annotations

import contextlib
import hashlib
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from istn.studies.sweep.belongings import Belongings, is_code, modules_of, source_of
from placement.own.folder import is_library
from placement.own.function import OwnAlgorithm


@dataclass(frozen=True)
class UsedFile:
    """One that is not surely an input may be the algorithm's own log or cache."""

    digest: str
    is_input: bool


UsedFiles = dict[str, UsedFile]
"""By path from the algorithm's folder, or for a function from the working folder."""


def used_files(algorithm: OwnAlgorithm, out: Path) -> UsedFiles:
    found, out = Belongings(), out.resolve()
    if file := source_of(algorithm):
        found.add_algorithm(algorithm)
        found.files.discard(Path(file.path))
    else:
        with contextlib.suppress(Exception):  # With jobs=1 a function need not be picklable.
            found.add_algorithm(algorithm)
        # The script itself is left out: that is where seeds are added.
        for name in modules_of([algorithm]) - {"__main__"}:
            home = getattr(sys.modules.get(name), "__file__", None)
            if home and not is_library(name.partition(".")[0]):
                found.files.add(Path(home))
    used = {}
    for path in sorted(found.files):
        if is_code(path) or not path.is_relative_to(out):
            with contextlib.suppress(OSError):
                digest = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
                is_input = is_code(path) or _is_only_read(path, found)
                used[_key(path, file.folder.path if file else Path())] = UsedFile(digest, is_input)
    return used


def _is_only_read(path: Path, found: Belongings) -> bool:
    folders = (found.only_read.get(folder, True) for folder in path.parents)
    return found.only_read.get(path, False) and all(folders)


def _key(path: Path, home: Path) -> str:
    try:
        return Path(os.path.relpath(path, home)).as_posix()
    except ValueError:  # It is on another drive.
        return path.as_posix()


def changed(old: UsedFiles, new: UsedFiles) -> UsedFiles:
    """Those of `old` that were edited or are gone. One that has only moved is the same."""
    moved = {file.digest for name, file in new.items() if name not in old}
    return {
        name: file
        for name, file in old.items()
        if file.digest not in ({new[name].digest} if name in new else moved)
    }
