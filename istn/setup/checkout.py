"""The set-up of a checkout: its .venv and the system packages, planned first and then installed."""

from __future__ import annotations

import configparser
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from istn.files import give_back
from istn.setup import apt, ryu
from istn.setup.environment import Environment
from istn.setup.machine import Packages, missing_packages
from istn.setup.steps import attempt, confirm, step

_TOOL_CACHES = (".mypy_cache", ".pytest_cache", ".ruff_cache")


@dataclass(frozen=True)
class Checkout:
    folder: Path
    packages: Packages
    # Whether the tools of the `dev` extra, and Ryu's environment, are wanted too.
    dev: bool = False
    with_ryu: bool = False

    @property
    def venv(self) -> Environment:
        return Environment(self.folder / ".venv")

    def plan(self) -> list[str]:
        """What is missing, a line for each part."""
        lines = []
        if missing := missing_packages(self.packages):
            lines.append(apt.describe(missing))
        if not self.venv.holds(self._wanted()):
            names = ", ".join(self._requirements())
            lines.append(f"Python packages, with pip, in {self.venv.folder}: {names}")
        if self.with_ryu and not ryu.installed_python():
            lines.append(f"Ryu {ryu.VERSION}, with pip, in {self.folder / '.venv-ryu'}")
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
            if not self.venv.holds(wanted := self._wanted()):
                project = f"{self.folder}[dev]" if self.dev else str(self.folder)
                try:
                    with step("Installing Python packages (about a minute the first time)"):
                        self.venv.install(wanted, [["--editable", project]], base=sys.executable)
                finally:
                    self.give_back_leftovers()
        if self.with_ryu:
            ryu.ryu_python(None)

    def compile_for_caller(self) -> None:
        """Under sudo, write the byte code now and as the caller's, so that root needn't later."""
        if "SUDO_UID" in os.environ:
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

    def _config(self) -> configparser.ConfigParser:
        config = configparser.ConfigParser(interpolation=None)
        config.read(self.folder / "setup.cfg", encoding="utf-8")
        return config

    def _specifiers(self) -> list[str]:
        config = self._config()
        text = config["options"]["install_requires"]
        if self.dev:
            text += "\n" + config["options.extras_require"]["dev"]
        return [line for line in text.splitlines() if line]

    def _requirements(self) -> list[str]:
        return [re.split(r"[^\w.-]", specifier)[0] for specifier in self._specifiers()]

    def _wanted(self) -> list[str]:
        """The lines of setup.cfg that call for pip when they change."""
        config = self._config()
        project = [config["metadata"]["version"], *config["options.entry_points"].values()]
        return [*project, *self._specifiers()]
