"""An app's troubles in words."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from emulation.network.troubles import Troubles
from emulation.network.wires.delayline import STORM_COPIES
from emulation.plan.plan import Plan, PlannedLink
from emulation.results.apps import AppError
from topologies.wording import counted

_RAISED, _STORM = "The app raised", "There was a storm"


def log_of(plan: Plan, controller: str) -> Path:
    """Within the results folder."""
    return Path("logs", f"{plan.sites[controller].name}-controller.log")


def _count(plan: Plan, error: AppError) -> str:
    return f"{_RAISED} {counted(error.count, 'exception')} at {plan.title(error.controller)}."


def error_text(plan: Plan, error: AppError, folder: Path) -> str:
    log = folder / log_of(plan, error.controller)
    return f"{_count(plan, error)} The last one:\n{error.last}\nIts log is {log}"


def error_line(plan: Plan, error: AppError) -> str:
    last = error.last.splitlines()[-1][:200]
    return f"{_count(plan, error)} See {log_of(plan, error.controller)}. The last one: {last}"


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
    ours = [error_line(plan, error) for error in found.errors]
    if found.stormy:
        ours.append(storm_line(plan, found.stormy))
    others = (note for note in notes if not note.startswith((_RAISED, _STORM)))
    return list(dict.fromkeys([*ours, *others, *found.notes.values()]))
