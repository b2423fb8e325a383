"""Writing output: nothing is overwritten, and what root makes under sudo goes to the caller."""

from __future__ import annotations

import contextlib
import csv
import errno
import io
import itertools
import os
import re
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from topologies.errors import InputError


def give_back(path: Path) -> None:
    """Hand `path`, which this run made, and all below it to the user who called sudo."""
    if "SUDO_UID" not in os.environ or os.geteuid() != 0:
        return
    uid, gid = int(os.environ["SUDO_UID"]), int(os.environ.get("SUDO_GID", -1))
    # Working from directory descriptors, deepest first, never follows a link out of the tree.
    if path.is_dir() and not path.is_symlink():
        for _, folders, files, parent in os.fwalk(path, topdown=False):
            for name in (*folders, *files):
                with contextlib.suppress(OSError):  # Shared folders of a VM refuse chown.
                    os.chown(name, uid, gid, dir_fd=parent, follow_symlinks=False)
    with contextlib.suppress(OSError):
        os.chown(path, uid, gid, follow_symlinks=False)


def _make_parents(path: Path) -> None:
    for parent in reversed(path.absolute().parents):
        if not parent.exists():
            parent.mkdir(exist_ok=True)
            give_back(parent)


def new_folder(requested: str | Path | None, stem: str) -> Path:
    """Make an output folder: `requested`, if new or empty, or else results/STEM-DATE-TIME."""
    try:
        if requested is not None:
            return _requested_folder(Path(requested))
        safe_stem = "".join(char if char.isalnum() else "-" for char in stem)[:60]
        base = Path("results", f"{safe_stem}-{time.strftime('%Y%m%d-%H%M%S')}")
        _make_parents(base)
        for attempt in itertools.count(1):
            folder = base if attempt == 1 else base.with_name(f"{base.name}-{attempt}")
            with contextlib.suppress(FileExistsError):
                folder.mkdir()
                break
    except OSError as error:
        raise InputError(
            f"cannot make {error.filename}: {error.strerror}; choose another folder with --out"
        ) from None
    give_back(folder)
    return folder


def free_name(folder: Path, title: str, suffix: str = "") -> Path:
    """A path in `folder` that nothing has yet, named after the words of `title`."""
    stem = "-".join(re.findall(r"\w+", title.replace(" = ", "")))[:80] or "unnamed"
    names = (f"{stem}-{n}{suffix}" if n > 1 else stem + suffix for n in itertools.count(1))
    return next(folder / name for name in names if not os.path.lexists(folder / name))


def _requested_folder(folder: Path) -> Path:
    _make_parents(folder)
    try:
        folder.mkdir()
    except FileExistsError:
        if not folder.is_dir() or any(folder.iterdir()):
            raise InputError(
                f"{folder} already holds something, and results are never overwritten; "
                "name a new or empty folder"
            ) from None
    else:
        give_back(folder)
    return folder


def _cannot_write(path: Path, error: OSError) -> InputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    fix = "make room there, or choose another place" if full else "choose another place"
    return InputError(f"cannot write {path}: {error.strerror}; {fix}")


def _create(path: Path, content: str | bytes) -> None:
    """Half a file is not left behind."""
    _make_parents(path)
    file = path.open("xb")
    try:
        with file:
            file.write(content.encode() if isinstance(content, str) else content)
    except BaseException:
        path.unlink()
        raise
    give_back(path)


def write_new(path: str | Path, content: str | bytes) -> None:
    """Write a file that must not exist yet."""
    try:
        _create(Path(path), content)
    except FileExistsError:
        raise InputError(f"{path} exists and is never overwritten; choose another name") from None
    except OSError as error:
        raise _cannot_write(Path(path), error) from None


def replace_own(path: Path, content: str | bytes) -> None:
    """Write a file of this run's own again, so that a crash leaves the old text or the new."""
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}")
    try:
        _create(draft, content)
        draft.replace(path)
    except OSError as error:
        raise _cannot_write(path, error) from None


def append_own(path: Path, content: str) -> None:
    """Add to a file of this run's own. The folder is the user's, so no link is followed."""
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_NOFOLLOW, 0o666)
        with open(descriptor, "ab") as file:
            file.write(content.encode())
    except OSError as error:
        raise _cannot_write(path, error) from None
    give_back(path)


def csv_text(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """A CSV table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in itertools.chain([header], rows):
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and _is_formula(cell) else cell for cell in row
        )
    return buffer.getvalue()


def _is_formula(cell: str) -> bool:
    return cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@"))
