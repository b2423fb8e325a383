"""The package as it is installed outside a checkout."""

import json
import os
import site
import subprocess
import sys
import zipfile

import pytest

PACKAGES = ("emulation", "istn", "placement", "ryu_apps", "topologies")


@pytest.fixture(scope="module")
def wheel(shared_clone, tmp_path_factory):
    """Built from a local git URL, so one build covers both ways of installing."""
    git = ["git", "-C", shared_clone, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for arguments in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]:
        subprocess.run([*git, *arguments], check=True, capture_output=True)
    folder = tmp_path_factory.mktemp("dist")
    url = f"git+{shared_clone.as_uri()}"
    pip = [sys.executable, "-m", "pip"]
    subprocess.run(
        [*pip, "wheel", "-q", "--no-deps", "--no-cache-dir", "-w", folder, url], check=True
    )
    (built,) = folder.glob("istn_testbed-*.whl")
    return built


@pytest.fixture(scope="module")
def istn(wheel, tmp_path_factory):
    """The installed command. It borrows this environment's requirements, but not its checkout."""
    venv = tmp_path_factory.mktemp("installed")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    install = ["-m", "pip", "install", "-q", "--no-deps", "--ignore-installed", wheel]
    (packages,) = venv.glob("lib/*/site-packages")
    (packages / "requirements.pth").write_text("\n".join(site.getsitepackages()))
    subprocess.run([venv / "bin/python", *install], check=True, cwd=venv)
    return venv / "bin/istn"


def test_the_wheel_holds_every_source_and_data_file_and_no_other(shared_clone, wheel):
    expected = {
        path.relative_to(shared_clone).as_posix()
        for package in PACKAGES
        for path in (shared_clone / package).rglob("*")
        if path.is_file()
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected


def test_the_installed_command_places(istn, tmp_path):
    command = [istn, "place", "--topo", "Agis", "-k", "3", "-m", "4", "--json"]
    placement = json.loads(subprocess.check_output(command, cwd=tmp_path))
    assert (len(placement["gateways"]), len(placement["controllers"])) == (3, 4)


def test_the_installed_doctor_advises_a_command_that_sudo_can_find(istn, tmp_path):
    as_user = ["unshare", "--user", istn, "doctor"]
    advice = subprocess.check_output(as_user, cwd=tmp_path, text=True)
    assert f" sudo {istn.parent}{os.sep}python -m istn doctor\n" in advice
