"""What the scripts of a checkout do: refuse early, set up, then hand over to the .venv."""

from __future__ import annotations

import os
import re
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from istn.setup import machine
from istn.setup.checkout import Checkout
from istn.setup.machine import TESTBED_PACKAGES, Lack, Packages, find_program
from istn.setup.steps import say
from topologies.errors import InputError

ROOT = Path(__file__).resolve().parents[2]

SETUP_HELP = """
set-up (the first run installs what is missing):
  --no-setup            install nothing: report what is missing, or run if nothing is
  --yes                 install without asking"""

_TESTBED_COMMANDS = ("deploy", "validate", "compare")
_NOT_QUICK = ("testbed", "setup", "report/test_browser.py")
_QUICK_TESTS = ("-m", "not slow", *(f"--ignore={ROOT / 'tests' / name}" for name in _NOT_QUICK))
_ONLY_SHAPES_OUTPUT = re.compile(r"-[qv]+|--(durations|tb)=.*")
_BROWSERS = ("chromium", "chromium-browser")


class Flags:
    """A script's arguments, split into set-up's own and the rest."""

    def __init__(self, argv: Sequence[str]) -> None:
        # What follows `--` is another program's command line.
        end = argv.index("--") if "--" in argv else len(argv)
        ours = argv[:end]
        self.no_setup = "--no-setup" in ours
        self.ask = "--yes" not in ours
        self.help = "--help" in ours or "-h" in ours
        self.rest = [*(word for word in ours if word not in ("--no-setup", "--yes")), *argv[end:]]


def guarded(action: Callable[[], int]) -> int:
    """Run `action`, with the error messages and exit statuses of the `istn` command."""
    try:
        return action()
    except InputError as error:
        say(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        say("interrupted; the same command carries on from here")
        return 130


def _testbed_lacks(again: Sequence[str] = ()) -> list[Lack | None]:
    """What a testbed needs and set-up can't install."""
    machine.refuse([machine.system_lack()])
    return [machine.root_lack(again), machine.tun_lack()]


def prepare(checkout: Checkout, flags: Flags, *, lacks: Sequence[Lack | None]) -> None:
    """Install what is missing. With --no-setup, or any of `lacks`, raise an error instead."""
    if flags.no_setup and (plan := checkout.plan()):
        listed = "".join(f"  - {line}\n" for line in plan)
        unmet = "".join(f"{lack}\n" for lack in lacks if lack)
        raise InputError(f"missing:\n{listed}{unmet}run this without --no-setup to install them")
    machine.refuse(lacks)
    checkout.set_up(ask=flags.ask)


def istn(*command: str) -> int:
    """Run `istn COMMAND` with this script's arguments."""
    return guarded(lambda: _istn(Flags([*command, *sys.argv[1:]]), bool(command)))


def _istn(flags: Flags, command_is_fixed: bool) -> int:
    if command_is_fixed and flags.rest[1:] == ["--version"]:
        return _help(["--version"])
    command = flags.rest[0] if flags.rest else None
    # With a scheduler, a sweep's testbeds run on the cluster's machines.
    given = {word.partition("=")[0] for word in flags.rest}
    sweeps_here = command == "sweep" and "--deploy" in given and "--scheduler" not in given
    needs_root = command in _TESTBED_COMMANDS or sweeps_here
    checkout = Checkout(ROOT, TESTBED_PACKAGES if needs_root else {})
    only_checking = flags.no_setup and len(flags.rest) == command_is_fixed
    is_known = (ROOT / "istn" / "commands" / f"{command}.py").is_file()
    if flags.help or not (is_known or only_checking):
        return _help(flags.rest)
    if command == "doctor":
        # A check must not change the machine, so it runs without the .venv.
        from istn.commands import doctor

        return doctor.main(flags.rest[1:])
    prepare(checkout, flags, lacks=_testbed_lacks() if needs_root else [])
    if only_checking:
        say("Nothing is missing.")
        return 0
    checkout.compile_for_caller()
    python = str(checkout.venv.python)
    if sys.platform == "win32":
        return wait_for([python, "-m", "istn", *flags.rest])
    # Not `-m istn`, which would let a user's placement.py in the working folder shadow ours.
    os.execv(python, [python, str(checkout.venv.folder / "bin" / "istn"), *flags.rest])


def _help(argv: Sequence[str]) -> int:
    from istn.setup.early_help import print_help

    status = print_help(ROOT, argv)
    if status == 0 and "--version" not in argv:
        print(SETUP_HELP)
    return status


def wait_for(command: Sequence[str | Path], *, cwd: Path | None = None) -> int:
    """Run `command` to its end, leaving it to the command how to end on Ctrl-C or SIGTERM."""
    with subprocess.Popen(command, cwd=cwd) as child:
        # The terminal sends Ctrl-C to the child as well.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: child.terminate())
        status = child.wait()
    return status if status >= 0 else 128 - status


def tests() -> int:
    """Set up all that the tests need, and run pytest with this script's arguments."""
    return guarded(lambda: _tests(Flags(sys.argv[1:])))


def _tests(flags: Flags) -> int:
    if flags.help:
        print("usage: sudo scripts/test.sh [--no-setup] [--yes] [PYTEST ARGUMENT]...")
        print("       scripts/test.sh --quick ...    only the quick tests that need no root")
        print("\nThe whole suite runs in parallel, and takes -q, -v, --durations=N and --tb=STYLE.")
        print("With any other argument, such as a path or -k, this is plain pytest.")
        print(SETUP_HELP)
        return 0
    arguments = [word for word in flags.rest if word != "--quick"]
    if "--quick" in flags.rest:
        arguments = [*_QUICK_TESTS, *arguments]
        checkout = Checkout(ROOT, {}, dev=True)
        prepare(checkout, flags, lacks=[])
    else:
        lacks = _testbed_lacks([str(ROOT / "scripts" / "test.sh"), *sys.argv[1:]])
        packages = {**TESTBED_PACKAGES, "sudo": ("sudo",), "git": ("git",), **_browser_packages()}
        checkout = Checkout(ROOT, packages, dev=True, with_ryu=True)
        prepare(checkout, flags, lacks=lacks)
    checkout.compile_for_caller()
    os.environ["PATH"] = machine.search_path()
    try:
        if all(map(_ONLY_SHAPES_OUTPUT.fullmatch, arguments)):
            return wait_for([checkout.venv.python, "-m", "tests.lanes", *arguments], cwd=ROOT)
        return wait_for(
            [checkout.venv.python, "-m", "pytest", *arguments],
            cwd=None if Path.cwd().is_relative_to(ROOT) else ROOT,
        )
    finally:
        checkout.give_back_leftovers()


def _browser_packages() -> Packages:
    if find_program("chromedriver") and any(map(find_program, _BROWSERS)):
        return {}
    if "ubuntu" not in machine.distribution_family():
        return {"chromium": ("chromium",), "chromium-driver": ("chromedriver",)}
    # Ubuntu's two packages only install a snap, and wait in vain where snapd isn't running.
    if Path("/run/snapd.socket").exists():
        return {
            "chromium-browser": ("chromium-browser",),
            "chromium-chromedriver": ("chromedriver",),
        }
    say(
        "Ubuntu has Chromium only as a snap, and snapd is not running. The tests of the report "
        "page fail until `chromium` and `chromedriver` are on PATH."
    )
    return {}
