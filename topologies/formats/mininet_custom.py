"""The topology files of `mn --custom`. They are programs, so each runs in a process of its own."""

from __future__ import annotations

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from topologies.draft import Draft, quote
from topologies.errors import InputError
from topologies.wording import counted

TIME_LIMIT_S = 30

_RUNNER = Path(__file__).with_name("mininet_runner.py")
_UNUSED = ("loss", "jitter", "max_queue_size")


class Description(NamedTuple):
    """Each link is one `(a, b, options)`, or two if its directions differ."""

    switches: dict[str, dict[str, str]]
    hosts: list[str]
    links: list[list[tuple[str, str, dict[str, str]]]]


def recognises(text: str) -> bool:
    return bool(re.search(r"^[ \t]*((from|import)\s+mininet\b|topos\s*=\s*(\{|dict))", text, re.M))


def _run(source: str, text: str, choice: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.json")
        try:
            ended = subprocess.run(
                [sys.executable, "-B", _RUNNER, source, choice, answer],
                input=text.encode(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=TIME_LIMIT_S,
            )
        except subprocess.TimeoutExpired:
            raise InputError(
                f"{source} was still running after {TIME_LIMIT_S} s; it must only describe a Topo"
            ) from None
        if not answer.exists():
            raise InputError(
                f"{source} ended with status {ended.returncode} before it gave a Topo; "
                "try it with mn --custom"
            )
        found: dict = json.loads(answer.read_text(encoding="utf-8"))
    if "error" in found:
        raise InputError(found["error"])
    return found


def read(source: str, text: str, choice: str = "") -> Draft:
    """`choice` is what `mn --topo` takes: a name from the file's `topos`, and its arguments."""
    if not source.endswith(".py"):
        raise InputError(
            f"{source} looks like a Mininet topology, which is a program; "
            "if you trust it, give it a name that ends in .py, and it will be run"
        )
    return to_draft(source, Description(**_run(source, text, choice)))


def to_draft(source: str, found: Description) -> Draft:
    switches, hosts = found.switches, found.hosts
    draft = Draft(source, unit="us", zero_delays=True)  # tc takes a plain number as µs.
    for name, options in switches.items():
        draft.add_node(source, name, list(options.items()))
    unused = set()
    ways = [(way, len(link) == 2) for link in found.links for way in link]
    for (a, b, options), directed in ways:
        for end in (a, b):
            if end not in switches and end not in hosts:
                raise InputError(f"{source}: a link ends at {quote(end)}, which was never added")
        if a in switches and b in switches:
            given = {"delay": options.get("delay", ""), "bw_mbps": options.get("bw", "")}
            others = [item for item in options.items() if item[0] not in ("delay", "bw")]
            draft.add_link(source, a, b, [*given.items(), *others], directed=directed)
            unused |= {name for name in _UNUSED if options.get(name, "0") != "0"}
    if not draft.links:
        raise InputError(
            f"{source} has no link between two switches; a network needs at least one, "
            "since hosts are left out"
        )
    if hosts:
        draft.notes.append(
            f"left out {counted(len(hosts), 'host')}, since the testbed gives "
            f"each switch one of its own: {', '.join(hosts)}"
        )
        draft.notes.append(
            "ports are numbered anew, with the host on port 1; if your app names ports, "
            "see `net` at the prompt"
        )
    if unused:
        draft.notes.append(f"ignored the links' {' and '.join(sorted(unused))}")
    return draft
