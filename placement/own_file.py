"""An algorithm in a user's file, as a value that can travel to another process or machine."""

from __future__ import annotations

import functools
import inspect
import re
import sys
import types
import zlib
from dataclasses import dataclass, field
from pathlib import Path

from placement.own import Function, OwnAlgorithm, raised_in
from topologies.errors import InputError

_FILE = re.compile(r"(?P<path>.+\.py)(?::(?P<function>[^:/\\]*))?", re.IGNORECASE | re.DOTALL)
_DEFAULT_FUNCTION = "place"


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


@functools.cache
def _module(path: str, source: bytes) -> types.ModuleType:
    # Under a name of its own, since a file may well be called random.py or placement.py. For the
    # same reason its folder, from which it may import, comes last on the path.
    module = types.ModuleType(f"istn_algorithm_{zlib.crc32(path.encode() + source):08x}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise raised_in(f"loading {path}", error) from error
    return module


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
