"""Ubuntu 22.04's real pip, on a Python that is split as Ubuntu's is. Only apt is a stand-in."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from istn.setup import apt, first_pip
from topologies import InputError

pytestmark = pytest.mark.slow

STDLIB = Path(sysconfig.get_path("stdlib"))
HAS_DISTUTILS = sys.version_info < (3, 12)
KEPT = "__init__.py", "version.py"


@pytest.fixture(scope="module")
def old_pip(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    download = sys.executable, "-m", "pip", "download", "-q", "--no-deps", "pip==22.0.2"
    subprocess.run(download, cwd=folder, check=True)
    return folder


@pytest.fixture
def system(tmp_path, old_pip, monkeypatch):
    """The new environment's interpreter, and the packages that apt is asked to install."""
    library = tmp_path / "usr/lib" / STDLIB.name
    library.mkdir(parents=True)
    for part in STDLIB.iterdir():
        if part.name not in ("distutils", "ensurepip", "site-packages", "lib2to3"):
            (library / part.name).symlink_to(part)
    (library / "distutils").mkdir()
    for name in KEPT if HAS_DISTUTILS else ():
        shutil.copy(STDLIB / "distutils" / name, library / "distutils")
    (tmp_path / "usr/bin").mkdir()
    base = shutil.copy(os.path.realpath(sys.executable), tmp_path / "usr/bin/python3")
    subprocess.run([base, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    installed = []

    def install(packages):
        installed.extend(packages)
        shutil.copytree(STDLIB / "distutils", library / "distutils", dirs_exist_ok=True)

    def unpacked(package, scratch):
        if package == "python3-pip-whl":
            shutil.copytree(old_pip, scratch / package / "usr/share/python-wheels")
        else:
            to = scratch / package / "usr/lib" / STDLIB.name / "distutils"
            shutil.copytree(STDLIB / "distutils", to, ignore=shutil.ignore_patterns("version.py"))
        return scratch / package

    monkeypatch.setattr(first_pip, "_FIND_WHEEL", "")
    monkeypatch.setattr(first_pip, "_unpacked", unpacked)
    monkeypatch.setattr(apt, "install", install)
    monkeypatch.setenv("PIP_NO_COMPILE", "0")  # To pip, 0 says "compile: no".
    return tmp_path / "venv/bin/python", installed


@pytest.mark.parametrize("user", [0, 1000] if HAS_DISTUTILS else [])
def test_root_installs_distutils_and_another_user_gets_a_newer_pip(system, monkeypatch, user):
    python, installed = system
    monkeypatch.setattr(os, "geteuid", lambda: user)
    first_pip.install(python)
    version = subprocess.check_output([python, "-I", "-m", "pip", "-V"], text=True).split()[1]
    assert (installed, version == "22.0.2") == (
        ([], False) if user else (["python3-distutils"], True)
    )


def test_apt_is_not_asked_for_a_distutils_that_this_python_cannot_have(system, monkeypatch):
    python, installed = system
    monkeypatch.setattr(first_pip, "_DESCRIBE", "print('3.12 /usr/lib/python3.12')")
    with pytest.raises(InputError, match=r"python3\.12-venv"):
        first_pip.install(python)
    assert installed == []
