"""Run a Mininet topology file, given on standard input, and write what it describes as JSON.

This is a script, for `mininet_custom`: python mininet_runner.py FILE CHOICE ANSWER.
"""

from __future__ import annotations

import json
import sys
import traceback
from pathlib import Path
from typing import Any, NoReturn

_HOW = "describe it in a subclass of Topo, and add a line such as topos = {'mine': MyTopo}"


class UnusableScript(BaseException):
    """Not an Exception, so that the file's own handlers let it pass."""


def _refuse_to_build(*_: object, **__: object) -> NoReturn:
    raise UnusableScript(f"it builds a network by itself; {_HOW}")


def _build(source: str, choice: str) -> Any:
    import mininet.net
    from mininet.topo import Topo
    from mininet.util import splitArgs

    # Reading a file must not start switches on this machine.
    mininet.net.Mininet.__init__ = _refuse_to_build
    names: dict[str, Any] = {"__name__": "custom", "__file__": source}
    exec(compile(sys.stdin.buffer.read().decode(), source, "exec"), names)
    topos = names.get("topos") or {
        name: value
        for name, value in names.items()
        if isinstance(value, type) and issubclass(value, Topo) and value.__module__ == "custom"
    }
    if not topos:
        raise UnusableScript(f"it defines no topology; {_HOW}")
    name, args, kwargs = splitArgs(choice)
    if not name and len(topos) == 1:
        (name,) = topos
    if name not in topos:
        raise UnusableScript(
            f"it defines {', '.join(topos)}; choose one, as in {source}:{min(topos)}"
        )
    try:
        return topos[name](*args, **kwargs)
    except TypeError as error:
        if "required positional" not in str(error):
            raise
        raise UnusableScript(f"{error}; give arguments as to mn, as in {source}:{name},4") from None


def _plain(options: dict[str, Any]) -> dict[str, str]:
    return {key: str(v) for key, v in options.items() if isinstance(v, str | int | float)}


def _directions(a: str, b: str, options: dict[str, Any]) -> list[tuple[str, str, dict[str, str]]]:
    """`params1` and `params2` are for what leaves one end. In Mininet, the link's own prevail."""
    there, back = (_plain((options.get(end) or {}) | options) for end in ("params1", "params2"))
    return [(a, b, there)] if there == back else [(a, b, there), (b, a, back)]


def _describe(source: str, choice: str) -> dict[str, Any]:
    try:
        topo = _build(source, choice)
        return {
            "switches": {str(name): _plain(topo.nodeInfo(name)) for name in topo.switches()},
            "hosts": [str(name) for name in topo.hosts()],
            "links": [
                _directions(str(a), str(b), more) for a, b, more in topo.links(withInfo=True)
            ],
        }
    except UnusableScript as refusal:
        return {"error": f"{source}: {refusal}"}
    except SyntaxError as error:
        return {"error": f"{source}, line {error.lineno}: {error.msg}; it must be Python 3"}
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == source]
        place = source + (lines[-1] if lines else "")
        return {"error": f"{place}: running it raised {type(error).__name__}: {error}"}


if __name__ == "__main__":
    _, source, choice, answer = sys.argv
    sys.argv, sys.path[0] = [source], str(Path(source).resolve().parent)
    Path(answer).write_text(json.dumps(_describe(source, choice)), encoding="utf-8")
