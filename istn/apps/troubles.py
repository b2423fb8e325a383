"""An app's troubles in words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from emulation.network.troubles import Troubles
from emulation.network.wires.delayline import STORM_COPIES
from emulation.plan.plan import Plan, PlannedLink
from emulation.results.apps import AppError
from ryu_apps.user_apps.troubles import place_of
from topologies.wording import counted

_RAISED, _STORM = "The app raised", "There was a storm"


def log_of(plan: Plan, controller: str) -> Path:
    """Within the results folder."""
    return Path("logs", f"{plan.sites[controller].name}-controller.log")


def alike(errors: Iterable[AppError]) -> list[list[AppError]]:
    """Those of several controllers go together, if their last tracebacks are the same."""
    by_place: dict[str, list[AppError]] = defaultdict(list)
    for error in errors:
        by_place[place_of(error.last)].append(error)
    return list(by_place.values())


def error_lines(plan: Plan, errors: Iterable[AppError]) -> list[str]:
    return [
        f"{_RAISED} {counted(sum(error.count for error in group), 'exception')} at "
        f"{', '.join(plan.title(error.controller) for error in group)}. "
        f"See {log_of(plan, group[0].controller)}. "
        f"The last one: {group[0].last.splitlines()[-1][:200]}"
        for group in alike(errors)
    ]


def storm_line(plan: Plan, links: Sequence[PlannedLink]) -> str:
    names = [f"{plan.sites[link.a].name}–{plan.sites[link.b].name}" for link in links]
    more = f" and {len(names) - 6} more" if len(names) > 6 else ""
    return (
        f"{_STORM}: frames went round a loop, over {', '.join(names[:6])}{more}. A link dropped "
        f"each frame after {STORM_COPIES} copies. Break the loops in the app, or use "
        "--flooding tree."
    )


def renewed_notes(notes: Sequence[str], plan: Plan, found: Troubles) -> list[str]:
    """A result's notes, with those about the apps brought up to date and put first."""
    ours = error_lines(plan, found.errors)
    if found.stormy:
        ours.append(storm_line(plan, found.stormy))
    others = (note for note in notes if not note.startswith((_RAISED, _STORM)))
    return list(dict.fromkeys([*ours, *others, *found.notes.values()]))
