"""Virtual environments that know whether they are whole.

A record inside the environment lists what was asked for and which distributions that brought.
It is removed while pip works and written again afterwards, so an installation that was cut short
is noticed and done over. Nothing is deleted to mend one: the user may have added to it.
"""

from __future__ import annotations

import contextlib
import json
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from istn.files import give_back
from istn.setup import first_pip, pins
from istn.setup.machine import major_minor
from istn.setup.steps import attempt, exclusive, run, say
from topologies.errors import InputError


@dataclass(frozen=True)
class Environment:
    folder: Path
    # False for one outside the caller's own folders, which stays root's under sudo.
    belongs_to_caller: bool = True

    @property
    def python(self) -> Path:
        return self.folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")

    @property
    def _record_file(self) -> Path:
        return self.folder / "istn-setup.json"

    def holds(self, wanted: Sequence[str]) -> bool:
        """Whether everything in `wanted` was installed and is still there. Starts no process."""
        record = self._record()
        return (
            record is not None
            and set(wanted) <= set(record["wanted"])
            and set(record["distributions"]) <= set(self._distributions())
        )

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Take the turn to change the environment, and hand it to sudo's caller afterwards."""
        umask = os.umask(0o022)
        # Whatever the caller's umask, nobody else may change what root will run.
        os.umask(umask if self.belongs_to_caller else umask | 0o022)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock_file = self.folder / "istn-setup.lock"
            lock_file.touch()
            self._give_back()
            with exclusive(lock_file):
                try:
                    yield
                finally:
                    self._give_back()
        except OSError as error:
            raise InputError(
                f"cannot set up {self.folder}: {error.strerror}; it must be a folder that you can "
                "write to, on a disk with room, and that can hold symbolic links"
            ) from None
        finally:
            os.umask(umask)

    def install(
        self,
        wanted: Sequence[str],
        pip_runs: Sequence[Sequence[str]],
        *,
        base: str | Path,
        check: str = "",
        constraints: Path | None = None,
        import_from: Path | None = None,
    ) -> None:
        """Do `pip install` with each of `pip_runs`, and record that this provides `wanted`.

        The caller holds the lock. An environment that doesn't run is made from the Python `base`.
        The code in `check` must run there before the environment counts as whole.
        The folder `import_from` is put on the environment's import path.
        """
        earlier = self._record()
        self._record_file.unlink(missing_ok=True)
        options = []
        if earlier is None:
            # pip takes a half-written package for an installed one.
            options = ["--ignore-installed"] if self._distributions() else []
            self._create(base)
        constraints = self._fitting(constraints)
        failure = (
            f"pip could not fill {self.folder}; check the network connection "
            "and what pip reports, then run this again"
        )
        if constraints:
            failure += f" (if pip cannot get a version, delete its line in {constraints})"
        try:
            for arguments in pip_runs:
                isolated = "--no-build-isolation" not in arguments
                env = (
                    pins.pip_settings(constraints, isolated_builds=isolated) if constraints else {}
                )
                run(
                    [self.python, "-I", "-m", "pip", "install", "--quiet", *options, *arguments],
                    failure,
                    env=env,
                )
        except InputError:
            # Being offline for an addition must not cost the user what worked before.
            if earlier is not None:
                self._record_file.write_text(json.dumps(earlier))
            raise
        if import_from:
            packages = self._ask("import sysconfig; print(sysconfig.get_path('purelib'))")
            Path(packages, "istn-checkout.pth").write_bytes(os.fsencode(import_from) + b"\n")
        run([self.python, "-I", "-c", check], f"what was installed in {self.folder} does not load")
        record = {**self._identity(), "wanted": wanted, "distributions": self._distributions()}
        self._record_file.write_text(json.dumps(record))

    def _fitting(self, constraints: Path | None) -> Path | None:
        """`constraints`, unless this Python is newer than they are and has no wheels of theirs."""
        if not constraints or not constraints.is_file():
            return None
        version = self._ask("import sys; print('%d.%d' % sys.version_info[:2])")
        if major_minor(version) <= pins.NEWEST_PYTHON:
            return constraints
        say(f"  Python {version} has not been tested, so the newest packages are installed for it.")
        return None

    def _ask(self, code: str) -> str:
        failure = f"{self.python} does not run; delete {self.folder} and run this again"
        return run([self.python, "-I", "-c", code], failure).splitlines()[-1]

    def _create(self, base: str | Path) -> None:
        if attempt([self.python, "-I", "-c", ""]).returncode == 0:
            # It stays on its own Python, for which its packages were built.
            base = self.python.resolve()
        else:
            for link in self.python.parent.glob("python*"):
                link.unlink()
        run(
            [base, "-I", "-m", "venv", "--without-pip", self.folder],
            f"{base} could not make {self.folder}; mend what it reports and run this again",
        )
        first_pip.install(self.python)

    def _identity(self) -> dict[str, str]:
        """What changes when the folder is moved or the system gets another Python."""
        return {"folder": str(self.folder.resolve()), "interpreter": os.path.realpath(self.python)}

    def _record(self) -> dict[str, Any] | None:
        try:
            record = json.loads(self._record_file.read_text())
        except (OSError, ValueError):
            return None
        try:
            self.python.stat()
        except FileNotFoundError:
            return None
        except PermissionError:
            raise InputError(
                f"{self.folder} was made from a Python that only another user can run; "
                "run this as that user, or delete the folder to have it made again"
            ) from None
        return record if self._identity().items() <= record.items() else None

    def _distributions(self) -> list[str]:
        library = "Lib" if sys.platform == "win32" else "lib/python*"
        found = self.folder.glob(f"{library}/site-packages/*.dist-info")
        return sorted({path.name.partition("-")[0].lower() for path in found})

    def _give_back(self) -> None:
        if self.belongs_to_caller:
            give_back(self.folder)
