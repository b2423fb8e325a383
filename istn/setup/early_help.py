"""`--help` before anything is installed.

A command declares its flags in a module that imports NumPy and the like, yet declaring them calls
none of those. So placeholders stand in for the packages, and the real parser prints the help.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any
from unittest.mock import MagicMock


class _Base:
    """Stands in for a third-party class that one of ours derives from."""

    def __init_subclass__(cls, **options: object) -> None:
        """A class statement may pass its base options, as it does to `msgspec.Struct`."""

    def __init__(self, *args: object, **kwargs: object) -> None:
        pass


class _Placeholder(MagicMock):
    """Any module, function or class."""

    def __mro_entries__(self, bases: object) -> tuple[type, ...]:
        return (type("Base", (_Base,), {}),)


class _Placeholders:
    """An import hook for every module outside the standard library and the checkout."""

    def __init__(self, checkout: Path) -> None:
        self._checkout = [str(checkout)]

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        top = name.partition(".")[0]
        # The standard library has a few modules outside its list, all with a leading underscore.
        if top in sys.stdlib_module_names or top.startswith("_"):
            return None
        if PathFinder.find_spec(top, self._checkout):
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> Any:
        return _Placeholder(name=spec.name)

    def exec_module(self, module: object) -> None:
        pass


def print_help(checkout: Path, argv: Sequence[str]) -> int:
    """Let the parser answer `argv`, which asks for help or names no known command."""
    sys.meta_path.insert(0, _Placeholders(checkout))
    from istn.cli import main

    try:
        return main(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
