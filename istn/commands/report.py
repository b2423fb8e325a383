"""`istn report`: the page and the figures of a stored result. It needs no root and no testbed."""

from __future__ import annotations

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emulation.errors import TestbedError
from istn.display.terminal import say, warn
from istn.files import free_name, new_folder, replace_own, write_new
from istn.report import render_report
from istn.report.export import FIGURE_FORMATS, save_figures
from istn.report.page import REPORT_MARK
from istn.report.summary import print_summary
from istn.results.reading import TORN_STEPS, load_result, open_result, result_file
from istn.results.record import Record
from istn.results.types import RESULT_FILE, Comparison, Run
from topologies.errors import InputError
from topologies.wording import counted

if TYPE_CHECKING:
    from istn.results.replay import Replayed

_MOST_NAMED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", metavar="RESULT", help="a run's folder, or its result.json")
    add(
        "--out",
        metavar="FILE",
        help="write the page to this new file (default: report.html, beside the result)",
    )
    add(
        "--figures",
        metavar="DIR",
        help="save each figure in this new or empty folder; the page is then written only to --out",
    )
    add("--format", choices=FIGURE_FORMATS, help="of the figures (default: pdf)")
    add(
        "--replay",
        action="store_true",
        help="work the figures out again from the trace, even for a run that was killed; "
        "fail, and name the figure, if the result has another value",
    )


def run(args: argparse.Namespace) -> int:
    if args.format and not args.figures:
        raise InputError("--format is for the figures; add --figures DIR")
    if args.out and Path(args.out).suffix[1:].lower() in FIGURE_FORMATS:
        raise InputError(f"--out {args.out}: the page is HTML; --figures DIR saves the figures")
    source = result_file(args.result)
    if not os.path.exists(source):
        _refuse_sweep(source.parent)
    result = open_result(source)
    if args.replay:
        result, source = _replay(result, source)
    elif isinstance(result, Run) and TORN_STEPS in result.notes:
        warn(TORN_STEPS)
    folder = new_folder(args.figures, "figures") if args.figures else None
    if args.out:
        write_new(args.out, render_report(result))
        say(f"Report: {args.out}")
    elif not folder:
        say(f"Report: {_rebuild(source, render_report(result))}")
    if folder:
        say(f"{counted(save_figures(result, folder, args.format or 'pdf'), 'figure')}: {folder}")
    return 0


def _refuse_sweep(folder: Path) -> None:
    from istn.studies.sweep.deployment import RUNS  # A sweep's code is slow to import.
    from istn.studies.sweep.manifest import MANIFEST_FILE

    if os.path.exists(folder / MANIFEST_FILE):
        raise InputError(
            f"{folder} holds a sweep, which writes its own report.html; "
            f"if it deployed, name one of the folders in {folder / RUNS}"
        )


def _replay(result: Run | Comparison, source: Path) -> tuple[Run | Comparison, Path]:
    """The result to show, and its file."""
    stored = load_result(source)
    if isinstance(result, Comparison):
        folders = {each.name: each.folder or each.name for each in result.runs}
        wrong, whole = [], True
        for number, each in enumerate(result.runs):
            folder = source.parent / folders.get(each.same_as or each.name, each.name)
            again, found = _checked(stored["runs"][number]["result"], each.result, folder)
            wrong += [f"{each.name}: {line}" for line in found or ()]
            whole &= again.whole
        _require_none(wrong, source, whole=whole)
        return result, source
    again, found = _checked(stored, result, source.parent)
    if found is None:
        warn(f"The trace ends before {source} does, so nothing was checked. Copy it again.")
    else:
        _require_none(found, source, whole=again.whole)
    print_summary(again.run)
    return again.run, source if again.whole else _save_recovered(again.run, source.parent) or source


def _checked(stored: dict[str, Any], run: Run, folder: Path) -> tuple[Replayed, list[str] | None]:
    """With the figures that differ, or None if a killed run's trace is too short to tell."""
    from istn.results.replay import differences, reach_s, replayed  # It needs the testbed's code.

    if "periods" not in stored:
        raise InputError(
            f"the result in {folder} has no periods, so there is nothing to replay: earlier "
            "releases recorded too little. Leave out --replay"
        )
    again = replayed(run, folder)
    if not again.whole and reach_s(again.run) < reach_s(run):
        return again, None
    return again, list(differences(stored, again))


def _require_none(wrong: list[str], source: Path, *, whole: bool) -> None:
    if wrong:
        more = [f"and {len(wrong) - _MOST_NAMED} more"] if len(wrong) > _MOST_NAMED else []
        lines = "\n  ".join([*wrong[:_MOST_NAMED], *more])
        raise TestbedError(f"{source} is not what its trace gives:\n  {lines}")
    if whole:
        say(f"{source} agrees with its trace. Not checked: the placement and the start-up time.")
    else:
        say(
            f"{source} was saved before the run's end, so it is only partly checked. Any finished "
            "fault, load or round of latency in it agrees with its trace."
        )


def _save_recovered(run: Run, beside: Path) -> Path | None:
    """These are not the stored result's figures, so they and their page get a folder."""
    try:
        folder = new_folder(free_name(beside, "replayed"), "")
    except InputError as error:
        warn(f"The replayed figures are not saved: {error}")
        return None
    cause = run.error or "it was killed, or was still going"
    Record(folder, run).save(created=run.created, command=run.command, error=cause)
    say(f"All that the trace gives, as JSON and CSV: {folder}")
    return folder / RESULT_FILE


def _rebuild(source: Path, page: str) -> Path:
    """Write the page beside its result, replacing nothing but an earlier report."""
    path = source.with_name("report.html" if source.name == RESULT_FILE else f"{source.stem}.html")
    if os.path.lexists(path) and not _is_report(path):
        raise InputError(f"{path} is not a report of istn's, so it stays; name a file with --out")
    try:
        replace_own(path, page)
    except (InputError, OSError):
        raise InputError(f"cannot write {path}; name another place with --out") from None
    return path


def _is_report(path: Path) -> bool:
    if path.is_symlink() or not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        return REPORT_MARK.encode() in file.read(200)
