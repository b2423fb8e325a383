"""Finding the files that a user's code needs, to send them to a cluster and to notice an edit.

A file that is missed here is missing on a worker, and its row fails. No older copy takes its place.
"""

from __future__ import annotations

import ast
import contextlib
import dis
import functools
import importlib.util
import io
import itertools
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder, all_suffixes
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import cloudpickle

from istn.studies.sweep import mentions
from placement.own.file import SourceFile
from placement.own.folder import OURS, Folder, holds_libraries, is_library
from placement.own.function import OwnAlgorithm
from placement.solver import Algorithm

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
        # For each file or folder that a string names: whether the code plainly only reads it.
        self.only_read: dict[Path, bool] = {}
        self._added_to_path: dict[Path, None] = {}
        self._data_bytes = 0
        self._imported: set[tuple[Path, Path | None]] = set()
        self._taken: set[tuple[Path, Path | None]] = set()
        self._read: set[tuple[Path, Path | None]] = set()

    def add_algorithm(self, algorithm: OwnAlgorithm) -> None:
        if file := source_of(algorithm):
            self.add_file(Path(file.path), file.source, file.folder.path)
        else:
            with sent_whole([algorithm]):
                self._add_function(algorithm.load())

    def add_file(self, path: Path, source: bytes, beside: Path | None) -> None:
        """Add what the Python file at `path` needs. Its imports are first looked for `beside`."""
        if (path, beside) in self._read:
            return
        self._read.add((path, beside))
        try:
            nodes = list(ast.walk(ast.parse(source)))
        except (SyntaxError, ValueError):  # Importing it will say so.
            return
        texts = mentions.texts(nodes)
        if mentions.changes_import_path(nodes):
            self._added_to_path |= dict.fromkeys(_folders_near(path, texts))
        self._add(mentions.imports(nodes), texts, path.parent, beside)
        # A controller's app is given as a file, yet may be part of a package.
        if levels := [n.level for n in nodes if isinstance(n, ast.ImportFrom) and n.level]:
            for package in path.parents[: max(levels)][-1:]:
                self._add_package(package, beside)

    def _add_function(self, function: object) -> None:
        """Add what a function that is sent by cloudpickle refers to."""
        imports, codes = set(), set()
        whole = cloudpickle.list_registry_pickle_by_value()

        class Looking(cloudpickle.Pickler):
            def persistent_id(self, value: object) -> None:
                if isinstance(value, ModuleType):
                    imports.add(value.__name__)
                elif isinstance(value, FunctionType | type) and (
                    value.__module__ not in whole or _imports_relatively(value)
                ):
                    imports.add(value.__module__ or "")
                elif isinstance(value, CodeType):
                    codes.add(value)

        Looking(io.BytesIO()).dump(function)
        self._add(imports, {}, Path.cwd(), None)
        for code in codes:
            late = (each.argval for each in dis.Bytecode(code) if each.opname == "IMPORT_NAME")
            texts = (value for value in code.co_consts if isinstance(value, str))
            self._add(late, dict.fromkeys(texts, False), Path.cwd(), None)

    def unreleased_libraries(self) -> set[str]:
        """Those that pip took from a folder or a repository: their versions say little."""
        if not (names := self.libraries - {*OURS, *sys.stdlib_module_names}):
            return set()
        homes = metadata.packages_distributions()
        return {name for name in names if any(map(_is_unreleased, homes.get(name, ())))}

    def _add(
        self, imports: Iterable[str], texts: Mapping[str, bool], home: Path, beside: Path | None
    ) -> None:
        for name in dict.fromkeys(name.partition(".")[0] for name in imports):
            if name not in ("", "__main__"):
                self._add_module(name, beside)
        for text in sorted(texts):
            if len(text) > _MOST_CHARACTERS or not _NAMES_SOMETHING.fullmatch(text):
                continue
            for folder in filter(None, {home, beside, Path.cwd()}):
                for path in _named(text, folder):
                    self.only_read[path] = self.only_read.get(path, True) and texts[text]
                    self._add_data(path, beside)
            # As in importlib.import_module("helper").
            for folder in filter(None, [beside, *self._added_to_path]):
                for name in _modules_named(text, folder):
                    self._add_module(name, beside)

    def _add_module(self, name: str, beside: Path | None) -> None:
        if is_library(name):
            self.libraries.add(name)
            return
        for folder in list(self._added_to_path):
            if (module := folder / f"{name}.py").is_file():
                self._add_package(module, beside)
            elif (folder / name).is_dir():
                self._add_package(folder / name, beside)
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
            for path in filter(is_code, _files_under(place)):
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
        for path in filter(is_code, new):
            self._add_code(path, beside)


def source_of(algorithm: Algorithm) -> SourceFile | None:
    load = algorithm.load if isinstance(algorithm, OwnAlgorithm) else None
    return load if isinstance(load, SourceFile) else None


def modules_of(algorithms: Iterable[Algorithm]) -> set[str]:
    """Those of the algorithms that are functions, and not files."""
    own = (each for each in algorithms if isinstance(each, OwnAlgorithm) and not source_of(each))
    functions = (getattr(function := each.load(), "func", function) for each in own)
    return {getattr(function, "__module__", None) or "__main__" for function in functions}


@contextlib.contextmanager
def sent_whole(algorithms: Iterable[Algorithm]) -> Iterator[None]:
    """A function that was handed over travels whole, unless it is from an installed package."""
    handed = (each for each in algorithms if isinstance(each, OwnAlgorithm) and each.directly)
    with contextlib.ExitStack() as stack:
        for name in modules_of(handed) - cloudpickle.list_registry_pickle_by_value():
            if (module := sys.modules.get(name)) and not is_library(name.partition(".")[0]):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _imports_relatively(value: object) -> bool:
    """An import's level is loaded two instructions before it."""
    steps = list(dis.Bytecode(value)) if isinstance(value, FunctionType) else []
    pairs = zip(steps, steps[2:], strict=False)
    return any(level.argval and step.opname == "IMPORT_NAME" for level, step in pairs)


def _folders_near(file: Path, texts: Iterable[str]) -> Iterator[Path]:
    """Those that `file` may put on the import path, as with `Path(__file__).parents[1] / "lib"`."""
    for parent, text in itertools.product(file.parents[:3], ["", *texts]):
        folder = Path(os.path.normpath(parent / text))
        if os.path.isdir(folder) and not holds_libraries(str(folder)):
            yield folder


def _modules_named(text: str, folder: Path) -> set[str]:
    """The top-level modules in `folder` that `text` may name."""
    if not re.fullmatch(r"[\w*]*\w[\w*]*", top := text.partition(".")[0]):
        return set()
    files = f"{top}.py", f"{top}/__init__.py", f"{text.replace('.', '/')}.py"
    found = (path.relative_to(folder).parts[0] for file in files for path in _named(file, folder))
    return {name for each in found if not is_library(name := each.removesuffix(".py"))}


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


def is_code(path: Path) -> bool:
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
