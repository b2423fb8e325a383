"""An algorithm in a user's file, as a value that can travel to another process or machine."""

from __future__ import annotations

import contextlib
import importlib.util
import inspect
import linecache
import re
import sys
import tempfile
import types
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from placement.own.folder import Folder, folder_at, hides_a_library
from placement.own.function import Function, OwnAlgorithm, raised_in
from topologies.errors import InputError

_FILE = re.compile(r"(?P<path>.+\.py)(?::(?P<function>[^:/\\]*))?", re.IGNORECASE | re.DOTALL)
_DEFAULT_FUNCTION = "place"


@dataclass(frozen=True)
class SourceFile:
    """The text is read once, so an edit during a long sweep does not reach half of its rows.

    With `folder_first`, the modules beside the file come before any others of their names.
    """

    path: str
    function: str
    source: bytes = field(repr=False)
    folder_first: bool = False

    @property
    def folder(self) -> Folder:
        return folder_at(Path(self.path).parent)

    def as_algorithm(self, name: str) -> OwnAlgorithm:
        return OwnAlgorithm(name, self, surroundings=self.surroundings)

    @contextlib.contextmanager
    def surroundings(self) -> Iterator[None]:
        """In here the file's code may import its neighbours, and start processes."""
        with self.folder.importable(first=self.folder_first), contextlib.ExitStack() as stack:
            if (name := self._module().__name__) != Path(self.path).stem:
                # A new process imports a function by its module's name, which no file has yet.
                spare = stack.enter_context(tempfile.TemporaryDirectory(prefix="istn-"))
                code = f"__file__ = {self.path!a}\nexec(compile({self.source!r}, __file__, 'exec'))"
                Path(spare, f"{name}.py").write_text(code)
                sys.path.append(spare)
                stack.callback(sys.path_importer_cache.pop, spare, None)
                stack.callback(sys.path.remove, spare)
            yield

    def _module(self) -> types.ModuleType:
        if known := self.folder.algorithms.get((self.path, self.source)):
            return known
        module = types.ModuleType(_module_name(self.path, self.source))
        module.__file__ = self.path
        self.folder.add(module, self.path, self.source)
        # A traceback shows the lines that ran, whatever is on the disk by then.
        lines = self.source.decode(errors="replace").splitlines(keepends=True)
        linecache.cache[self.path] = len(self.source), None, lines, self.path
        try:
            exec(compile(self.source, self.path, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            sys.modules.pop(module.__name__, None)
            raise raised_in(f"loading {self.path}", error) from error
        self.folder.algorithms[self.path, self.source] = module
        return module

    def __call__(self) -> Function:
        with self.folder.importable(first=self.folder_first):
            module = self._module()
        function = getattr(module, self.function, None)
        if not callable(function):
            own = [
                name
                for name, value in vars(module).items()
                if inspect.isfunction(value) and value.__module__ == module.__name__
            ]
            other = f", or name one of {', '.join(own)} as FILE.py:FUNCTION" if own else ""
            raise InputError(
                f"{self.path} has no function {self.function!r}; "
                f"define {self.function}(problem, rng){other}"
            )
        try:
            inspect.signature(function).bind("problem", "rng")
        except TypeError:
            raise InputError(
                f"{self.function} in {self.path} must take two arguments: (problem, rng)"
            ) from None
        return function


def _module_name(path: str, source: bytes) -> str:
    """Its own if that is free, so that the processes which it starts can import its functions."""
    stem = Path(path).stem
    if "." not in stem and stem not in sys.modules:
        found = importlib.util.find_spec(stem)
        if found and found.origin == path:
            return stem
    return f"istn_algorithm_{zlib.crc32(path.encode() + source):08x}"


def names_a_file(text: str) -> bool:
    return _FILE.fullmatch(text) is not None


def from_file(text: str) -> OwnAlgorithm:
    """The algorithm at `FILE.py` or `FILE.py:FUNCTION`, once it is seen to load."""
    parts = _FILE.fullmatch(text)
    assert parts
    path = Path(parts["path"]).expanduser()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"cannot read the algorithm {path}: {error.strerror}; check the file's path"
        ) from None
    resolved = path.resolve()
    function = parts["function"] or _DEFAULT_FUNCTION
    file = SourceFile(str(resolved), function, source, not hides_a_library(resolved.parent))
    file.folder.forget_if_edited()
    file()
    return file.as_algorithm(parts["function"] or path.stem)
