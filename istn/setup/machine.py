"""What the testbed needs from the machine, and the fix for each lack."""

from __future__ import annotations

import configparser
import os
import platform
import re
import shlex
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from topologies.errors import InputError

# Debian and Ubuntu packages, each with the programs for which it is wanted.
Packages = Mapping[str, tuple[str, ...]]

TESTBED_PACKAGES: Packages = {
    "mininet": ("mnexec",),
    "openvswitch-switch": (
        "ovs-vswitchd",
        "ovsdb-server",
        "ovsdb-tool",
        "ovs-vsctl",
        "ovs-ofctl",
        "ovs-appctl",
    ),
    "frr": ("/usr/lib/frr/zebra", "/usr/lib/frr/ospfd", "vtysh"),
    "iproute2": ("ip", "tc"),
    "net-tools": ("ifconfig",),
    "util-linux": ("nsenter", "prlimit", "unshare"),
    "mount": ("mount",),
    "iputils-ping": ("ping",),
    "iperf": ("iperf",),
    "tcpdump": ("tcpdump",),
    "curl": ("curl",),
}

OLDEST_KERNEL = (5, 3)
OLDEST_FRR = (7, 2)
TUN = Path("/dev/net/tun")
CONTAINER_FLAGS = "--cap-add NET_ADMIN --cap-add NET_RAW --cap-add SYS_ADMIN --device /dev/net/tun"

# A user's PATH lacks the sbin folders on Debian, and so does root's after a plain `su`.
_SYSTEM_FOLDERS = ("/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin")


@dataclass(frozen=True)
class Lack:
    """Something the machine doesn't offer, and what to do about it."""

    cause: str
    fix: str

    def __str__(self) -> str:
        return f"{self.cause}; {self.fix}"


def search_path() -> str:
    """PATH, followed by the system folders that it leaves out."""
    folders = [*os.get_exec_path(), *_SYSTEM_FOLDERS]
    return os.pathsep.join(dict.fromkeys(folders))


def find_program(name: str) -> str | None:
    return shutil.which(name, path=search_path())


def missing_packages(packages: Packages) -> Packages:
    """The part of `packages` whose programs are absent. The rest may come from anywhere."""
    absent = {
        package: tuple(program for program in programs if not find_program(program))
        for package, programs in packages.items()
    }
    return {package: programs for package, programs in absent.items() if programs}


def package_lack(missing: Packages) -> Lack | None:
    if not missing:
        return None
    programs = ", ".join(program for programs in missing.values() for program in programs)
    names = " ".join(missing)
    if not find_program("apt-get"):
        fix = f"install what Debian packages as {names} with this system's package manager"
    elif set(missing) <= set(TESTBED_PACKAGES):
        fix = (
            f"run `{sudo_istn()} doctor --fix`, or "
            f"`sudo apt-get update && sudo apt-get install {names}`"
        )
    else:
        fix = f"run `sudo apt-get update && sudo apt-get install {names}`"
    return Lack(f"missing programs: {programs}", fix)


def checkout() -> Path | None:
    """The checkout that this code runs from, or None if it was installed as a package."""
    folder = Path(__file__).resolve().parents[2]
    return folder if (folder / "setup.cfg").is_file() and (folder / "scripts").is_dir() else None


def setup_config(folder: Path) -> configparser.ConfigParser:
    config = configparser.ConfigParser(interpolation=None)
    config.read(folder / "setup.cfg", encoding="utf-8")
    return config


def sudo_istn() -> str:
    """A way to run `istn` as root that works although sudo replaces PATH."""
    if folder := checkout():
        script = folder / "scripts" / "istn"
        interpreter = [] if os.access(script, os.X_OK) else ["python3"]
        return shlex.join(["sudo", *interpreter, str(script)])
    return shlex.join(["sudo", sys.executable, "-m", "istn"])


def distribution_family() -> list[str]:
    """This distribution's id, then those of the ones it derives from."""
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        return []
    return [release["ID"], *release.get("ID_LIKE", "").split()]


def major_minor(version: str) -> tuple[int, ...]:
    """The first two numbers in `version`; empty if it has none."""
    return tuple(map(int, re.findall(r"\d+", version)[:2]))


def frr_lack(version: str) -> Lack | None:
    if () < major_minor(version) < OLDEST_FRR:
        return Lack(
            "OSPF needs FRR {}.{} or later, and this is {}".format(*OLDEST_FRR, version),
            "install a newer FRR, or deploy with `--routing static`",
        )
    return None


def system_lack() -> Lack | None:
    if platform.system() != "Linux":
        return Lack(
            f"the testbed needs Linux, and this is {platform.system()}",
            "use a Debian or Ubuntu virtual machine, or WSL 2 (`istn place` works here as it is)",
        )
    release = platform.release()
    if major_minor(release) < OLDEST_KERNEL:
        return Lack(
            "the testbed needs Linux {}.{} or later, and this is {}".format(
                *OLDEST_KERNEL, release
            ),
            "boot a newer kernel (on Windows, use WSL 2 and not WSL 1)",
        )
    return None


def root_lack(again: Sequence[str] = ()) -> Lack | None:
    """`again` is the command line to repeat under sudo, where it isn't this process's own."""
    if os.geteuid() == 0:
        return None
    # The interpreter's full path, because sudo drops the virtual environment along with PATH.
    command = shlex.join(["sudo", *(again or [sys.executable, *sys.orig_argv[1:]])])
    return Lack("this needs root", f"run `{command}`")


def tun_lack() -> Lack | None:
    if TUN.is_char_device():
        return None
    return Lack(
        f"{TUN} is missing",
        "run `sudo modprobe tun`, or start the container with `--device /dev/net/tun`",
    )


def refuse(lacks: Iterable[Lack | None]) -> None:
    """Raise one error that lists every lack, if there is any."""
    if message := "\n".join(str(lack) for lack in lacks if lack):
        raise InputError(message)


def require_machine() -> None:
    """Raise `InputError` unless a testbed can be built here; see that PATH finds its programs."""
    refuse([system_lack()])
    refuse([root_lack(), package_lack(missing_packages(TESTBED_PACKAGES)), tun_lack()])
    os.environ["PATH"] = search_path()
