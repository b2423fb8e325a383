"""The guest's kernel and disks. Each part is kept until what it was built from changes.

Disk images rather than shared folders, because a guest under emulation reads them far faster.
"""

from __future__ import annotations

import hashlib
import lzma
import re
import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from istn.setup.environment import Environment
from istn.setup.machine import TESTBED_PACKAGES
from istn.setup.steps import run, step
from topologies.errors import InputError

_GUEST_PACKAGES = (*TESTBED_PACKAGES, "apparmor", "busybox-static", "kmod", "procps", "python3")
_BOOT_MODULES = ("virtio_pci", "virtio_blk", "crc32c_generic", "ext4")
_SPARE_MIB = 2048


def _tool(*command: str | Path, cwd: Path | None = None) -> str:
    return run(command, f"{command[0]} failed; mend what it reports and run this again", cwd=cwd)


def _cached(cache: Path, name: str, inputs: object, build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills. It gets its name last, so half of one is never used."""
    folder = cache / f"{name}-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]}"
    if not folder.exists():
        for stale in cache.glob(f"{name}-*"):
            shutil.rmtree(stale)
        draft = cache / f"{name}-draft"
        draft.mkdir()
        build(draft)
        draft.rename(folder)
    return folder


def _make_image(tree: Path, image: Path) -> None:
    """A sparse ext4 image that holds `tree`, with its modification times, which .pyc files need."""
    used_mib = int(_tool("du", "--summarize", "--block-size=1M", tree).split()[0])
    size = f"{used_mib * 5 // 4 + _SPARE_MIB}M"
    _tool("mke2fs", "-q", "-t", "ext4", "-O", "^has_journal", "-d", tree, image, size)


def system(cache: Path, suite: str) -> Path:
    """A folder with `vmlinuz`, the files for an `initramfs`, and Debian `suite` in `disk.img`."""

    def build(folder: Path) -> None:
        root, kernel = folder / "root", folder / "kernel"
        with step(f"Building a Debian {suite} root and unpacking its kernel"):
            with ThreadPoolExecutor() as pool:
                # Unpacked and not installed, which would spend minutes on an initramfs.
                extract = ("mmdebstrap", "--variant=extract", "--include=linux-image-amd64")
                unpacking = pool.submit(_tool, *extract, suite, kernel)
                _tool(
                    *("mmdebstrap", "--variant=essential", "--dpkgopt=force-unsafe-io"),
                    *(f"--include={','.join(_GUEST_PACKAGES)}", suite, root),
                )
                unpacking.result()
            next(kernel.glob("boot/vmlinuz-*")).rename(folder / "vmlinuz")
            modules = next(kernel.glob("**/lib/modules/*"))
            (root / "lib/modules").mkdir(exist_ok=True)
            modules.rename(root / "lib/modules" / modules.name)
            _tool("chroot", root, "depmod", modules.name)
            _gather_initramfs(root, modules.name, folder / "initramfs")
            _make_image(root, folder / "disk.img")
            shutil.rmtree(root)
            shutil.rmtree(kernel)

    return _cached(cache, f"system-{suite}", (suite, _GUEST_PACKAGES, _BOOT_MODULES), build)


def _gather_initramfs(root: Path, release: str, folder: Path) -> None:
    """BusyBox, and the modules that mounting the root needs, numbered in loading order."""
    (folder / "modules").mkdir(parents=True)
    shutil.copy(root / "bin/busybox", folder)
    listing = _tool(
        "chroot", root, "modprobe", "--set-version", release, "--show-depends", "-a", *_BOOT_MODULES
    )
    for number, path in enumerate(dict.fromkeys(re.findall(r"^insmod /(\S+)", listing, re.M))):
        code = (root / path).read_bytes()
        (folder / "modules" / f"{number:02}.ko").write_bytes(
            lzma.decompress(code) if path.endswith(".xz") else code
        )


def python(cache: Path, venv: Environment, *, hosts_release: bool) -> dict[Path, Path]:
    """Images by mount point: `venv`, and its interpreter unless that is Debian's own."""
    prefix = Path(_tool(venv.python, "-I", "-c", "import sys; print(sys.base_prefix)").strip())
    is_debians = prefix == Path("/usr")
    if is_debians and not hosts_release:
        raise InputError(
            f"{venv.folder} was made by this machine's own Python, which another release lacks; "
            "for --release, delete it and run this with a Python from pyenv or conda"
        )

    def build(folder: Path) -> None:
        with step("Copying the Python environment to a disk"):
            _make_image(venv.folder, folder / "venv.img")
            if not is_debians:
                unused = shutil.ignore_patterns("site-packages", "test", "*.a")
                shutil.copytree(prefix, folder / "tree", symlinks=True, ignore=unused)
                _make_image(folder / "tree", folder / "interpreter.img")
                shutil.rmtree(folder / "tree")

    installed = sorted(venv.folder.glob("lib/*/site-packages/*.dist-info"))
    folder = _cached(cache, "python", (venv.python.resolve(), installed), build)
    interpreter = {} if is_debians else {prefix: folder / "interpreter.img"}
    return {**interpreter, venv.folder: folder / "venv.img"}


def working_tree(checkout: Path, venv: Environment, scratch: Path) -> Path:
    """An image of the checkout's files as they are now, less those git ignores, with byte code."""
    tree = scratch / "tree"
    # Root may read the repository of the user who called sudo.
    git = ("git", "-c", f"safe.directory={checkout}", "ls-files", "-z")
    names = _tool(*git, "--cached", "--others", "--exclude-standard", cwd=checkout)
    for name in set(names.split("\0")):
        if (checkout / name).is_file():
            (tree / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(checkout / name, tree / name)
    _tool(venv.python, "-I", "-m", "compileall", "-q", "-d", checkout, tree)
    _make_image(tree, scratch / "checkout.img")
    return scratch / "checkout.img"


def initramfs(files: Path, job: str, scratch: Path) -> Path:
    """An initramfs of `files` that mounts the root, and runs the shell script `job` as its init."""
    tree = shutil.copytree(files, scratch / "initramfs")
    (tree / "job").write_text(job)
    shutil.copy(Path(__file__).with_name("init.sh"), tree / "init")
    (tree / "init").chmod(0o755)
    _tool("sh", "-c", "./busybox find . | ./busybox cpio -o -H newc > ../initramfs.cpio", cwd=tree)
    return scratch / "initramfs.cpio"
