"""What has gone wrong in users' apps, from the files that controllers and wires leave."""

from __future__ import annotations

import contextlib
import json
from pathlib import Path
from typing import Any, NamedTuple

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
    version: int
    """How many times the apps have been reloaded. What follows is only about the last version."""
    firsts: dict[str, tuple[str, str]]
    """By its place in the code, each traceback and a controller that raised it."""
    present_notes: dict[str, str]


def read_troubles(plan: Plan, root: Path = Path("/")) -> Troubles | None:
    """`root` is where the sandbox's files are seen. None once the sandbox has ended."""
    folder = root / RUN_DIR.relative_to("/")
    lives_at = {site: _lives(folder / plan.sites[site].name) for site in plan.controllers}
    version = max((life["version"] for lives in lives_at.values() for life in lives), default=0)
    found = Troubles([], {}, [], version, {}, {})
    for site, lives in lives_at.items():
        for life in lives:
            for topic, sentence in life["notes"].items():
                found.notes.setdefault(topic, sentence)
            if life["version"] == version:
                found.present_notes.update(life["notes"])
                for place, text in life["firsts"].items():
                    found.firsts.setdefault(place, (site, text))
        if raised := [life for life in lives if life["count"]]:
            count = sum(life["count"] for life in raised)
            found.errors.append(AppError(controller=site, count=count, last=raised[-1]["last"]))
    with contextlib.suppress(FileNotFoundError):
        numbers = set(map(int, (folder / STORM_FILE.name).read_text().split()))
        found.stormy.extend(link for link in plan.links if link.number in numbers)
    return found if folder.exists() else None


def _lives(folder: Path) -> list[Any]:
    files = sorted(folder.glob("troubles-*.json"), key=_born)
    return [json.loads(file.read_text()) for file in files]


def _born(file: Path) -> int:
    return int(file.stem.rpartition("-")[2])
