"""Checks that start a process, and so are too slow for every run: `istn doctor` makes them.

Whatever a probe creates is inside namespaces that end with it.
"""

from __future__ import annotations

import re
import shlex
import sys

from istn.setup import machine
from istn.setup.checkout import Checkout
from istn.setup.machine import Lack
from istn.setup.steps import attempt

PROGRAMS = ("unshare", "mount", "ip", "tc")

_IMPORTS = (
    "import jinja2, matplotlib, networkx, numpy, requests, rich, scipy.optimize, topohub, yaml"
    + (", mininet.net, os_ken.base.app_manager" if sys.platform == "linux" else "")
)


def _complaint(*command: str) -> str | None:
    """The last line that `command` printed, if it failed."""
    result = attempt(command, env={"PATH": machine.search_path()})
    if result.returncode == 0:
        return None
    return (result.stdout.strip().splitlines() or [f"status {result.returncode}"])[-1]


def namespace_lack() -> Lack | None:
    unshare = ("unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc")
    if complaint := _complaint(*unshare, "mount", "-t", "tmpfs", "probe", "/run"):
        return Lack(
            f"cannot make namespaces and mount in them ({complaint})",
            f"start the container with `{machine.CONTAINER_FLAGS}`, and on a host with AppArmor "
            "also `--security-opt apparmor=unconfined`; in a chroot, bind-mount its root first",
        )
    return None


def tap_lack() -> Lack | None:
    if complaint := _complaint("unshare", "--net", "ip", "tuntap", "add", "probe", "mode", "tap"):
        return Lack(
            f"cannot make a TAP device ({complaint})",
            f"run `sudo modprobe tun`, or start the container with `{machine.CONTAINER_FLAGS}`",
        )
    return None


def has_netem() -> bool:
    command = "unshare --net tc qdisc add dev lo root netem delay 1ms"
    return _complaint(*command.split()) is None


def has_macvlan() -> bool:
    """On netem, a switch's port is one."""
    script = "ip link add near type veth peer name far && ip link add link near type macvlan"
    return _complaint("unshare", "--net", "sh", "-c", script) is None


def veth_lack() -> Lack | None:
    command = "unshare --net ip link add name near type veth peer name far"
    if complaint := _complaint(*command.split()):
        return Lack(f"cannot make a veth pair ({complaint})", "run `sudo modprobe veth`")
    return None


def daemon_versions() -> dict[str, str]:
    """Of Open vSwitch and FRR, where they are installed."""
    versions = {}
    for name, program in ("Open vSwitch", "ovs-vswitchd"), ("FRR", "/usr/lib/frr/zebra"):
        if path := machine.find_program(program):
            number = re.search(r"\d+\.\d+[.\d]*", attempt([path, "--version"]).stdout)
            versions[name] = number[0] if number else "unknown"
    return versions


def interpreter() -> str:
    """The interpreter that commands run on."""
    folder = machine.checkout()
    if folder and (checkout := Checkout(folder, {})).venv.python.exists():
        return str(checkout.venv.python)
    return sys.executable


def python_version() -> str:
    return attempt([interpreter(), "--version"]).stdout.strip().removeprefix("Python ")


def python_lack() -> Lack | None:
    complaint = _complaint(interpreter(), "-c", _IMPORTS)
    if folder := machine.checkout():
        checkout = Checkout(folder, {})
        if checkout.plan():
            fix = f"run `{machine.sudo_istn()} doctor --fix`; any other script does it on first use"
            return Lack(f"{checkout.venv.folder} is not set up", fix)
        fix = f"run `rm -r {shlex.quote(str(checkout.venv.folder))}`; the next run makes it again"
    else:
        fix = f"run `{shlex.quote(sys.executable)} -m pip install --force-reinstall WHEEL-OR-URL`"
    return Lack(f"a package does not load ({complaint})", fix) if complaint else None
