import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def _copy_checkout(target):
    listing = subprocess.check_output(
        ["git", "-c", f"safe.directory={ROOT}", "ls-files", "-zco", "--exclude-standard"],
        cwd=ROOT,
        text=True,
    )
    for name in listing.split("\0"):
        if (ROOT / name).is_file() and not name.startswith(("tests/", "docs/")):
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, target / name)
    return target


@pytest.fixture
def clone(tmp_path):
    """The working tree, as it is before set-up, at a path that needs quoting."""
    return _copy_checkout(tmp_path / "my clone")


@pytest.fixture(scope="module")
def shared_clone(tmp_path_factory):
    return _copy_checkout(tmp_path_factory.mktemp("shared") / "clone")
