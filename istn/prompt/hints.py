"""What to type in place of habits from plain Mininet that cannot work here."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Collection
from pathlib import PurePath

_SITE_TOOL = re.compile(r"\b(ovs-(ofctl|vsctl|appctl|dpctl)|ovsdb-client|vtysh)\b")
_NEEDS_NO_SITE = re.compile(r"\b(unix|tcp|ssl):|\s(--help|--version|-h|-V)\b|\bparse-flows?\b")
_SUDO = re.compile(r"\s*sudo\b(\s+-[EHnis])*\s*")
_SCRIPT_CHARACTERS = 100_000
_TERMINALS = ("xterm", "gterm", "gnome-terminal")
_INSTEAD = {
    "mn": "the network is running already, and leaves nothing to clean up; `exit` ends it",
    "ryu-manager": "the controllers are running already; `reload` restarts the app that you gave "
    "to --app, and `log` shows its output",
    "wireshark": "no display can be reached from here; deploy with --pcap and open the capture, "
    "or try `h1 tcpdump -nc 10`",
}
_INSTEAD["osken-manager"] = _INSTEAD["ryu-manager"]
AT_A_SITE = "each site has its own Open vSwitch and router, which only that site's commands reach"


def _program(line: str) -> str:
    return PurePath(next(iter(line.split()), "")).name


def without_sudo(line: str) -> str:
    return _SUDO.sub("", line, count=1) if _SUDO.match(line) else line.strip()


def names_a_site_tool(text: str) -> bool:
    return bool(_SITE_TOOL.search(text)) and not _NEEDS_NO_SITE.search(text)


def runs_a_site_tool(line: str) -> bool:
    """Whether the line names a script that does."""
    for word in line.split():
        if os.path.isfile(word):
            with contextlib.suppress(OSError), open(word, errors="replace") as script:
                if _SITE_TOOL.search(script.read(_SCRIPT_CHARACTERS)):
                    return True
    return False


def for_terminal(nodes: Collection[str]) -> str:
    node = next(iter(nodes), "h1")
    return (
        f"no display can be reached from here. For a shell on {node}, open another terminal and "
        f"type `sudo scripts/istn exec {node} -- bash`. Here, `{node} COMMAND &` keeps one running"
    )


def for_command(line: str, switches: Collection[str], at: str | None = None) -> str | None:
    """Why a shell command cannot work at a node, or under `sh`, and what does."""
    command = without_sudo(line)
    program = _program(command)
    if program in _TERMINALS:
        return for_terminal([at] if at else [w for w in command.split()[1:] if w.isalnum()])
    if program == "wireshark" or (program in _INSTEAD and not at):
        return _INSTEAD[program]
    if not (_SITE_TOOL.fullmatch(program) and names_a_site_tool(command)):
        return None
    words = re.findall(r"\w+", re.split(r"[|;&>]", command)[0])
    named = [word for word in words if word in switches]
    if at in switches and (not named or at in named or program != "ovs-ofctl"):
        return None
    switch = next(iter(named or switches))
    every = ". `dpctl dump-flows` asks every switch" if "dump-flows" in command else ""
    return f"{AT_A_SITE}; type `{switch} {command}`{every}"


def for_unknown(line: str, switches: Collection[str], known: Collection[str]) -> str | None:
    """For a line that begins with no node and no command. `known` has the names of both."""
    if hint := for_command(line, switches):
        return hint
    command = without_sudo(line)
    if _program(command) == "istn":
        return "type that in another terminal; this one belongs to the running testbed"
    if _program(command) in known and command != line.strip():
        return f"you are root already; type `{command}`"
    if command != line.strip():
        command = command or "COMMAND"
        return (
            f"you are root already; type `h1 {command}` to run it on a host, or `sh {command}` "
            "to run it outside the network"
        )
    return None
