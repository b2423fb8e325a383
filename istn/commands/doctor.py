"""`istn doctor`: check this machine, deploy a tiny network, and print the fix for each problem.

A checkout runs this before its .venv exists, so it imports no third-party package.
"""

from __future__ import annotations

import argparse
import platform
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from istn.setup import apt, machine, pins, probes, ryu, trial
from istn.setup.checkout import Checkout
from istn.setup.machine import TESTBED_PACKAGES, Lack
from istn.setup.steps import confirm
from istn.usage import Parser
from istn.versions import installed_versions
from topologies.errors import IstnError

# A quiet machine adds under 1 ms to the trial's round trip.
_BUSY_EXCESS_MS = 5


@dataclass(frozen=True)
class _Finding:
    subject: str
    detail: str
    lack: Lack | None = None
    # Worth knowing, but no obstacle to a deployment.
    is_note: bool = False

    def __str__(self) -> str:
        if self.lack:
            lines = [*self.lack.cause.splitlines(), f"fix: {self.lack.fix}"]
            return f"LACK  {self.subject:<20}" + f"\n{'':<26}".join(lines)
        return f"{'note' if self.is_note else 'ok':<6}{self.subject:<20}{self.detail}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fix", action="store_true", help="first install the packages that are missing (as root)"
    )


def main(argv: Sequence[str]) -> int:
    parser = Parser(prog="istn doctor")
    add_arguments(parser)
    return run(parser.parse_args(argv))


def run(args: argparse.Namespace) -> int:
    if args.fix:
        _install_missing()
    lacks = sum(map(_show, _examine()))
    if not lacks and machine.root_lack():
        print("\nNothing is missing so far. To deploy a tiny network as a test, run:")
        print(f"    {machine.sudo_istn()} doctor")
        return 0
    if lacks := lacks or _show(_try_deploying()):
        print(f"\nFix {lacks} problem{'s' if lacks > 1 else ''} before a testbed can run.")
        return 2
    print("\nThis machine has everything it needs.")
    return 0


def _show(finding: _Finding) -> int:
    """Print `finding`, and return the number of problems in it."""
    print(finding, flush=True)
    return 1 if finding.lack else 0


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
    yield _judge("Python", probes.python_version())
    yield _examine_packages()
    if platform.system() != "Linux":
        return
    missing = machine.missing_packages(TESTBED_PACKAGES)
    yield _Finding("programs", "all are installed", machine.package_lack(missing))
    for program, version in probes.daemon_versions().items():
        yield _judge(program, version)
    yield from _examine_kernel()
    if python := ryu.installed_python():
        yield _Finding("Ryu", f"{ryu.VERSION}, for {python}")
    else:
        yield _Finding(
            "Ryu", "will be installed when `--framework ryu` is first used", is_note=True
        )


def _judge(program: str, version: str) -> _Finding:
    if program == "FRR" and (lack := machine.frr_lack(version)):
        return _Finding(program, version, lack)
    doubt = pins.doubt(program, version)
    return _Finding(program, doubt or version, is_note=doubt is not None)


def _examine_packages() -> _Finding:
    subject, folder = "Python packages", machine.checkout()
    if (lack := probes.python_lack()) or not folder:
        return _Finding(subject, "all of them load", lack)
    checkout = Checkout(folder, {})
    if not checkout.constraints.is_file():
        return _Finding(subject, "all of them load")
    if others := pins.untested(installed_versions(checkout.venv.folder), checkout.constraints):
        listed = ", ".join(f"{name} {version}" for name, version in others.items())
        advice = f"to get those, delete {checkout.venv.folder}"
        return _Finding(subject, f"not the tested versions: {listed}; {advice}", is_note=True)
    return _Finding(subject, "all of them load, and none differs from its tested version")


def _try_deploying() -> _Finding:
    subject = "trial deployment"
    try:
        found = trial.deploy(probes.interpreter())
    except IstnError as error:
        fix = "do what this message says; `istn deploy` keeps the logs, which doctor does not"
        return _Finding(subject, "", Lack(str(error), fix))
    detail = (
        f"3 sites with OSPF; a round trip of {found.predicted_rtt_ms:g} ms "
        f"was measured as {found.rtt_ms:.1f} ms"
    )
    if found.rtt_ms - found.predicted_rtt_ms > _BUSY_EXCESS_MS:
        return _Finding(subject, f"{detail}: this machine is busy or slow", is_note=True)
    return _Finding(subject, detail)


def _examine_kernel() -> Iterator[_Finding]:
    if machine.root_lack():
        yield _Finding("TAP devices", f"{machine.TUN} exists", machine.tun_lack())
        yield _Finding("namespaces, netem", "only root can try them", is_note=True)
    elif not all(map(machine.find_program, probes.PROGRAMS)):
        yield _Finding("namespaces, netem", "probed once the programs are there", is_note=True)
    elif lack := probes.namespace_lack():
        yield _Finding("namespaces", "", lack)
    else:
        yield _Finding("namespaces", "network, mount and PID")
        yield _Finding("TAP devices", "can be made", machine.tun_lack() or probes.tap_lack())
        yield _Finding("veth pairs", "can be made", probes.veth_lack())
        if probes.has_netem() and probes.has_macvlan():
            yield _Finding("netem", "present: the kernel can delay the wires")
        else:
            yield _Finding(
                "netem",
                "absent, or macvlan is: a process will delay the wires instead, which needs no fix",
                is_note=True,
            )
