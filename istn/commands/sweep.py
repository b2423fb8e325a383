"""`istn sweep`: every combination of networks, sizes, seeds and algorithms."""

from __future__ import annotations

import argparse
import re
import shlex
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from istn.commands.constellation_options import constellation_from_args
from istn.commands.load_options import add_load_arguments
from istn.commands.network_options import load_from_args, network_from_args
from istn.commands.placement_options import add_problem_arguments, problem_arguments
from istn.commands.testbed_options import (
    add_programme_arguments,
    add_testbed_arguments,
    measurements_from_args,
    options_from_args,
)
from istn.display.progress import progress_bar, solver_silenced
from istn.display.terminal import out, say, table, warn
from istn.studies.experiment import interrupt_on_signals
from istn.studies.sweep import findings
from istn.studies.sweep.deployment import FAILED, Deployment
from istn.studies.sweep.grid import AXES, MOST_ROWS, TIMERS, Grid, Point, cases_of, networks_of
from istn.studies.sweep.report import REPORT_FILE, size_of
from istn.studies.sweep.run import SweepRequest, Watcher, run_sweep
from istn.studies.sweep.summary import Summary
from istn.studies.sweep.table import TABLE_FILE
from placement.algorithms import Search
from placement.solver import by_name, find_algorithm
from topologies import InputError, IstnError, Network

_RANGE = re.compile(r"(-?\d+)\.\.(-?\d+)(?::(\d+))?")
_NOT_FOR_A_SWEEP = ("--seed", "--algorithm", "--json")


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _values(parse: Callable[[str], Any], text: str) -> list[Any]:
    """The values of a list such as `1,3..5,10..50:10`."""
    values: list[Any] = []
    for item in _items(text) or [""]:
        if ends := _RANGE.fullmatch(item):
            first, last, step = int(ends[1]), int(ends[2]), int(ends[3] or 1)
            if not step or not 0 <= (last - first) // step < MOST_ROWS:
                raise argparse.ArgumentTypeError(f"the range {item} is empty, or far too long")
            values += (parse(str(value)) for value in range(first, last + 1, step))
            continue
        try:
            values.append(parse(item))
        except ValueError:
            raise argparse.ArgumentTypeError(
                f"{item!r} is not a value or a range; write a list such as 1,2,5 or 1..5"
            ) from None
    return list(dict.fromkeys(values))


def _one_of(choices: Any, text: str) -> str:
    if text not in choices:
        raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(choices)}")
    return text


class _Flags:
    """Stands in for a parser or a group, and declares shared flags as a sweep takes them."""

    def __init__(self, target: Any, defaults: dict[str, Any]) -> None:
        self._target, self._defaults = target, defaults

    def add_argument_group(self, *words: str) -> _Flags:
        return _Flags(self._target.add_argument_group(*words), self._defaults)

    def add_argument(self, flag: str, **how: Any) -> None:
        name = flag.lstrip("-").replace("-", "_")
        if flag in _NOT_FOR_A_SWEEP:
            return
        if name in AXES:
            choices = how.pop("choices", None)
            parse = partial(_one_of, choices) if choices else how.get("type", str)
            one = how.get("metavar", "|".join(choices) if choices else name.upper())
            how |= {"type": partial(_values, parse), "metavar": f"{one},…"}
            if name in TIMERS:
                how["default"] = None
        elif flag == "--topo":
            how |= {"metavar": "NAME|FILE,…", "help": how["help"] + "; `zoo` is the whole Zoo"}
        action = self._target.add_argument(flag, **how)
        self._defaults[action.dest] = flag, action.default


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "A list is written 2,3 or 1..5 or 10..50:10. A range includes both its ends."
    add = parser.add_argument_group("sweep").add_argument
    add(
        "--algorithms",
        "--algorithm",
        type=_items,
        action="extend",
        metavar="A,…",
        help="names, or your own as FILE.py or FILE.py:FUNCTION (default: sapkm,swap,random)",
    )
    add(
        "--seeds",
        "--seed",
        type=partial(_values, int),
        default=[0],
        metavar="S,…",
        help="each seed gives other failure probabilities; confidence intervals need several "
        "seeds (default: 0)",
    )
    add(
        "--metrics",
        type=_items,
        default=[],
        metavar="COLUMN,…",
        help="the columns to plot; table.tex shows the first (default: objective, gap and time)",
    )
    add(
        "--resume",
        action="store_true",
        help="continue a sweep: do only the rows that are not yet in --out",
    )
    add("--jobs", type=int, metavar="N", help="worker processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--deploy", action="store_true", help="also measure each placement on the testbed")
    flags: Any = _Flags(parser, {})
    add_problem_arguments(flags)
    add_load_arguments(flags, curve=False)
    testbed_flags: dict[str, Any] = {}
    flags = _Flags(parser, testbed_flags)
    add_testbed_arguments(flags)
    add_programme_arguments(flags)
    del testbed_flags["out"], testbed_flags["no_setup"]
    parser.set_defaults(testbed_flags=testbed_flags)


def _with(args: argparse.Namespace, **changes: Any) -> argparse.Namespace:
    return argparse.Namespace(**(vars(args) | changes))


def _networks(args: argparse.Namespace) -> list[Network]:
    topo = args.topo or ""
    names = [topo] if Path(topo).is_file() else _items(topo) or [""]
    # The Zoo's clean-up notices would fill the screen.
    load = load_from_args if "zoo" in map(str.casefold, names) else network_from_args
    return networks_of(names, lambda name: load(_with(args, topo=name)))


def _grid(args: argparse.Namespace) -> Grid:
    values = {column: getattr(args, column) or [None] for column in AXES}
    skies = {
        spec: constellation_from_args(_with(args, constellation=spec))
        for spec in values["constellation"]
    }

    def arguments(network: Network, point: Point) -> dict[str, Any]:
        rates = {AXES[column].keyword: point[column] for column in ("load", "controller_rate")}
        sky = skies[point["constellation"]]
        return problem_arguments(_with(args, **point), network, sky) | rates

    cases = cases_of(_networks(args), values, arguments)
    default = ["pkm" if args.m == [0] else "sapkm", "swap", "random"]
    if args.m != [0] and not any(case.network.links for case in cases):
        default.remove("sapkm")  # It needs paths on the ground.
    with solver_silenced():
        return Grid(cases, args.seeds, by_name(map(find_algorithm, args.algorithms or default)))


def _deployment(args: argparse.Namespace) -> Deployment | None:
    if args.deploy:
        # Each row brings its own load and timers.
        shared = _with(args, controller_rate=None, **dict.fromkeys(TIMERS))
        options = replace(options_from_args(shared), load_per_s=())
        return Deployment(options, measurements_from_args(args))
    for name, (flag, unset) in args.testbed_flags.items():
        if getattr(args, name) != unset:
            raise InputError(f"{flag} is for the testbed; add --deploy, or leave it out")
    return None


def run(args: argparse.Namespace) -> int:
    request = SweepRequest(
        deployment=_deployment(args),
        grid=_grid(args),
        out=args.out,
        resume=args.resume,
        jobs=args.jobs,
        scheduler=args.scheduler,
        time_limit_s=Search.time_limit_s if args.time_limit is None else args.time_limit,
        metrics=args.metrics,
        command=shlex.join(["istn", *args.argv]),
    )
    interrupt_on_signals()
    folders = []

    def started(folder: Path, done: int) -> None:
        folders.append(folder)
        already = f", of which {done:,} are done" if done else ""
        warn(f"{size_of(request.grid)}{already}, in {folder / TABLE_FILE}")

    try:
        with progress_bar("sweep") as progress:
            folder, summary = run_sweep(request, Watcher(started, progress, warn))
    except KeyboardInterrupt:
        for folder in folders:
            flags = "--resume" if args.out else shlex.join(["--resume", "--out", str(folder)])
            warn(f"the rows that are done are kept; the same command with {flags} does the rest")
        raise
    _print(summary)
    say("", f"Results: {folder / REPORT_FILE}")
    if not summary.ranking():
        testbed = any(reason.startswith(FAILED) for _, reason in summary.failures)
        raise (IstnError if testbed else InputError)("every row failed, for the reasons above")
    return 0


def _print(summary: Summary) -> None:
    def show(*tables: Any) -> None:
        for each in tables:
            if each.rows:
                out.print("", table(each.columns, each.rows), sep="\n")

    say(*findings.opening(summary))
    show(
        findings.standings_table(summary),
        findings.measured_table(summary),
        findings.failures_table(summary, most=5),
    )
    if remarks := list(findings.remarks(summary)):
        say("", *remarks)
