"""Installing Debian and Ubuntu packages without disturbing the host's services."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path

from istn.setup.machine import (
    Packages,
    find_program,
    missing_packages,
    package_lack,
    refuse,
    search_path,
)
from istn.setup.steps import attempt, run, step
from topologies.errors import InputError

_NETWORK_DAEMONS = r"(?:python3-)?(?:openvswitch|frr)\S*"

# Packages start and enable their services through these four helpers, which they find on PATH.
# Stand-ins on a private PATH leave nothing behind if we are killed, as a policy-rc.d would.
# The last two do what a package built with debhelper's --no-enable does.
_STAND_IN = """\
#!/bin/sh
PATH=${PATH#*:}
helper=${0##*/}
case $helper:$DPKG_MAINTSCRIPT_PACKAGE:$1:$2 in
    invoke-rc.d:* | deb-systemd-invoke:*)
        exit 0 ;;
    deb-systemd-helper:frr:enable:* | deb-systemd-helper:openvswitch-*:enable:*)
        shift; set -- update-state "$@" ;;
    update-rc.d:frr:*:defaults | update-rc.d:openvswitch-*:*:defaults)
        set -- "$1" defaults-disabled ;;
esac
exec "$helper" "$@"
"""
_HELPERS = ("invoke-rc.d", "deb-systemd-invoke", "deb-systemd-helper", "update-rc.d")

_INSTALL = (
    *("apt-get", "install", "--yes", "--no-install-recommends", "--no-upgrade", "--no-remove"),
    *("-o", "DPkg::Lock::Timeout=600", "-o", "DPkg::Options::=--force-confold"),
)


def describe(missing: Packages) -> str:
    """The line of the plan for `missing`; an error where they can't be installed."""
    if not find_program("apt-get"):
        refuse([package_lack(missing)])
    return f"system packages, with apt-get: {' '.join(missing)}"


def install(missing: Packages) -> None:
    """Install packages. No service is started or restarted, and no OVS or FRR is upgraded."""
    names = " ".join(missing)
    failure = f"apt-get could not install {names}; mend what it reports and run this again"
    # Not under /tmp, which hardened systems mount with noexec.
    with (
        step("Installing system packages"),
        tempfile.TemporaryDirectory(prefix="istn-", dir="/var/cache") as stand_ins,
    ):
        write_stand_ins(Path(stand_ins))
        env = {
            "PATH": f"{stand_ins}:{search_path()}",
            "LC_ALL": "C",
            "DEBIAN_FRONTEND": "noninteractive",
            # Ubuntu would otherwise restart every service whose libraries were replaced.
            "NEEDRESTART_SUSPEND": "1",
        }
        # apt refuses to work while the journal of an interrupted dpkg is there.
        if any(Path("/var/lib/dpkg/updates").glob("*")):
            attempt(["dpkg", "--force-confold", "--configure", "--pending"], env=env)
        # One unreachable third-party source fails the update, but seldom the installation.
        attempt(["apt-get", "update"], env=env)
        refuse_upgrades(run([*_INSTALL, "--simulate", *missing], failure, env=env))
        dpkg_path = f"DPkg::Path={stand_ins}:/usr/sbin:/usr/bin:/sbin:/bin"
        run([*_INSTALL, "-o", dpkg_path, *missing], failure, env=env)
    if damaged := missing_packages(missing):
        names = " ".join(damaged)
        raise InputError(
            f"programs of {names} are missing although it is installed; "
            f"run `sudo apt-get install --reinstall {names}`"
        )


def write_stand_ins(folder: Path) -> None:
    for helper in _HELPERS:
        (folder / helper).write_text(_STAND_IN)
        (folder / helper).chmod(0o755)


def refuse_upgrades(simulation: str) -> None:
    """Stop if apt's `simulation` replaces an installed part of Open vSwitch or FRR."""
    # Only an upgrade has the old version, in brackets, straight after the name.
    if upgraded := " ".join(re.findall(rf"^Inst ({_NETWORK_DAEMONS}) \[", simulation, re.M)):
        raise InputError(
            f"installing would upgrade {upgraded}, which may be in use; when a restart suits you, "
            f"run `sudo apt-get install {upgraded}`, then this command again"
        )


def download(package: str, folder: Path) -> Path:
    """Fetch the .deb of `package` into the empty `folder`, with or without root."""
    command = ["apt-get", "download", package]
    if attempt(command, cwd=folder).returncode != 0:
        # The machine's package lists are absent or stale, and may not be ours to refresh.
        with tempfile.TemporaryDirectory() as lists:
            private = ["-o", f"Dir::State::Lists={lists}", "-o", f"Dir::Cache={lists}"]
            attempt(["apt-get", *private, "update"])
            failure = f"apt-get could not download {package}; check the network connection"
            run([*command, *private], failure, cwd=folder)
    return next(folder.glob("*.deb"))
