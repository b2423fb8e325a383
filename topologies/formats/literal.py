"""Rows in brackets, as MATLAB, Python, NumPy and JSON write a matrix or a list of links.

The file is never run. So one that goes on to change its array is refused.
"""

from __future__ import annotations

import re

from topologies.draft import MAX_CELLS, check_limit, cut_off, quote
from topologies.errors import InputError

_COMMENT = re.compile(r"""('[^'\n]*'|"[^"\n]*")|^[ \t]*%\{[ \t]*\n(?s:.*?)%\}|[%#].*""", re.M)
_ARRAY = re.compile(
    r"(?:\A\s*|(?:^|;)[ \t]*(?P<name>[A-Za-z_][\w.]*)[ \t]*=[ \t]*(?:\.\.\.\s*)?)"
    r"(?P<call>[\w.]*(?:array|matrix)\(\s*)?(?=\[)",
    re.M,
)
_TOKEN = re.compile(r"""'[^'\n]*'|"[^"\n]*"|float\([^)]*\)|\.\.\.[ \t]*\n|[][();\n]|[^][();,\s]+""")
_NO_LINK = re.compile(r"(np\.|numpy\.|math\.|float\(.)(inf|nan).*|None|null", re.I)
_CONSTANT = re.compile(r"""['"].*|[-+]?([0-9.]+(e[-+]?[0-9]+)?|inf(inity)?|nan)""", re.I)
_AFTER = re.compile(r"[ \t]*(,[^)\n]*)?\)?[ \t]*(;|$)", re.M)


def _code(text: str) -> str:
    code = _COMMENT.sub(lambda match: match[1] or "", text)
    # A loop that prints each link writes no brackets around them all.
    return f"[{code}]" if re.match(r"\s*(\(.*,.*\),?\s*\n){2}", code + "\n") else code


def recognises(text: str) -> bool:
    start = _code(text[:65536])
    return any(
        re.match(r"""\[\s*(\.\.\.\s*)?([\[(]\s*["'\w+.-]|[+.0-9-]|inf|nan)""", rest, re.I)
        # A title may start with a bracket too, as `[2024] Backbone` does.
        and (match["name"] or not re.match(r"\[[^][(;\n]*\]", rest))
        for match in _ARRAY.finditer(start)
        for rest in [start[match.end() : match.end() + 200]]
    )


def _rows(source: str, code: str, start: int) -> tuple[list[list[str]], int]:
    """The rows of the array that opens at `start`, and where it ends."""
    rows: list[list[str]] = [[]]
    depth = 0
    for match in _TOKEN.finditer(code, start):
        token = match[0]
        depth += (token in "[(") - (token in "])")
        # NumPy breaks a long row into lines, so inside a row's own brackets they mean nothing.
        if token in ("]", ")", ";") or (token == "\n" and depth == 1):
            rows += [[]] * bool(rows[-1])
        elif token not in "[(\n" and not token.endswith("\n"):
            rows[-1].append("inf" if _NO_LINK.fullmatch(token) else token)
        if not depth:
            return [row for row in rows if row], match.end()
    raise cut_off(source, "a bracket is not closed")


def unwrap(source: str, text: str, choice: str = "") -> tuple[str, str]:
    """What to call the array in messages, and its rows as lines of text."""
    check_limit(source, len(text) // 2, MAX_CELLS, "cells")
    code = _code(text)
    arrays = {}
    for match in _ARRAY.finditer(code):
        rows, end = _rows(source, code, match.end())
        if len(rows) > 1 or code[match.end() + 1] in "[(" or not match["name"]:
            arrays[match["name"] or ""] = rows, end
    if not arrays:
        raise InputError(
            f"{source} has no array of several rows, and is not run here; give a matrix, or a row "
            "for each link, which MATLAB saves with writematrix([s' t' weights'], 'net.csv')"
        )
    if choice not in arrays and (choice or len(arrays) > 1):
        raise InputError(
            f"{source} has the arrays {', '.join(map(quote, arrays))}; which holds the delays or "
            f"lengths? Choose it as in {source}:{next(iter(arrays))}"
        )
    name = choice or next(iter(arrays))
    rows, end = arrays[name]
    assignment = rf"(?:^|[;,])[ \t]*{re.escape(name)}[ \t]*([(\[].*[)\]])?[ \t]*[-+*/]?=(?!=)"
    changed = len(re.findall(assignment, code, re.M)) > 1 if name else code[end:].strip(" \n;)")
    methods = (
        rf"\b{re.escape(name)}\.(append|extend|insert|remove|pop|clear)\b|\bdel {re.escape(name)}\b"
    )
    if (
        changed
        or re.search(methods + r"|\b(add|rm|remove)_?edge\(", code)
        or not _AFTER.match(code, end)
    ):
        raise InputError(
            f"{source} goes on to work with its array {name}".strip()
            + ", and the file is not run here; save the finished matrix, with MATLAB's "
            "writematrix or NumPy's savetxt, and give that file"
        )
    for number, row in enumerate(rows, start=1):
        for cell in (cell for cell in row if not _CONSTANT.fullmatch(cell)):
            raise InputError(
                f"{source}: row {number} of its array holds {quote(cell)}, and the file is not run "
                "here; write a plain number there, or Inf for no link"
            )
    lines = (" ".join(map(_cell, row)) + "\n" for row in rows)
    return f"{source}, the array {name}".strip(), "".join(lines)


def _cell(token: str) -> str:
    return '"' + token[1:-1].replace('"', '""') + '"' if token[0] in "'\"" else token
