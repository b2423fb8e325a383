"""The set-up of a checkout: its .venv and the system packages, planned first and then installed."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from istn.files import give_back
from istn.setup import apt, first_pip, locations, pins, ryu
from istn.setup.environment import Environment
from istn.setup.machine import Packages, missing_packages, setup_config
from istn.setup.steps import attempt, confirm, step

_TOOL_CACHES = (".mypy_cache", ".pytest_cache", ".ruff_cache")


@dataclass(frozen=True)
class Checkout:
    folder: Path
    packages: Packages
    # Whether the tools of the `dev` extra, and Ryu's environment, are wanted too.
    dev: bool = False
    with_ryu: bool = False

    @cached_property
    def venv(self) -> Environment:
        return locations.environment_of(self.folder, ".venv", self._wanted())

    @property
    def constraints(self) -> Path:
        return self.folder / "constraints.txt"

    def plan(self) -> list[str]:
        """What is missing, a line for each part."""
        lines = []
        if missing := missing_packages(self.packages):
            lines.append(apt.describe(missing))
        if not self.venv.holds(self._wanted()):
            lines += first_pip.plan()
            names = ", ".join(map(pins.package_name, self._specifiers()))
            lines.append(f"Python packages, with pip, in {self.venv.folder}: {names}")
            if obstacle := locations.obstacle(self.folder / ".venv"):
                lines[-1] += f"\n    (not in the clone, because {obstacle})"
        if self.with_ryu and not ryu.installed_python():
            lines.append(f"Ryu {ryu.VERSION}, with pip, in an environment of its own")
        return lines

    def set_up(self, *, ask: bool) -> None:
        """Install what is missing."""
        if not (plan := self.plan()):
            return
        confirm(plan, ask=ask)
        with self.venv.locked():
            # Look again: another run may have done the work while this one waited.
            if missing := missing_packages(self.packages):
                apt.install(missing)
            if not self.venv.holds(self._wanted()):
                try:
                    with step("Installing Python packages (about a minute the first time)"):
                        self._install()
                finally:
                    self.give_back_leftovers()
        if self.with_ryu:
            ryu.ryu_python(None)

    def _install(self) -> None:
        extras = "[dev]" if self.dev else ""
        install = partial(
            self.venv.install, self._wanted(), base=sys.executable, constraints=self.constraints
        )
        if self.venv.folder.parent == self.folder:
            install([["--editable", f"{self.folder}{extras}"]])
            return
        # An editable installation writes to the checkout. A copy of the project without its code
        # gives the same requirements and `istn` command, and the code is imported where it is.
        with tempfile.TemporaryDirectory() as project:
            for name in ("pyproject.toml", "setup.cfg", "README.md"):
                shutil.copyfile(self.folder / name, Path(project, name))
            install([[f"{project}{extras}"]], import_from=self.folder)

    def compile_for_caller(self) -> None:
        """Under sudo, write the byte code now and as the caller's, so that root needn't later."""
        if "SUDO_UID" in os.environ and os.access(self.folder, os.W_OK):
            attempt([self.venv.python, "-I", "-S", "-m", "compileall", "-q", *self._sources()])
            self.give_back_leftovers()
            os.environ["PYTHONDONTWRITEBYTECODE"] = "1"

    def give_back_leftovers(self) -> None:
        """Hand what pip, Python and the development tools leave in the checkout to the caller."""
        code_folders = [*self._sources(), self.folder / "scripts", self.folder / "tests"]
        for path in (
            *self.folder.glob("*.egg-info"),
            *(self.folder / name for name in _TOOL_CACHES),
            *(cache for folder in code_folders for cache in folder.rglob("__pycache__")),
        ):
            give_back(path)

    def _sources(self) -> list[Path]:
        return [marker.parent for marker in self.folder.glob("*/__init__.py")]

    def _specifiers(self) -> list[str]:
        config = setup_config(self.folder)
        text = config["options"]["install_requires"]
        if self.dev:
            text += "\n" + config["options.extras_require"]["dev"]
        return [line for line in text.splitlines() if line]

    def _wanted(self) -> list[str]:
        """The lines of setup.cfg that call for pip when they change."""
        config = setup_config(self.folder)
        project = [config["metadata"]["version"], *config["options.entry_points"].values()]
        return [*project, *self._specifiers()]
