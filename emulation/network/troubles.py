"""What has gone wrong in users' apps, from the files that controllers and wires leave."""

from __future__ import annotations

import contextlib
import json
from pathlib import Path
from typing import NamedTuple

from emulation.network.wires.userspace import STORM_FILE
from emulation.plan.plan import Plan, PlannedLink
from emulation.results.apps import AppError
from emulation.sandbox.init import RUN_DIR


class Troubles(NamedTuple):
    errors: list[AppError]
    notes: dict[str, str]
    """Sentences about what raised no exception, by topic."""
    stormy: list[PlannedLink]
    """The links on which a flooded frame circled."""


def read_troubles(plan: Plan, root: Path = Path("/")) -> Troubles | None:
    """`root` is where the sandbox's files are seen. None once the sandbox has ended."""
    folder, found = root / RUN_DIR.relative_to("/"), Troubles([], {}, [])
    for site in plan.controllers:
        files = sorted((folder / plan.sites[site].name).glob("troubles-*.json"), key=_born)
        lives = [json.loads(file.read_text()) for file in files]
        for life in lives:
            for topic, sentence in life["notes"].items():
                found.notes.setdefault(topic, sentence)
        if raised := [life for life in lives if life["count"]]:
            count = sum(life["count"] for life in raised)
            found.errors.append(AppError(controller=site, count=count, last=raised[-1]["last"]))
    with contextlib.suppress(FileNotFoundError):
        numbers = set(map(int, (folder / STORM_FILE.name).read_text().split()))
        found.stormy.extend(link for link in plan.links if link.number in numbers)
    return found if folder.exists() else None


def _born(file: Path) -> int:
    return int(file.stem.rpartition("-")[2])
