"""The process that works out one sweep's rows on a Dask worker's machine.

This file is sent as text, and imports our code only once that is known to be the sender's.
Its arguments are the worker's import path, and its own folder is the sweep's.
"""

from __future__ import annotations

import contextlib
import hashlib
import importlib.util
import os
import pickle
import queue
import shutil
import signal
import sys
import threading
from pathlib import Path
from typing import Any, BinaryIO


def python_version() -> str:
    """Functions travel as byte code, which changes from one such version to the next."""
    return "{}.{}".format(*sys.version_info)


def source_digest(package: str) -> str | None:
    """Of a top-level package's code on the disk, the same in any clone and any installation."""
    if not (spec := importlib.util.find_spec(package)):
        return None
    files = {"": Path(spec.origin)} if spec.has_location and spec.origin else {}
    for folder in map(Path, spec.submodule_search_locations or ()):
        found = (path for path in folder.rglob("*.py") if path.stem.isidentifier())
        files |= {path.relative_to(folder).as_posix(): path for path in found}
    digest = hashlib.sha256()
    for name, path in sorted(files.items()):
        text = path.read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name}:{len(text)}:".encode() + text)
    return digest.hexdigest()[:12]


def _lack(needs: dict[str, Any], worker_path: list[str]) -> str | None:
    if python_version() != needs["python"]:
        return (
            f"it runs Python {python_version()}, and this machine runs {needs['python']}; "
            f"start it with Python {needs['python']}"
        )
    own_path, sys.path[:] = sys.path[:], worker_path
    spec = importlib.util.find_spec("istn")
    if not spec or not spec.origin:
        return f"{sys.executable} has no istn-testbed; install this machine's copy there"
    # A placement.py in the worker's folder is not ours.
    root = os.path.dirname(os.path.dirname(spec.origin))
    sys.path.insert(0, root)
    for package, digest in needs["digests"].items():
        if (found := source_digest(package)) != digest:
            what = "istn-testbed" if package in needs["ours"] else package
            if found is None:
                return f"{sys.executable} has no package {package}; install {what} there"
            return (
                f"its {what} is not this machine's (the source of {package} has the digest {found} "
                f"there, and {digest} here); install the same code on both"
            )
    for package in needs["ours"]:
        importlib.import_module(package)
    sys.path[:] = own_path
    from istn.studies.sweep.cluster.opening import prepare

    return prepare(root, worker_path, deploys=needs["deploys"])


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """The relay's pipes, moved to where an algorithm that prints or forks cannot disturb them."""
    ours = os.dup(0), os.dup(1)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(2, 1)

    def let_go() -> None:
        """A forked process that kept them open would hide this one's death from the relay."""
        for descriptor in ours:
            os.dup2(nowhere, descriptor, inheritable=False)

    if sys.platform != "win32":
        os.register_at_fork(after_in_child=let_go)
    return os.fdopen(ours[0], "rb"), os.fdopen(ours[1], "wb")


def _main() -> None:
    folder = Path(__file__).parent
    from_relay, to_relay = _private_pipes()
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        """Also ends this process, in the middle of any search, once the worker is gone."""
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(from_relay))
        shutil.rmtree(folder, ignore_errors=True)
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGTERM)
        os._exit(0)

    def send(message: object) -> None:
        pickle.dump(message, to_relay)
        to_relay.flush()

    threading.Thread(target=listen, daemon=True).start()
    try:
        lack = _lack(messages.get(), sys.argv[1:])
    except ImportError as error:
        lack = f"{error}; install istn-testbed with its requirements for {sys.executable}"
    send(lack)
    parcel = messages.get()
    from istn.studies.sweep.cluster.opening import serve

    serve(parcel, folder / "files", messages.get, send)


if __name__ == "__main__":
    try:
        _main()
    except BaseException:
        # At an ordinary exit Python would wait for the algorithm's threads and processes.
        sys.excepthook(*sys.exc_info())
        os._exit(1)
