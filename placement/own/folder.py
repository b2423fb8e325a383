"""The modules beside a user's algorithm.

Python keeps one module for each name, for good. But two folders may each have a `helper.py`, and a
notebook outlives many edits of one. So each folder keeps its own modules, and they are in
`sys.modules` only until another folder takes its turn.
"""

from __future__ import annotations

import contextlib
import functools
import pkgutil
import sys
import sysconfig
import threading
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import ClassVar

OURS = ("emulation", "istn", "placement", "ryu_apps", "topologies")


@functools.cache
def holds_libraries(entry: str) -> bool:
    """Whether an entry of `sys.path` is Python's or an installer's, and not a user's own."""
    path, stdlib = Path(entry).resolve(), Path(sysconfig.get_path("stdlib")).resolve()
    return (
        path.is_relative_to(stdlib)
        or (path.parent == stdlib.parent and path.name.lower().startswith(("python", "dlls")))
        or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
        or any(path.glob("*.dist-info"))
    )


def is_library(name: str) -> bool:
    """Whether a top-level module is ours, Python's or installed. No user's file may hide one."""
    if name in OURS or name in sys.builtin_module_names:
        return True
    found = PathFinder.find_spec(name, list(filter(holds_libraries, sys.path)))
    return found is not None and found.origin is not None


def hides_a_library(folder: Path) -> bool:
    """A file there may well be called random.py."""
    return any(map(is_library, _modules_in(folder)))


def _modules_in(folder: Path) -> set[str]:
    return {module.name for module in pkgutil.iter_modules([str(folder)])}


class _FromSource(SourceFileLoader):
    """Byte code counts as fresh while the source keeps its size and second, so none is used."""

    def __init__(self, name: str, path: str, sources: dict[str, bytes]) -> None:
        super().__init__(name, path)
        self._sources = sources

    def get_code(self, fullname: str | None) -> CodeType:
        self._sources[self.path] = source = self.get_data(self.path)
        return compile(source, self.path, "exec", dont_inherit=True)


class Folder:
    """A finder for `sys.meta_path`, which notes what is imported from one folder."""

    # Those whose modules are in `sys.modules`, and which thread is at work in which.
    _lending: ClassVar[set[Folder]] = set()
    _at_work: ClassVar[list[tuple[int, Folder]]] = []
    _change = threading.Condition()

    def __init__(self, path: Path) -> None:
        self.path = path
        self.algorithms: dict[tuple[str, bytes], ModuleType] = {}
        self._names: set[str] = set()
        self._set_aside: dict[str, ModuleType] = {}
        self._sources: dict[str, bytes] = {}

    @contextlib.contextmanager
    def importable(self, *, first: bool) -> Iterator[None]:
        """Let imports find this folder's modules, `first` or after all others."""
        entry, this = str(self.path), (threading.get_ident(), self)
        with self._change:
            self._change.wait_for(lambda: not any(map(self._clashes_with, _of_other_threads())))
            self._at_work.append(this)
            self._take_turn()
            sys.path.insert(0 if first else len(sys.path), entry)
            sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        try:
            yield
        finally:
            with self._change:
                sys.meta_path.remove(self)
                # The user's script may have the same entry, and its own must keep its place.
                if places := [i for i, each in enumerate(sys.path) if each == entry]:
                    del sys.path[places[0 if first else -1]]
                self._at_work.remove(this)
                # One algorithm may have called another.
                if outer := [folder for thread, folder in self._at_work if thread == this[0]]:
                    outer[-1]._take_turn()
                self._change.notify_all()

    @classmethod
    def has_lent(cls, name: str) -> bool:
        """Whether the module of this name in `sys.modules` is there only for a folder's turn."""
        return any(name in folder._names for folder in list(cls._lending))

    def add(self, module: ModuleType, path: str, source: bytes) -> None:
        sys.modules[module.__name__] = module
        self._names.add(module.__name__)
        self._sources[path] = source

    def forget_if_edited(self) -> None:
        """Start afresh if a file that was imported has changed since, or is gone."""
        PathFinder.invalidate_caches()
        with contextlib.suppress(OSError):
            if all(Path(path).read_bytes() == text for path, text in self._sources.copy().items()):
                return
        with self._change:
            self._change.wait_for(lambda: self not in _of_other_threads())
            if self in self._lending:
                self._step_aside()
            for kept in self.algorithms, self._names, self._set_aside, self._sources:
                kept.clear()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        top = name.partition(".")[0]
        if top in OURS or (path is not None and top not in self._names):
            return None
        if not (spec := PathFinder.find_spec(name, path, target)):
            return None
        places = spec.submodule_search_locations or [spec.origin or ""]
        is_here = any(Path(place).parent == self.path for place in places)
        if path is None and (not is_here or holds_libraries(str(self.path))):
            return None
        self._names.add(name)
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _FromSource(name, spec.loader.path, self._sources)
        return spec

    def _clashes_with(self, other: Folder) -> bool:
        return other is not self and bool(_modules_in(self.path) & _modules_in(other.path))

    def _take_turn(self) -> None:
        for other in self._lending - {self, *_of_other_threads()}:
            other._step_aside()
        if self not in self._lending:
            sys.modules.update(self._set_aside)
            self._lending.add(self)

    def _step_aside(self) -> None:
        self._set_aside = {name: sys.modules.pop(name) for name in self._names & sys.modules.keys()}
        self._lending.remove(self)
        _end_joblibs_processes()


def _of_other_threads() -> set[Folder]:
    return {folder for thread, folder in Folder._at_work if thread != threading.get_ident()}


def _end_joblibs_processes() -> None:
    """joblib keeps them for its next call, with their import path and their modules."""
    if "joblib" not in sys.modules or _of_other_threads():
        return
    import multiprocessing

    from joblib.externals.loky import get_reusable_executor

    if multiprocessing.active_children():
        get_reusable_executor(reuse=True).shutdown()


folder_at = functools.cache(Folder)
