"""`istn report`: the page and the figures of a stored result. It needs no root and no testbed."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from emulation.errors import TestbedError
from istn.display.terminal import say, warn
from istn.files import free_name, new_folder, replace_own, write_new
from istn.report import render_report
from istn.report.export import FIGURE_FORMATS, save_figures
from istn.report.page import REPORT_MARK
from istn.report.summary import print_summary
from istn.results.reading import load_result, open_result, result_file
from istn.results.record import Record
from istn.results.types import RESULT_FILE, Comparison, Run
from topologies.errors import InputError
from topologies.wording import counted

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
        help="work every figure out again from the trace, even for a run that was killed; "
        "fail, and name the figure, if the result has another value",
    )


def run(args: argparse.Namespace) -> int:
    if args.format and not args.figures:
        raise InputError("--format is for the figures; add --figures DIR")
    if args.out and Path(args.out).suffix[1:].lower() in FIGURE_FORMATS:
        raise InputError(f"--out {args.out}: the page is HTML; --figures DIR saves the figures")
    source = result_file(args.result)
    result = open_result(source)
    if args.replay:
        result = _replay(result, source)
    folder = new_folder(args.figures, "figures") if args.figures else None
    if args.out:
        write_new(args.out, render_report(result))
        say(f"Report: {args.out}")
    elif not folder:
        say(f"Report: {_rebuild(source, render_report(result))}")
    if folder:
        say(f"{counted(save_figures(result, folder, args.format or 'pdf'), 'figure')}: {folder}")
    return 0


def _replay(result: Run | Comparison, source: Path) -> Run | Comparison:
    from istn.results.replay import differences, replayed  # Only this needs the testbed's code.

    stored = load_result(source)
    if isinstance(result, Comparison):
        folders = {each.name: each.folder or each.name for each in result.runs}
        wrong = []
        for number, each in enumerate(result.runs):
            folder = source.parent / folders.get(each.same_as or each.name, each.name)
            found = differences(stored["runs"][number]["result"], replayed(each.result, folder))
            wrong += [f"{each.name}: {line}" for line in found]
        _require_none(wrong, source)
        return result
    again = replayed(result, source.parent)
    _require_none(list(differences(stored, again)), source)
    print_summary(again.run)
    if not again.whole:
        _save_recovered(again.run, source.parent)
    return again.run


def _require_none(wrong: list[str], source: Path) -> None:
    if wrong:
        more = [f"and {len(wrong) - _MOST_NAMED} more"] if len(wrong) > _MOST_NAMED else []
        lines = "\n  ".join([*wrong[:_MOST_NAMED], *more])
        raise TestbedError(f"{source} is not what its trace gives:\n  {lines}")
    say(f"Every figure in {source} is what its trace gives.")


def _save_recovered(run: Run, beside: Path) -> None:
    """A killed run's trace has figures that its result lacks."""
    try:
        folder = new_folder(free_name(beside, "replayed"), "")
    except InputError as error:
        warn(f"The replayed figures are not saved: {error}")
        return
    Record(folder, run).save(created=run.created, command=run.command, error="it was killed")
    say(f"The run was killed. All that its trace gives, as JSON and CSV: {folder}")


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
