"""The versions of Python, of its packages and of the daemons that were tested together."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path

from istn.setup.machine import major_minor

OLDEST_PYTHON, NEWEST_PYTHON = (3, 10), (3, 14)
# The oldest and the newest on which a testbed has run.
TESTED = {
    "Python": (OLDEST_PYTHON, NEWEST_PYTHON),
    "Open vSwitch": ((2, 15), (3, 5)),
    "FRR": ((7, 5), (10, 3)),
}


def doubt(program: str, version: str) -> str | None:
    """A sentence, if `version` is outside the range that was tested."""
    oldest, newest = TESTED[program]
    if oldest <= major_minor(version) <= newest:
        return None
    return "{} has not been tested; the tested versions run from {}.{} to {}.{}".format(
        version, *oldest, *newest
    )


def package_name(requirement: str) -> str:
    """The name that begins `requirement`, spelt as package indexes spell it."""
    return re.sub(r"[_.]+", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def tested_versions(constraints: Path) -> dict[str, set[str]]:
    """Each package's pins, for all Pythons. A user who wants others may have deleted the file."""
    text = constraints.read_text(encoding="utf-8") if constraints.is_file() else ""
    versions: dict[str, set[str]] = {}
    for line in text.splitlines():
        if pin := re.match(r"[\w.-]+==([^\s;]+)", line):
            versions.setdefault(package_name(line), set()).add(pin[1])
    return versions


def untested(installed: Mapping[str, str], constraints: Path) -> dict[str, str]:
    """Those of the `installed` packages that are pinned to another version."""
    tested = tested_versions(constraints)
    return {
        name: version
        for name, version in installed.items()
        if name in tested and version not in tested[name]
    }


def pip_settings(constraints: Path, *, isolated_builds: bool) -> dict[str, str]:
    """Variables that hold pip to `constraints`, also in the tools with which it builds a package.

    Older pips pass the first to their builds; newer ones want the second, which the older ignore.
    """
    names = ["PIP_CONSTRAINT", "PIP_BUILD_CONSTRAINT"] if isolated_builds else ["PIP_CONSTRAINT"]
    # As a URL, because pip splits these at spaces.
    return {name: f"{os.environ.get(name, '')} {constraints.as_uri()}".strip() for name in names}
