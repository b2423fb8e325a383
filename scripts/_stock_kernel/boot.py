"""Boot the guest, run one command in it, and bring back its output, files and exit status.

The guest has no network device. Its three serial ports carry the kernel's messages, the command's
output and the command's status. Writes to its disks are thrown away.
"""

from __future__ import annotations

import argparse
import contextlib
import os
import platform
import re
import shlex
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import ascii_lowercase

from _stock_kernel import disks
from istn.files import give_back, new_folder
from istn.setup import launch, machine
from istn.setup.checkout import Checkout
from istn.setup.launch import ROOT
from istn.setup.steps import exclusive, say
from topologies.errors import InputError

DEFAULT_COMMAND = (
    *("python", "-m", "pytest", "tests/stock_kernel"),
    *("-o", "addopts=--import-mode=importlib"),
)
TIMED_OUT = 124

_CACHE = ROOT / "build" / "stock-kernel"
_HOST_PACKAGES: machine.Packages = {
    "qemu-system-x86": ("qemu-system-x86_64",),
    "mmdebstrap": ("mmdebstrap",),
    "e2fsprogs": ("mke2fs",),
    "git": ("git",),
    "util-linux": ("setpriv",),
}
_KERNEL_OPTIONS = (
    *("console=ttyS0", "quiet", "panic=-1", "random.trust_cpu=on"),
    "no_timer_check",  # On a busy host the first ticks come late, and the kernel would panic.
    # Hardening is dear under emulation: QEMU translates a library again for each new address.
    *("mitigations=off", "norandmaps", "init_on_alloc=0"),
)

_JOB = """\
export HOME=/root LANG=C.UTF-8 TERM=dumb COLUMNS=100 ISTN_TIME_SCALE=10
export PATH={venv_bin}:/usr/sbin:/usr/bin:/sbin:/bin
ulimit -H -n 524288
modprobe -a tun 9pnet_virtio 9p
ip link set lo up
{mounts}
cd {checkout}
mkdir -p results
mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000 results results
exec 3<> /dev/ttyS1
stty -opost clocal <&3
status=0
{command} < /dev/null >&3 2>&3 3>&- || status=$?
sync results
# Changing a port's settings waits until all its output has been sent.
stty opost <&3
echo $status > /dev/ttyS2
exec busybox reboot -f
"""


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < threading.TIMEOUT_MAX:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")


def _release(text: str) -> str:
    if not re.fullmatch("[a-z]+", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not the name of a release, such as trixie")
    return text


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        usage="sudo %(prog)s [--release NAME] [--timeout S] [--out DIR] [-- COMMAND...]",
        description="Run a command on Debian's packaged kernel, in QEMU, and return its status.",
        epilog=launch.SETUP_HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--release",
        type=_release,
        metavar="NAME",
        help="boot a later Debian, such as trixie, with its kernel and FRR (default: this one)",
    )
    parser.add_argument(
        "--timeout",
        type=_seconds,
        default=1800,
        metavar="S",
        help=f"end the guest after this long, with status {TIMED_OUT} (default: %(default)s)",
    )
    parser.add_argument("--out", metavar="DIR", help="a new folder for the guest's results/")
    parser.add_argument(
        "command",
        nargs="*",
        default=DEFAULT_COMMAND,
        metavar="COMMAND",
        help=f"default: {shlex.join(DEFAULT_COMMAND)}",
    )
    return parser.parse_args(argv)


def _host_suite() -> str:
    """The host's own release, in which its Python environment is sure to run."""
    if machine.distribution_family()[:1] != ["debian"] or platform.machine() != "x86_64":
        raise InputError(
            "the stock-kernel guest is built on Debian for x86-64; "
            "run this in such a virtual machine or privileged container"
        )
    return platform.freedesktop_os_release().get("VERSION_CODENAME", "unstable")


def main() -> int:
    flags = launch.Flags(sys.argv[1:])
    args = _parse(flags.rest)
    host_suite = _host_suite()
    suite = args.release or host_suite
    checkout = Checkout(ROOT, _HOST_PACKAGES, dev=True)
    launch.prepare(checkout, flags, lacks=[machine.root_lack()])
    os.environ["PATH"] = machine.search_path()
    results = new_folder(args.out, "stock-kernel").absolute()
    _CACHE.mkdir(parents=True, exist_ok=True)
    try:
        with exclusive(_CACHE / "lock"), tempfile.TemporaryDirectory() as name:
            scratch = Path(name)
            python = disks.python(_CACHE, checkout.venv, hosts_release=suite == host_suite)
            system = disks.system(_CACHE, suite)
            mounts = {ROOT: disks.working_tree(ROOT, checkout.venv, scratch), **python}
            job = job_script(mounts, checkout.venv.python.parent, args.command)
            initramfs = disks.initramfs(system / "initramfs", job, scratch)
            images = [system / "disk.img", *mounts.values()]
            qemu = qemu_command(system / "vmlinuz", initramfs, images, results, scratch)
            return _watch(qemu, args.timeout, scratch)
    finally:
        give_back(_CACHE.parent)
        give_back(results)
        if any(results.iterdir()):
            say(f"The guest's results are in {results}")
        elif args.out is None:
            results.rmdir()


def job_script(mounts: Mapping[Path, Path], venv_bin: Path, command: Sequence[str]) -> str:
    """What the guest runs. The root is its first disk, and `mounts` follow in their order."""
    return _JOB.format(
        venv_bin=shlex.quote(str(venv_bin)),
        mounts="\n".join(
            f"mount -t ext4 -o noatime,X-mount.mkdir /dev/vd{letter} {shlex.quote(str(point))}"
            for letter, point in zip(ascii_lowercase[1:], mounts, strict=False)
        ),
        checkout=shlex.quote(str(ROOT)),
        # Through env, so that `exit` or `exec` can't end the guest's init.
        command=shlex.join(["env", "--", *command]),
    )


def qemu_command(
    kernel: Path, initramfs: Path, images: Sequence[Path], results: Path, scratch: Path
) -> list[str]:
    def option(path: Path) -> str:
        return str(path).replace(",", ",,")

    command = [
        *("qemu-system-x86_64", "-nodefaults", "-no-user-config", "-no-reboot"),
        *("-display", "none", "-nic", "none", "-accel", "tcg,thread=multi", "-m", "4G"),
        # The oldest processor that NumPy runs on: wider vector instructions are slow to emulate.
        *("-cpu", "Nehalem,+rdrand", "-smp", str(min(len(os.sched_getaffinity(0)), 4))),
        *("-kernel", str(kernel), "-initrd", str(initramfs)),
        *("-append", " ".join(_KERNEL_OPTIONS)),
        *("-serial", f"file:{scratch / 'console'}", "-serial", "stdio"),
        *("-serial", f"file:{scratch / 'status'}"),
        *("-virtfs", f"local,path={option(results)},mount_tag=results,security_model=none"),
    ]
    for image in images:
        command += ["-drive", f"file={option(image)},format=raw,if=virtio,snapshot=on"]
    return command


def _watch(qemu: Sequence[str], timeout_s: float, scratch: Path) -> int:
    """Run QEMU, passing its output on as it comes, and return the command's status."""
    say("Booting the guest ...")
    with subprocess.Popen(
        ["setpriv", "--pdeathsig", "KILL", *qemu], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE
    ) as guest:
        # QEMU makes its output non-blocking, which must not happen to the user's terminal.
        relay = subprocess.Popen(["cat"], stdin=guest.stdout)
        try:
            guest.wait(timeout_s)
        except subprocess.TimeoutExpired:
            say(f"error: the guest was still running after {timeout_s:g} s; raise --timeout")
            return TIMED_OUT
        finally:
            guest.kill()
            relay.wait()
    with contextlib.suppress(OSError, ValueError):
        return int((scratch / "status").read_text())
    console = scratch / "console"
    messages = console.read_text(errors="replace").splitlines()[-40:] if console.exists() else []
    say("\n  | ".join(["error: the guest stopped before the command ended", *messages]))
    return 1
