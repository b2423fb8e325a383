"""Writes docs/reference.md and docs/schemas from the real parsers and the stored types.

Run it from the root of a checkout: `.venv/bin/python -m scripts.reference`.
"""

from __future__ import annotations

import argparse
import ast
import importlib
import inspect
import itertools
import json
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints, is_typeddict

import msgspec

from istn.cli import COMMANDS
from istn.figures.catalogue import FIGURES
from istn.results.types import TYPES, Comparison, Run
from placement.stored import FORMAT, StoredPlacement

DOCS = Path(__file__).parents[1] / "docs"
RENEW = ".venv/bin/python -m scripts.reference"
_INTRODUCTION = f"""\
<!-- Do not edit. `{RENEW}` writes this page from help texts and docstrings. -->
# Reference

[Commands](#commands) · [Shared flags](#shared-flags) · [result.json](#resultjson) · \
[A placement](#a-placement) · [Tables of several runs](#tables-of-several-runs)"""
_OF_RESULTS = """\
Sites are given by id, and the GEO satellite's is `sat`. Null means that the thing did not happen \
or does not apply. A fault's times are in milliseconds from its injection; \
[Measurement](measurement.md) defines them. A column of a run's CSV files means what the field of \
that name does. [The schemas](schemas/) give each field's type."""
_OF_TABLES = """\
`sweep --deploy` adds these columns to `sweep.csv`; `comparison.csv` has the same figures as rows. \
Counts are totals, and a time that never ended is `inf`."""
_UNTITLED = ("positional arguments", "options")

Group = list[argparse.Action]


def _parsers() -> Iterator[tuple[str, str, argparse.ArgumentParser]]:
    """Each command and each of its actions, with its name and its summary."""
    for name, summary in COMMANDS.items():
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"istn.commands.{name}").add_arguments(parser)
        yield name, summary, parser
        for actions in parser._actions:
            if isinstance(actions, argparse._SubParsersAction):
                for each in actions._choices_actions:
                    yield f"{name} {each.dest}", str(each.help), actions.choices[each.dest]


def _groups(parser: argparse.ArgumentParser) -> dict[str, argparse._ArgumentGroup]:
    return {str(group.title): group for group in parser._action_groups}


def _flags(group: argparse._ArgumentGroup) -> Group:
    hidden = argparse._HelpAction | argparse._SubParsersAction
    return [action for action in group._group_actions if not isinstance(action, hidden)]


def _name(action: argparse.Action) -> str:
    return action.option_strings[0] if action.option_strings else action.dest


def _flag_line(action: argparse.Action) -> str:
    value = action.metavar or "|".join(action.choices or ()) or action.dest.upper()
    values = [value] if isinstance(value, str) else list(value)
    words = [*action.option_strings[:1], *(values if action.nargs != 0 else ())]
    more = "…" if action.nargs in ("+", argparse.REMAINDER) else ""
    return f"- `{' '.join(words)}{more}`: {str(action.help) % vars(action)}"


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _command(parser: argparse.ArgumentParser, shared: dict[str, Group]) -> Iterator[str]:
    """How it differs from the shared groups that it takes, and its own flags."""
    titles = [title for title in _groups(parser) if title in shared]
    usual = {_name(action): action.help for title in titles for action in shared[title]}
    actions = [action for group in _groups(parser).values() for action in _flags(group)]
    same = [action for action in actions if usual.get(_name(action)) == action.help]
    if titles:
        lacking = [name for name in usual if name not in map(_name, actions)]
        but = f"; but not {_code(lacking)}" if lacking else ""
        yield f"[Shared flags](#shared-flags): {'; '.join(titles)}{but}."
    if lists := [_name(action) for action in same if str(action.metavar).endswith(",…")]:
        yield f"These take lists: {_code(lists)}."
    yield parser.epilog or ""
    yield from (g.description or "" for t, g in _groups(parser).items() if t not in shared)
    yield "\n".join(_flag_line(action) for action in actions if action not in same)


def _all_flags() -> Iterator[str]:
    parsers = list(_parsers())
    groups = [pair for *_, parser in parsers for pair in _groups(parser).items() if _flags(pair[1])]
    uses = Counter(title for title, _ in groups if title not in _UNTITLED)
    first = dict(reversed(groups))
    shared = {title: _flags(first[title]) for title, count in uses.items() if count > 1}
    yield "## Commands"
    for name, summary, parser in parsers:
        yield from (f"**`istn {name}`**: {summary}.", *_command(parser, shared))
    yield "## Shared flags"
    for title, actions in shared.items():
        yield from (f"### {title[0].upper()}{title[1:]}", first[title].description or "")
        yield "\n".join(map(_flag_line, actions))


def _in_json_terms(docstring: str) -> str:
    text = " ".join(docstring.split())
    return re.sub(r"\bNone\b", "null", re.sub(r"(^|\. )None\b", r"\1Null", text))


def _docstrings(kind: type) -> dict[str, str]:
    """By field, and under "" the class's own. Python keeps those of fields only in the source."""
    module = ast.parse(inspect.getsource(sys.modules[kind.__module__]))
    classes = {node.name: node for node in module.body if isinstance(node, ast.ClassDef)}
    own = classes[kind.__name__]
    # A TypedDict does not remember its bases, so the source names them.
    bases = (classes.get(ast.unparse(base)) for base in own.bases)
    inherited = (_docstrings(base) for base in kind.__bases__ if is_dataclass(base))
    found = {name: text for each in inherited for name, text in each.items()}
    for body in (each.body for each in (*bases, own) if each):
        for field, after in itertools.pairwise(body):
            match field, after:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = text
    return found | {"": ast.get_docstring(own) or ""}


def _records(hint: Any, suffix: str = "") -> Iterator[tuple[type, str]]:
    """The stored types within an annotation, each with `[]` if it is in a list."""
    if is_dataclass(hint) or is_typeddict(hint):
        yield hint, suffix
    for inner in get_args(hint):
        yield from _records(inner, suffix + "[]" * (get_origin(hint) in (list, tuple)))


def _fields(kind: type, path: str, paths: dict[type, str]) -> Iterator[str]:
    """A type, and each within it that `paths` does not hold yet."""
    hints = get_type_hints(kind)
    docs = {name: _in_json_terms(text) for name, text in _docstrings(kind).items()}
    within = {}
    for name, hint in hints.items():
        for record, suffix in _records(hint):
            if record in paths:
                docs[name] = f"{docs.get(name, '')} As `{paths[record]}`.".lstrip()
            else:
                paths[record], within[name] = f"{path}.{name}{suffix}".lstrip("."), record
    yield f"**`{path}`** {docs['']}".rstrip() if path else docs[""]
    plain = _code(name for name in hints if name not in docs and name not in within)
    explained = (f"`{name}`: {docs[name]}" for name in hints if name in docs)
    yield "\n".join(f"- {line}" for line in (plain, *explained) if line)
    for record in within.values():
        yield from _fields(record, paths[record], paths)


def _columns() -> Iterator[str]:
    for figure in FIGURES.values():
        if figure.column:
            yield f"- `{figure.column}`: {figure.title}{', by the model' * figure.predicted}"


def page() -> str:
    paths: dict[type, str] = {StoredPlacement: "placement.json", Run: "result.json"}
    blocks = [
        _INTRODUCTION,
        *_all_flags(),
        *("## result.json", _OF_RESULTS, *_fields(Run, "", paths)),
        *("### Of a comparison", *_fields(Comparison, "", paths)),
        *("## A placement", *_fields(StoredPlacement, "", paths)),
        *("## Tables of several runs", _OF_TABLES, "\n".join(_columns())),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def schemas() -> dict[str, str]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        f"{format_}.json": json.dumps(dialect | msgspec.json.schema(type_), indent=1) + "\n"
        for format_, type_ in {**TYPES, FORMAT: StoredPlacement}.items()
    }


if __name__ == "__main__":
    (DOCS / "reference.md").write_text(page(), encoding="utf-8")
    for file, content in schemas().items():
        (DOCS / "schemas" / file).write_text(content, encoding="utf-8")
