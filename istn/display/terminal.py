"""Terminal output in which users' text stays text: no markup, emoji codes or escape sequences."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table


class _Output(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit with status 1, which here means that the testbed failed."""
        raise BrokenPipeError


out = _Output(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)

_DIRECTION_OVERRIDES = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def plain(text: object) -> str:
    """`text` on one line, with control characters spelled out as escapes."""
    return "".join(
        char.encode("unicode_escape").decode()
        if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") or char in _DIRECTION_OVERRIDES
        else char
        for char in str(text)
    )


def say(*lines: str) -> None:
    for line in lines:
        out.print(plain(line), soft_wrap=True)


def warn(message: str) -> None:
    """Write progress, a notice or an error to standard error."""
    err.print("\n".join(map(plain, message.split("\n"))), soft_wrap=True)


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """A compact table. A column whose heading starts with `>` is aligned right."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in columns:
        justify_right = heading.startswith(">")
        grid.add_column(
            heading.removeprefix(">"), justify="right" if justify_right else "left", overflow="fold"
        )
    for row in rows:
        grid.add_row(*map(plain, row))
    return grid
