"""An algorithm in a user's file, as a value that can travel to another process or machine."""

from __future__ import annotations

import contextlib
import functools
import importlib.util
import inspect
import re
import sys
import types
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from placement.own.function import Function, OwnAlgorithm, raised_in
from topologies.errors import InputError

_FILE = re.compile(r"(?P<path>.+\.py)(?::(?P<function>[^:/\\]*))?", re.IGNORECASE | re.DOTALL)
_DEFAULT_FUNCTION = "place"
_OURS = ["emulation", "istn", "placement", "ryu_apps", "topologies"]


@dataclass(frozen=True)
class SourceFile:
    """The text is read once, so an edit during a long sweep does not reach half of its rows."""

    path: str
    function: str
    source: bytes = field(repr=False)

    def __call__(self) -> Function:
        module = _module(self.path, self.source)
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


@functools.cache
def _module(path: str, source: bytes) -> types.ModuleType:
    # Its folder, from which it may import, comes last: the file may well be called random.py.
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)
    module = types.ModuleType(_module_name(path, source))
    module.__file__ = path
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise raised_in(f"loading {path}", error) from error
    return module


def imported_beside(path: Path) -> Iterator[Path]:
    """The modules in a Python file's own folder that it imports, directly or not."""
    import modulefinder  # Only a sweep needs it.

    finder = modulefinder.ModuleFinder(path=[str(path.parent)], excludes=_OURS)
    # It stumbles over some kinds of package. What it has found by then is still of use.
    with contextlib.suppress(SyntaxError, ImportError, AttributeError, OSError):
        finder.run_script(str(path))
    names = (getattr(module, "__file__", None) for module in finder.modules.values())
    return (Path(name) for name in names if name)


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
    file = SourceFile(str(path.resolve()), parts["function"] or _DEFAULT_FUNCTION, source)
    file()
    return OwnAlgorithm(parts["function"] or path.stem, file)
