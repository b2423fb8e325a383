"""The packages of `--app-package`, kept apart from those that the testbed runs on."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from pathlib import Path

from istn.setup import locations
from istn.setup.environment import Environment
from istn.setup.machine import checkout
from istn.setup.steps import step
from topologies.errors import InputError


def installed_packages(packages: Sequence[str], python: Path) -> list[Path]:
    """The folders from which `python` can import these packages, installed on first use."""
    if not packages:
        return []
    for name in packages:
        if not name.strip() or name.lstrip().startswith("-"):
            raise InputError(
                f"--app-package takes a name, such as scipy or scipy==1.11: not {name!r}"
            )
    wanted, base = sorted(set(packages)), python.resolve()
    name = f"apps-{hashlib.sha256(ascii((str(base), wanted)).encode()).hexdigest()[:12]}"
    if folder := checkout():
        environment = locations.environment_of(folder, f".venv-{name}", wanted)
    else:
        environment = Environment(locations.own_cache() / name, belongs_to_caller=False)
    if not environment.holds(wanted):
        with environment.locked(), step(f"Installing {', '.join(wanted)} in {environment.folder}"):
            if not environment.holds(wanted):
                environment.install(wanted, [wanted], base=base)
    return list(environment.folder.glob("lib/python*/site-packages"))
