"""Putting pip into a new environment.

Debian and Ubuntu split their Python into packages, and a fresh desktop has none of `ensurepip`,
pip's wheel and most of `distutils`. Ubuntu 22.04's pip does not start without the last.
"""

from __future__ import annotations

import os
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path

from istn.setup import apt
from istn.setup.machine import find_program, major_minor
from istn.setup.steps import attempt, run, say
from topologies.errors import InputError

_DISTUTILS = "python3-distutils"
# Python 3.12 has no distutils, and the systems that come with it have no such package.
_LAST_WITH_DISTUTILS = (3, 11)
# Debian 12's, which needs no distutils.
_NEWER_PIP = "pip>=23.0.1"
_FIND_WHEEL = """
import glob, os, sysconfig
bundled = os.path.join(sysconfig.get_path("stdlib"), "ensurepip", "_bundled")
for folder in sysconfig.get_config_var("WHEEL_PKG_DIR") or bundled, bundled:
    for wheel in glob.glob(os.path.join(glob.escape(folder), "pip-*.whl")):
        print(wheel)
"""
_DESCRIBE = "import sysconfig as s; print(s.get_python_version(), s.get_path('stdlib'))"


def plan() -> list[str]:
    """The plan's line for this Python. Only pip can tell what it needs, and it is not here yet."""
    is_whole = Path(sysconfig.get_path("stdlib"), "distutils", "cmd.py").exists()
    if is_whole or not _apt_has_distutils(sys.version_info[:2]) or os.geteuid() != 0:
        return []
    return [f"{_DISTUTILS}, with apt-get, if this system's pip needs it"]


def install(python: Path) -> None:
    """Give pip to the environment whose interpreter is `python`."""
    described = run([python, "-I", "-c", _DESCRIBE], f"{python} does not run")
    version, stdlib = described.splitlines()[-1].split(" ", 1)
    fix = f"install its venv package (python{version}-venv on Debian and Ubuntu)"
    pip = [str(python), "-m", "pip", "install", "--ignore-installed"]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        wheel = _wheel(python, scratch, f"this Python comes without pip; {fix}")
        env = {"PYTHONPATH": str(wheel)}
        started = attempt([*pip, "--help"], env=env, cwd=scratch)
        lacks_distutils = started.returncode != 0 and "distutils" in started.stdout
        if lacks_distutils and _apt_has_distutils(major_minor(version)):
            if os.geteuid() == 0:
                apt.install({_DISTUTILS: ()})
            else:
                say("  This system's pip needs distutils, so a newer pip is fetched instead.")
                borrowed = _borrowed_distutils(Path(stdlib), scratch)
                failure = (
                    "could not fetch a newer pip; check the network connection, or run "
                    f"`sudo apt-get install {_DISTUTILS}`, then run this again"
                )
                env = {"PYTHONPATH": f"{wheel}{os.pathsep}{borrowed}"}
                run([*pip, _NEWER_PIP], failure, env=env, cwd=scratch)
                return
        failure = f"could not give pip to {python}, which is Python {version}; {fix}"
        run([*pip, "--no-index", wheel], failure, env=env, cwd=scratch)


def _apt_has_distutils(version: tuple[int, ...]) -> bool:
    return version <= _LAST_WITH_DISTUTILS and find_program("apt-get") is not None


def _wheel(python: Path, scratch: Path, failure: str) -> Path:
    for line in attempt([python, "-I", "-c", _FIND_WHEEL]).stdout.splitlines():
        if line.endswith(".whl"):
            return Path(line)
    if not find_program("apt-get"):
        raise InputError(failure)
    return next(_unpacked("python3-pip-whl", scratch).glob("usr/share/python-wheels/pip-*.whl"))


def _borrowed_distutils(stdlib: Path, scratch: Path) -> Path:
    """A folder with the whole of distutils: the part that Python came with, and the package's."""
    whole = scratch / "borrowed"
    for library in stdlib, _unpacked(_DISTUTILS, scratch) / "usr/lib" / stdlib.name:
        if (library / "distutils").is_dir():
            shutil.copytree(library / "distutils", whole / "distutils", dirs_exist_ok=True)
    return whole


def _unpacked(package: str, scratch: Path) -> Path:
    """The files of a system package. Unlike installing it, this needs no root."""
    (folder := scratch / package).mkdir()
    run(
        ["dpkg-deb", "--extract", apt.download(package, folder), folder],
        f"could not unpack {package}; run `sudo apt-get install {package}`, then run this again",
    )
    return folder
