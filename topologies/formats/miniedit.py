"""What MiniEdit saves (`.mn`, which is JSON) and exports (a script, which is read and not run)."""

from __future__ import annotations

import ast
import re
from typing import Any

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats import jsontree
from topologies.formats.mininet_custom import Description, to_draft


def recognises(document: dict[str, Any]) -> bool:
    return all(isinstance(document.get(key), list) for key in ("switches", "hosts", "links")) and (
        "application" in document or "controllers" in document
    )


def read(source: str, document: dict[str, Any]) -> Draft:
    def names(key: str, letter: str) -> list[str]:
        nodes = (jsontree.members(f"{source}, {key}", node) for node in document[key])
        return [
            _options(source, node).get("hostname") or letter + jsontree.text(node.get("number"))
            for node in nodes
        ]

    links = []
    for number, entry in enumerate(document["links"], start=1):
        link = jsontree.members(f"{source}, link {number}", entry)
        ends = jsontree.text(link.get("src")), jsontree.text(link.get("dest"))
        links.append([(*ends, _options(source, link))])
    switches: dict[str, dict[str, str]] = {name: {} for name in names("switches", "s")}
    return to_draft(source, Description(switches, names("hosts", "h"), links))


def _options(source: str, entry: dict[str, Any]) -> dict[str, str]:
    options = entry.get("opts", {})
    jsontree.members(source, options)
    return dict(jsontree.attributes(options))


def recognises_script(text: str) -> bool:
    return bool(re.search(r"^def myNetwork\(\):\s+net = Mininet\( ?topo=None", text, re.M))


def read_script(source: str, text: str) -> Draft:
    try:
        tree = ast.parse(text)
    except (SyntaxError, RecursionError, MemoryError) as error:
        raise InputError(f"{source}: {error}; give the .mn file that MiniEdit saved") from None
    found = Description({}, [], [])
    known: dict[str, Any] = {}
    functions = (node for node in tree.body if isinstance(node, ast.FunctionDef))
    for statement in (s for f in functions if f.name == "myNetwork" for s in f.body):
        try:
            _follow(statement, known, found)
        except (ValueError, TypeError, LookupError):
            raise InputError(
                f"{source}, line {statement.lineno}: this is not as MiniEdit exports it, and the "
                "script is not run here; give the .mn file, or describe the network in a Topo"
            ) from None
    return to_draft(source, found)


def _follow(statement: ast.stmt, known: dict[str, Any], found: Description) -> None:
    """Do what one statement does to the network. `known` holds the script's variables."""

    def value(node: ast.expr) -> Any:
        return known[node.id] if isinstance(node, ast.Name) else ast.literal_eval(node)

    call = statement.value if isinstance(statement, ast.Assign | ast.Expr) else None
    result = None
    if isinstance(call, ast.Dict):
        result = value(call)
    elif isinstance(call, ast.Call) and (adds := _adds(call)):
        given = {word.arg: word.value for word in call.keywords}
        kind = getattr(given.pop("cls", None), "id", "")
        if adds == "addLink":
            options = dict(value(given.pop(None))) if None in given else {}
            options |= {name: value(node) for name, node in given.items()}
            a, b = (str(value(end)) for end in call.args[:2])
            found.links.append([(a, b, {name: str(text) for name, text in options.items()})])
        elif adds == "addSwitch" or kind == "Node":  # A plain Node is MiniEdit's router.
            found.switches[result := str(value(call.args[0]))] = {}
        else:
            found.hosts.append(result := str(value(call.args[0])))
    elif any(isinstance(node, ast.Call) and _adds(node) for node in ast.walk(statement)):
        raise ValueError
    for target in getattr(statement, "targets", ()):
        name = getattr(getattr(target, "value", target), "id", "")
        known.pop(name, None)
        if result is not None and isinstance(target, ast.Name):
            known[name] = result


def _adds(call: ast.Call) -> str:
    name = getattr(call.func, "attr", "")
    return name if name in ("addSwitch", "addHost", "addLink") else ""
