"""The versions of Python and of its packages that were tested together."""

from __future__ import annotations

import os
import re
from pathlib import Path

OLDEST_PYTHON, NEWEST_PYTHON = (3, 10), (3, 14)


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


def pip_settings(constraints: Path, *, isolated_builds: bool) -> dict[str, str]:
    """Variables that hold pip to `constraints`, also in the tools with which it builds a package.

    Older pips pass the first to their builds; newer ones want the second, which the older ignore.
    """
    names = ["PIP_CONSTRAINT", "PIP_BUILD_CONSTRAINT"] if isolated_builds else ["PIP_CONSTRAINT"]
    # As a URL, because pip splits these at spaces.
    return {name: f"{os.environ.get(name, '')} {constraints.as_uri()}".strip() for name in names}
