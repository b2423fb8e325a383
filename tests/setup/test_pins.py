import ast
import configparser
import re
import sys
from importlib import metadata

import pytest
from packaging.requirements import Requirement

from istn.setup import machine, pins, ryu
from tests.nonempty import some

ROOT = machine.checkout()


def project_requirements():
    config = configparser.ConfigParser(interpolation=None)
    config.read(ROOT / "setup.cfg")
    texts = [config["options"]["install_requires"], *config["options.extras_require"].values()]
    return [line for text in texts for line in text.splitlines() if line and "%" not in line]


@pytest.mark.parametrize("minor", range(pins.OLDEST_PYTHON[1], pins.NEWEST_PYTHON[1] + 1))
@pytest.mark.parametrize(
    ("file", "requirements"),
    [(ROOT / "constraints.txt", project_requirements()), (ryu.CONSTRAINTS, ryu.REQUIREMENTS)],
    ids=["project", "ryu"],
)
def test_each_python_has_one_pin_a_package_and_it_meets_the_requirement(file, requirements, minor):
    python = {"python_version": f"3.{minor}", "python_full_version": f"3.{minor}.0"}
    pinned = {}
    for line in file.read_text().splitlines():
        if not line.startswith("#"):
            assert re.fullmatch(r"[\w-]+==[\w.]+( ; [^/]*)?", line)
            pin = Requirement(line)
            if not pin.marker or pin.marker.evaluate(python):
                assert pin.name not in pinned
                pinned[pin.name] = str(pin.specifier).removeprefix("==")
    for line in some(requirements):
        version = pinned.get(pins.package_name(line))
        assert version, f"{line} has no pin; run scripts/pin_versions.py"
        assert Requirement(line).specifier.contains(version, prereleases=True), (
            f"{line} is pinned to {version}; run scripts/pin_versions.py"
        )


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


@pytest.mark.slow
def test_nothing_is_imported_that_a_new_machine_would_lack():
    """A package that was installed by hand makes the tests pass only where it was."""
    folders = [ROOT / "tests", *(path.parent for path in ROOT.glob("*/__init__.py"))]
    files = [path for folder in folders for path in folder.rglob("*.py")]
    ours = {path.stem for path in [*ROOT.iterdir(), *ROOT.glob("scripts/*"), *files]}
    ours |= {"edited_helper", "package"}  # The tests of sweeps write these as a user's own.
    pinned = {
        *pins.tested_versions(ROOT / "constraints.txt"),
        *pins.tested_versions(ryu.CONSTRAINTS),
    }
    providers = metadata.packages_distributions()
    unknown = {
        f"{module} in {path.relative_to(ROOT)}"
        for path in some(files)
        for module in set(imported_by(path)) - ours - sys.stdlib_module_names
        if pinned.isdisjoint(map(pins.package_name, providers.get(module, [module])))
    }
    assert not unknown, "add it to setup.cfg, then run scripts/pin_versions.py"


def test_the_container_gets_every_system_package_and_all_of_the_code():
    assert set(machine.TESTBED_PACKAGES) <= set((ROOT / "Containerfile").read_text().split())
    copied = set((ROOT / ".dockerignore").read_text().split())
    assert {f"!{path.parent.name}" for path in some(list(ROOT.glob("*/__init__.py")))} <= copied
