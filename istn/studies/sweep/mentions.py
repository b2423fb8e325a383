"""What a Python file's text says of other files: its imports, and the strings that may name one."""

from __future__ import annotations

import ast
import re
from collections.abc import Sequence

_READERS = re.compile(r"read_\w+|load|loadtxt|loadmat|genfromtxt|open")


def imports(nodes: Sequence[ast.AST]) -> list[str]:
    names = [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
    return names + [n.module or "" for n in nodes if isinstance(n, ast.ImportFrom) and not n.level]


def changes_import_path(nodes: Sequence[ast.AST]) -> bool:
    uses = (ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute))
    return not {"sys.path", "site.addsitedir"}.isdisjoint(uses)


def texts(nodes: Sequence[ast.AST]) -> dict[str, bool]:
    """Each string, and whether it is plainly used for nothing but reading a file."""
    reading = {part for node in nodes if _reads(node) for part in ast.walk(node)}
    names = (n for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load))
    uses = {(name.id, name in reading) for name in names}
    for node in nodes:
        match node:  # As in WEIGHTS = "weights.csv".
            case ast.Assign([ast.Name(name)]) if (name, True) in uses and (name, False) not in uses:
                reading.update(ast.walk(node))
    found: dict[str, bool] = {}
    for node in nodes:
        if text := _text(node):
            found[text] = found.get(text, True) and node in reading
    return found


def _reads(node: ast.AST) -> bool:
    match node:
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name)) if _READERS.fullmatch(name):
            # A mode that is not spelt out may be any.
            modes = [each.value for each in node.keywords if each.arg in ("mode", "mmap_mode")]
            if name == "open":
                modes += node.args[1:2] if isinstance(node.func, ast.Name) else node.args[-1:]
            return all(_text(mode) in ("r", "rb", "rt") for mode in modes)
    return False


def _text(node: ast.AST) -> str | None:
    """A string in the code. An f-string becomes a pattern, such as `weights_*.csv`."""
    if isinstance(node, ast.JoinedStr):
        return re.sub(r"\*+", "*", "".join(_text(part) or "*" for part in node.values))
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None
