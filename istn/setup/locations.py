"""Where an environment goes: in the checkout if it can, and otherwise in a cache folder.

A VirtualBox shared folder has no symbolic links, and a checkout may be read-only or noexec.
Root's cache is /var/cache, where nobody else can write; root never runs what is in a user's cache.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from istn.setup.environment import Environment
from istn.setup.machine import checkout
from topologies.errors import InputError

_ROOTS_CACHE = Path("/var/cache/istn-testbed")


def _own_cache() -> Path:
    if sys.platform != "win32" and os.geteuid() == 0:
        return _ROOTS_CACHE
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "istn-testbed")


def side_environment(name: str, wanted: Sequence[str]) -> Environment:
    """One beside that of the testbed itself, which may be a checkout's or an installed package."""
    if folder := checkout():
        return environment_of(folder, f".venv-{name}", wanted)
    return Environment(_own_cache() / name, belongs_to_caller=False)


def environment_of(clone: Path, name: str, wanted: Sequence[str]) -> Environment:
    """The checkout's environment `name`: one that holds `wanted`, or else one that can be made."""
    digest = hashlib.sha256(os.fsencode(clone)).hexdigest()[:12]
    inside = Environment(clone / name)
    roots, own = (
        Environment(cache / f"clone-{digest}" / name.lstrip("."), belongs_to_caller=False)
        for cache in (_ROOTS_CACHE, _own_cache())
    )
    for environment in (inside, roots, own):
        # It may have been made from a Python that only another user can run.
        with contextlib.suppress(InputError):
            if environment.holds(wanted) and not _is_noexec(environment.folder):
                return environment
    if not (inside_obstacle := obstacle(inside.folder)):
        return inside
    if not (own_obstacle := obstacle(own.folder)):
        return own
    raise InputError(
        f"there is no place for the Python packages: {inside_obstacle}, and {own_obstacle}; "
        "copy the clone to an ordinary folder, such as your home folder, and run it there"
    )


def obstacle(folder: Path) -> str | None:
    """Why no environment can be made at `folder`, found by trying. It leaves nothing behind."""
    nearest = next(path for path in (folder, *folder.parents) if os.path.isdir(path))
    try:
        with tempfile.TemporaryDirectory(prefix=".istn-", dir=nearest) as scratch:
            if sys.platform == "win32":  # Its environments hold no links and need no mode bits.
                return None
            program, link = Path(scratch, "program"), Path(scratch, "link")
            program.touch(0o755)
            try:
                link.symlink_to(program.name)
                link.stat()
            except OSError:
                return f"{nearest} cannot hold symbolic links"
            if _is_noexec(nearest) or not os.access(program, os.X_OK):
                return f"programs in {nearest} may not be run"
    except OSError as error:
        return f"{nearest} cannot be written to ({error.strerror})"
    return None


def _is_noexec(folder: Path) -> bool:
    return sys.platform == "linux" and bool(os.statvfs(folder).f_flag & os.ST_NOEXEC)
