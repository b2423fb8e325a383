"""Imports an app from its file: by itself, or as a part of the package that it lies in."""

from __future__ import annotations

import ast
import importlib.machinery
import importlib.util
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path


def top_folder(file: Path, least: int = 0) -> Path | None:
    """That of the outermost package round a file, which is at `least` so many levels up."""
    top = None
    for level, folder in enumerate(list(file.parents)[:-1]):
        if level >= least and not (folder / "__init__.py").is_file():
            break
        top = folder
    return top


def _relative_levels(file: Path) -> int:
    """How many dots its longest relative import has."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            nodes = ast.walk(ast.parse(file.read_bytes()))
    except (SyntaxError, ValueError):
        return 0  # Importing it says what is wrong.
    return max((node.level for node in nodes if isinstance(node, ast.ImportFrom)), default=0)


def import_files(files: Sequence[Path]) -> dict[Path, str]:
    """Return the name of each one's module.

    A package's `__init__.py` runs only if some app needs the package, as `ryu-manager` runs none.
    """
    sys.path[:0] = (str(file.parent) for file in files)
    sys.path += (str(top.parent) for top in map(top_folder, files) if top)
    tops = [top_folder(file, levels) for file in files if (levels := _relative_levels(file))]
    names = {}
    for file in files:
        top = min((each for each in tops if each and each in file.parents), default=file)
        package = ""
        for path in (*reversed(file.parents), file)[len(top.parents) :]:
            package = _import(path, package)
        names[file] = package
    return names


def _import(path: Path, package: str) -> str:
    """A file or a folder, under its own name unless another module has that."""
    is_folder = path.is_dir()
    source = str(path / "__init__.py" if is_folder else path)
    for name, module in list(sys.modules.items()):
        attributes = getattr(module, "__dict__", {})
        if attributes.get("__file__") == source or attributes.get("__path__") == [str(path)]:
            return name  # Another app has imported it.
    word = "".join(c if c.isalnum() else "_" for c in (path.name if is_folder else path.stem))
    name = f"{package}.{word}" if package else word
    while name in sys.modules or (is_folder and not package and _names_another(name, source)):
        name += "_app"
    spec = importlib.util.spec_from_file_location(name, source)
    if is_folder and not Path(source).is_file():
        spec = importlib.machinery.ModuleSpec(name, None)
        spec.submodule_search_locations = [str(path)]
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if spec.loader:
        spec.loader.exec_module(module)
    if package:
        vars(sys.modules[package]).setdefault(word, module)
    return name


def _names_another(name: str, source: str) -> bool:
    """A folder called `networkx` must not hide the library."""
    found = importlib.util.find_spec(name)
    return found is not None and found.origin not in (None, source)
