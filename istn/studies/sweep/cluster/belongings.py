"""Finding the files that a user's code needs, so that they can go with it to another machine.

A file that is missed here is missing there, and its row fails. No older copy takes its place.
"""

from __future__ import annotations

import ast
import contextlib
import dis
import functools
import importlib.util
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder, all_suffixes
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import cloudpickle

from placement.own.folder import OURS, Folder, holds_libraries, is_library

MOST_DATA_BYTES = 50_000_000
_MOST_DATA_FILES = 5000
# Longer than any file's name, and shorter than a docstring's worth of searching.
_MOST_CHARACTERS = 200
_NAMES_SOMETHING = re.compile(r"[^\n\0]*[^\W_][^\n\0]*")


class Belongings:
    """The modules that some code imports, directly or not, and the data files that it names."""

    def __init__(self) -> None:
        self.files: set[Path] = set()
        # Those on this process's import path from which modules were taken.
        self.import_folders: dict[Path, None] = {}
        self.libraries: set[str] = set()
        self.too_large: set[Path] = set()
        self._data_bytes = 0
        self._imported: set[tuple[Path, Path | None]] = set()
        self._taken: set[tuple[Path, Path | None]] = set()
        self._read: set[tuple[Path, Path | None]] = set()

    def add_file(self, path: Path, source: bytes, beside: Path | None) -> None:
        """Add what the Python file at `path` needs. Its imports are first looked for `beside`."""
        if (path, beside) in self._read:
            return
        self._read.add((path, beside))
        try:
            nodes = list(ast.walk(ast.parse(source)))
        except (SyntaxError, ValueError):  # Importing it will say so.
            return
        imports = [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
        imports += [n.module or "" for n in nodes if isinstance(n, ast.ImportFrom) and not n.level]
        self._add(imports, filter(None, map(_text, nodes)), path.parent, beside)
        # A controller's app is given as a file, yet may be part of a package.
        if levels := [n.level for n in nodes if isinstance(n, ast.ImportFrom) and n.level]:
            for package in path.parents[: max(levels)][-1:]:
                self._add_package(package, beside)

    def add_function(self, function: object) -> None:
        """Add what a function that is sent by cloudpickle refers to."""
        imports, codes = set(), set()
        sent_whole = cloudpickle.list_registry_pickle_by_value()

        class Looking(cloudpickle.Pickler):
            def persistent_id(self, value: object) -> None:
                if isinstance(value, ModuleType):
                    imports.add(value.__name__)
                elif isinstance(value, FunctionType | type) and (
                    value.__module__ not in sent_whole or _imports_relatively(value)
                ):
                    imports.add(value.__module__ or "")
                elif isinstance(value, CodeType):
                    codes.add(value)

        Looking(io.BytesIO()).dump(function)
        self._add(imports, [], Path.cwd(), None)
        for code in codes:
            late = (each.argval for each in dis.Bytecode(code) if each.opname == "IMPORT_NAME")
            texts = (value for value in code.co_consts if isinstance(value, str))
            self._add(late, texts, Path.cwd(), None)

    def unreleased_libraries(self) -> set[str]:
        """Those that pip took from a folder or a repository: their versions say little."""
        if not (names := self.libraries - {*OURS, *sys.stdlib_module_names}):
            return set()
        homes = metadata.packages_distributions()
        return {name for name in names if any(map(_is_unreleased, homes.get(name, ())))}

    def _add(
        self, imports: Iterable[str], texts: Iterable[str], home: Path, beside: Path | None
    ) -> None:
        for name in {name.partition(".")[0] for name in imports} - {"", "__main__"}:
            self._add_module(name, beside)
        for text in sorted(set(texts)):
            if len(text) > _MOST_CHARACTERS or not _NAMES_SOMETHING.fullmatch(text):
                continue
            for folder in filter(None, {home, beside, Path.cwd()}):
                for path in _named(text, folder):
                    self._add_data(path, beside)
            # As in importlib.import_module("helper").
            if beside and not is_library(top := text.partition(".")[0]):
                for path in _named(f"{top}.py", beside) or _named(f"{top}/__init__.py", beside):
                    self._add_module(path.relative_to(beside).parts[0].removesuffix(".py"), beside)

    def _add_module(self, name: str, beside: Path | None) -> None:
        if is_library(name):
            self.libraries.add(name)
            return
        spec = PathFinder.find_spec(name, [str(beside)]) if beside else None
        if not spec or not spec.origin:  # A plain folder gives way to any module of its name.
            spec = usual if (usual := _usual(name)) and (usual.origin or not spec) else spec
        if not spec:
            return
        places = spec.submodule_search_locations or []
        if not places and spec.has_location and spec.origin:
            places = [spec.origin]
        for place in (Path(os.path.abspath(each)) for each in places):
            if holds_libraries(str(place.parent)):
                continue
            if place.parent != beside:
                self.import_folders[place.parent] = None
            self._add_package(place, beside)

    def _add_package(self, place: Path, beside: Path | None) -> None:
        """All the code at `place`, which is a folder or a single module."""
        if (place, beside) not in self._imported:
            self._imported.add((place, beside))
            for path in filter(_is_code, _files_under(place)):
                self._add_code(path, beside)

    def _add_code(self, path: Path, beside: Path | None) -> None:
        self.files.add(path)
        if path.suffix == ".py" and (path, beside) not in self._read:
            self.add_file(path, path.read_bytes(), beside)

    def _add_data(self, named: Path, beside: Path | None) -> None:
        if (named, beside) in self._taken:
            return
        self._taken.add((named, beside))
        new, size = [], self._data_bytes
        for path in (each for each in _files_under(named) if each not in self.files):
            new.append(path)
            size += path.stat().st_size
            if size > MOST_DATA_BYTES or len(new) > _MOST_DATA_FILES:
                self.too_large.add(named)
                return
        self._data_bytes = size
        self.files.update(new)
        for path in filter(_is_code, new):
            self._add_code(path, beside)


def _imports_relatively(value: object) -> bool:
    """An import's level is loaded two instructions before it."""
    steps = list(dis.Bytecode(value)) if isinstance(value, FunctionType) else []
    pairs = zip(steps, steps[2:], strict=False)
    return any(level.argval and step.opname == "IMPORT_NAME" for level, step in pairs)


def _text(node: ast.AST) -> str | None:
    """A string in the code. An f-string becomes a pattern, such as `weights_*.csv`."""
    if isinstance(node, ast.JoinedStr):
        return re.sub(r"\*+", "*", "".join(_text(part) or "*" for part in node.values))
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def _named(text: str, folder: Path) -> list[Path]:
    """What `text` names, as a path or a pattern, from `folder`. An absolute path is the user's."""
    with contextlib.suppress(OSError, ValueError):
        if not Path(text).anchor:
            # Any message may be an f-string, so a pattern must look like a file's name.
            is_pattern = "*" in text and Path(text).suffix
            found = folder.glob(text) if is_pattern else filter(Path.exists, [folder / text])
            paths = (Path(os.path.normpath(path)) for path in found)
            return sorted(path for path in paths if not folder.is_relative_to(path))
    return []


def _files_under(place: Path) -> Iterator[Path]:
    found: Iterable[Path] = [place]
    if place.is_dir():
        found = _walk(place)
    return (path for path in found if os.path.isfile(path) and os.access(path, os.R_OK))


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = (name for name in folders if not name.startswith((".", "__pycache__")))
        yield from (Path(parent, name) for name in names if not name.startswith("."))


def _is_code(path: Path) -> bool:
    return path.name.endswith(tuple(all_suffixes()))


def _usual(name: str) -> ModuleSpec | None:
    """Where this process finds a module, but for one that another algorithm's folder left."""
    with contextlib.suppress(ImportError, ValueError):
        return PathFinder.find_spec(name) or (
            None if Folder.has_lent(name) else importlib.util.find_spec(name)
        )
    return None


@functools.cache
def _is_unreleased(name: str) -> bool:
    found = metadata.distribution(name)
    is_condas = (found.read_text("INSTALLER") or "").strip() == "conda"
    return found.read_text("direct_url.json") is not None and not is_condas
