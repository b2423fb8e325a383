"""What apps import, read from their source. No app's code runs outside the sandbox."""

from __future__ import annotations

import ast
import importlib.util
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

MININET_MAC = re.compile(r"(00:){5}(?!00)[0-9a-fA-F]{2}")
_ONLY_IN_RYUS_HUB = ("patch", "connect", "WSGIServer", "WebSocketWSGI")
_COME_WITH_RYU = ("distutils", "greenlet", "pkg_resources", "routes", "six", "tinyrpc", "webob")


def imported_by(apps: Iterable[str], folders: Sequence[Path]) -> list[str]:
    """The dotted names that apps use, and that the modules in `folders` which they import use.

    The MAC addresses of `mn --mac` that they hold are listed too.
    """
    names = [app for app in apps if not app.endswith(".py")]
    files = [Path(app) for app in apps if app.endswith(".py")]
    files += [file for name in names for file in _sources(name, folders)]
    for file in files:  # It grows meanwhile.
        for name in _names_in(file):
            if name.startswith("."):
                level = len(name) - len(name.lstrip("."))
                found = _sources(name[level:], file.parents[level - 1 : level])
            else:
                names.append(name)
                found = _sources(name, folders)
            files += [each for each in found if each not in files]
    return list(dict.fromkeys(names))


def _sources(name: str, folders: Sequence[Path]) -> list[Path]:
    """The files that importing `name` would run."""
    parts = name.split(".")
    stems = (folder.joinpath(*parts[: n + 1]) for folder in folders for n in range(len(parts)))
    files = (file for stem in stems for file in (Path(f"{stem}.py"), stem / "__init__.py"))
    return [file for file in files if file.is_file()]


def _names_in(file: Path) -> Iterator[str]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return  # The controller will say what is wrong with it.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = "." * node.level + (f"{node.module}." if node.module else "")
            yield from (module + alias.name for alias in node.names)
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "hub":
            yield f"ryu.lib.hub.{node.attr}"
        elif isinstance(node, ast.Constant) and re.fullmatch(r"ryu\.app\.\w+", str(node.value)):
            yield str(node.value)  # As in `app_manager.require_app`.
        elif isinstance(node, ast.Constant) and MININET_MAC.fullmatch(str(node.value)):
            yield str(node.value)


def needing_ryu(names: Iterable[str]) -> str | None:
    """The first of these that Ryu's environment has and ours lacks."""
    return next(filter(None, map(_only_in_ryu, names)), None)


def _only_in_ryu(name: str) -> str | None:
    top, *parts = name.split(".")
    # eventlet's threads would never run beside os-ken's, even if it were installed.
    if top == "eventlet" or (top in _COME_WITH_RYU and not importlib.util.find_spec(top)):
        return top
    if top not in ("ryu", "os_ken"):
        return None
    if parts[:2] == ["lib", "hub"] and parts[-1] in _ONLY_IN_RYUS_HUB:
        return name
    spec = importlib.util.find_spec("os_ken")
    assert spec is not None and spec.origin is not None
    folder = Path(spec.origin).parent
    for depth, part in enumerate(parts, start=1):
        if not (folder / part).is_dir():
            defined = re.search(
                rf"\b{re.escape(part)}\b", (folder / "__init__.py").read_text("utf-8")
            )
            if part == "*" or defined or (folder / f"{part}.py").is_file():
                return None
            return ".".join([top, *parts[:depth]])
        folder /= part
    return None
