"""`istn doctor`: check this machine, and print the fix for each lack.

A checkout runs this before its .venv exists, so it imports no third-party package.
"""

from __future__ import annotations

import argparse
import platform
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from istn.setup import apt, machine, probes, ryu
from istn.setup.checkout import Checkout
from istn.setup.machine import TESTBED_PACKAGES, Lack
from istn.setup.steps import confirm


@dataclass(frozen=True)
class _Finding:
    subject: str
    detail: str
    lack: Lack | None = None
    # Worth knowing, but no obstacle to a deployment.
    is_note: bool = False

    def __str__(self) -> str:
        if self.lack:
            return f"LACK  {self.subject:<20}{self.lack.cause}\n{'':<26}fix: {self.lack.fix}"
        return f"{'note' if self.is_note else 'ok':<6}{self.subject:<20}{self.detail}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fix", action="store_true", help="first install the packages that are missing (as root)"
    )


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="istn doctor")
    add_arguments(parser)
    return run(parser.parse_args(argv))


def run(args: argparse.Namespace) -> int:
    if args.fix:
        _install_missing()
    lacks = 0
    for finding in _examine():
        print(finding, flush=True)
        lacks += finding.lack is not None
    print(f"\n{lacks} to fix before a testbed can run." if lacks else "\nNo lack was found.")
    return 2 if lacks else 0


def _install_missing() -> None:
    machine.refuse([machine.system_lack()])
    machine.refuse([machine.root_lack()])
    # Asking for --fix is the consent.
    if folder := machine.checkout():
        Checkout(folder, TESTBED_PACKAGES).set_up(ask=False)
    elif missing := machine.missing_packages(TESTBED_PACKAGES):
        confirm([apt.describe(missing)], ask=False)
        apt.install(missing)


def _examine() -> Iterator[_Finding]:
    yield _Finding("system", f"{platform.system()} {platform.release()}", machine.system_lack())
    yield _Finding("Python packages", f"Python {probes.python_version()}", probes.python_lack())
    if platform.system() != "Linux":
        return
    missing = machine.missing_packages(TESTBED_PACKAGES)
    yield _Finding("programs", probes.daemon_versions(), machine.package_lack(missing))
    yield from _examine_kernel()
    if python := ryu.installed_python():
        yield _Finding("Ryu", f"{ryu.VERSION}, for {python}")
    else:
        yield _Finding(
            "Ryu", "will be installed when `--framework ryu` is first used", is_note=True
        )


def _examine_kernel() -> Iterator[_Finding]:
    if machine.root_lack():
        yield _Finding("TAP devices", f"{machine.TUN} exists", machine.tun_lack())
        advice = f"only root can probe them, and deploy: run `{machine.sudo_istn()} doctor`"
        yield _Finding("namespaces, netem", advice, is_note=True)
    elif not all(map(machine.find_program, probes.PROGRAMS)):
        yield _Finding("namespaces, netem", "probed once the programs are there", is_note=True)
    elif lack := probes.namespace_lack():
        yield _Finding("namespaces", "", lack)
    else:
        yield _Finding("namespaces", "network, mount and PID")
        yield _Finding("TAP devices", "can be made", machine.tun_lack() or probes.tap_lack())
        yield _Finding("veth pairs", "can be made", probes.veth_lack())
        if probes.has_netem():
            yield _Finding("netem", "present: the kernel can delay the wires")
        else:
            yield _Finding(
                "netem",
                "absent: a process will delay the wires instead, which needs no fix",
                is_note=True,
            )
