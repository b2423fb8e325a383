"""A runner's work once its code is known to be ours: unpacking a sweep, and working out rows."""

from __future__ import annotations

import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from istn.display.progress import solver_silenced
from istn.setup.machine import require_machine
from istn.studies.sweep.cluster import shipping
from istn.studies.sweep.deployment import Deployment
from placement.own.folder import holds_libraries
from topologies.errors import InputError


class _NothingElseFrom:
    """A finder that hides a clone's loose files. A user's old helper may well be among them."""

    def __init__(self, clone: str) -> None:
        self._clone = clone

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if path is None and PathFinder.find_spec(name, [self._clone]):
            others = [entry for entry in sys.path if entry != self._clone]
            if spec := PathFinder.find_spec(name, others):
                return spec
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
        return None


def prepare(root: str, worker_path: Sequence[str], *, deploys: bool) -> str | None:
    """Keep imports to the libraries and to our code in `root`. Return what the machine lacks."""
    sys.path[:] = filter(holds_libraries, dict.fromkeys([*worker_path, *sys.path]))
    if root not in sys.path:
        sys.path.append(root)  # For the processes that an algorithm starts.
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _NothingElseFrom(root))
    try:
        if deploys:
            require_machine()
    except InputError as error:
        return str(error)
    return None


def serve(
    parcel: bytes, folder: Path, receive: Callable[[], bytes], send: Callable[[bytes | None], None]
) -> None:
    """Answer each batch with its outcomes, each with the files of its run, and then None."""
    with solver_silenced():
        try:
            study = shipping.unpacked(pickle.loads(parcel), folder)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            refusal = InputError(
                f"a worker cannot load the sweep ({cause}); install the libraries that your "
                "algorithm needs on every worker"
            )
            send(pickle.dumps(refusal))
            os._exit(2)
        while True:
            batch = pickle.loads(receive())
            with tempfile.TemporaryDirectory(prefix="runs-", dir=folder.parent) as runs:
                if isinstance(study.measure, Deployment):
                    study = replace(study, measure=replace(study.measure, folder=Path(runs)))
                sent: set[str] = set()
                for outcome in study.work(batch):
                    files = shipping.files_in(Path(runs)) if study.measure else {}
                    send(pickle.dumps((outcome, {k: v for k, v in files.items() if k not in sent})))
                    sent |= files.keys()
            send(None)
