"""The `istn` command: picks a subcommand and turns exceptions into exit statuses."""

from __future__ import annotations

import argparse
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence

from istn.display.terminal import warn
from istn.usage import Parser
from topologies.errors import InputError, IstnError

__all__ = ["main"]

COMMANDS = {
    "place": "choose sites for gateways and controllers",
    "deploy": "build a placement in Mininet and measure its latency and failover",
    "validate": "test the model's reliability by experiment",
    "compare": "build several placements, and measure them under the same faults",
    "sweep": "run many networks, sizes, seeds and algorithms, and plot the results",
    "report": "rebuild report.html from a stored result",
    "status": "list the running testbeds",
    "exec": "run a command at a site of a running testbed",
    "topologies": "list, describe, draw and export networks",
    "constellations": "list, describe and draw satellite constellations",
    "reproduce": "repeat the paper's experiments",
    "doctor": "check this machine, and print the fix for each problem",
}

# Flags that have gained a neighbour with the same beginning, and their shortest released forms.
_READING = {"--link-unit": "--li"}
_PLACING = {"--help": "--h", "--encoding": "--e", "--latency-bound": "--l", "--controllers": "--co"}
_PLACING |= _READING
_DEPLOYING = _PLACING | {"--app": "--ap", "--standbys": "--st", "--min-elevation": "--mi"}
_ABBREVIATIONS = {
    "place": _PLACING | {"--sat-longitude": "--sa"},
    "deploy": _DEPLOYING | {"--sat-longitude": "--sat"},
    "validate": _DEPLOYING | {"--sat-longitude": "--sa"},
    "topologies": {"--link-unit": "--l"},
    "constellations": {"--link-unit": "--l"},
    "sweep": _READING | {"--help": "--he", "--min-elevation": "--mi"},
    "compare": _DEPLOYING | {"--sat-longitude": "--sat"},
}


def _spelled_out(word: str, command: str) -> str:
    """Keep an abbreviation's meaning, where argparse would now call it ambiguous."""
    start, equals, value = word.partition("=")
    for flag, shortest in _ABBREVIATIONS.get(command, {}).items():
        if flag.startswith(start) and start.startswith(shortest):
            return flag + equals + value
    return word


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from istn.versions import own_version  # Slow to import, so not for every command.

        print(f"istn {own_version()}")
        parser.exit()


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = Parser(
        prog="istn", description="Place satellite gateways and SDN controllers, and measure them."
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        # Only the chosen command is imported: the others would add seconds to every start.
        if argv and argv[0] == name:
            module = importlib.import_module(f"istn.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args([_spelled_out(word, argv[0]) for word in argv])
    args.argv = list(argv)
    return args


def _parse_own_arguments() -> argparse.Namespace:
    """What a command imports lasts to the end, so the garbage collector need not walk it."""
    gc.disable()
    try:
        return _parse(sys.argv[1:])
    finally:
        gc.freeze()
        gc.enable()


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Return 0 when done, 2 for bad input and 1 when the testbed failed."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # The locale may lack a label's letters.
    try:
        args = _parse_own_arguments() if argv is None else _parse(argv)
        status: int = args.run(args)
        sys.stdout.flush()
        return status
    except IstnError as error:
        warn(f"error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        warn("error: memory ran out; choose a smaller problem, or give this program more memory")
        return 2
    except KeyboardInterrupt:
        warn("interrupted")
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has left; Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
