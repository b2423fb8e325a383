"""Write the constraints files again, after a requirement has changed.

    .venv/bin/python scripts/pin_versions.py [--upgrade]

Versions that are pinned stay, unless you pass --upgrade. Run the tests before you commit.
"""

from __future__ import annotations

import configparser
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from _entry import launch

from istn.setup import pins, ryu

_COMMAND = ".venv/bin/python scripts/pin_versions.py"


def _project_requirements() -> list[str]:
    config = configparser.ConfigParser(interpolation=None)
    config.read(launch.ROOT / "setup.cfg", encoding="utf-8")
    texts = [config["options"]["install_requires"], *config["options.extras_require"].values()]
    return [line for text in texts for line in text.splitlines() if line]


def _pin(requirements: Iterable[str], target: Path, *options: str) -> None:
    """One resolution for every system and Python, whose pins are told apart by markers."""
    uv = shutil.which("uv", path=Path(sys.executable).parent) or shutil.which("uv")
    if not uv:
        sys.exit("error: uv is missing; run `.venv/bin/pip install uv`")
    command = [
        *(uv, "pip", "compile", "-", "--quiet", "--universal", "--no-annotate"),
        *("--python-version", "{}.{}".format(*pins.OLDEST_PYTHON), "--python", sys.executable),
        *("--custom-compile-command", _COMMAND, "--output-file", str(target)),
        *options,
        *sys.argv[1:],
    ]
    if subprocess.run(command, input="\n".join(requirements), text=True).returncode:
        sys.exit(f"error: {target} is unchanged; mend what uv reports")


def main() -> None:
    _pin(_project_requirements(), launch.ROOT / "constraints.txt")
    # uv builds Ryu to learn its requirements, and that takes Ryu's own old setuptools.
    with tempfile.TemporaryDirectory() as scratch:
        build_tools = Path(scratch, "build.txt")
        build_tools.write_text("\n".join(ryu.REQUIREMENTS))
        _pin(ryu.REQUIREMENTS, ryu.CONSTRAINTS, "--build-constraints", str(build_tools))


if __name__ == "__main__":
    main()
