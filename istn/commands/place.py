"""`istn place`: choose or score sites for gateways and controllers."""

from __future__ import annotations

import argparse
import os
import sys

from istn.commands.placement_options import (
    add_placement_arguments,
    placement_from_args,
    problem_from_args,
)
from istn.display.placement import optimum_gap, print_placement
from istn.display.progress import progress_bar
from istn.display.terminal import out, warn
from istn.files import new_folder
from istn.report.export import add_plot_argument, check_plot_file, save_map
from istn.results.placements import placement_json, save_placement
from placement.pareto import METRICS, checked_metrics, pareto_front, short_name
from placement.result import stored_form
from topologies import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_placement_arguments(parser)
    output = parser.add_argument_group("output")
    add_plot_argument(output)
    add = output.add_argument
    add("--json", action="store_true", help="print the result as JSON, and nothing else")
    add(
        "--out",
        metavar="PATH",
        help="save the placement to this file, for `deploy --placement`; with --pareto, the folder "
        "for the table, plots and placements (default: a new one under results/)",
    )
    add(
        "--pareto",
        nargs=2,
        metavar=("X", "Y"),
        help=f"find the best trade-offs between two of: {', '.join(map(short_name, METRICS))}",
    )


def run(args: argparse.Namespace) -> int:
    if args.pareto:
        return _run_pareto(args)
    if args.out and os.path.lexists(args.out):  # Said now, not after a long search.
        raise InputError(f"{args.out} exists and is never overwritten; name a new file")
    check_plot_file(args.plot)
    placement = placement_from_args(args)
    if args.json:
        sys.stdout.write(placement_json(placement))
    else:
        print_placement(placement)
        if sentence := optimum_gap(placement):
            out.print(sentence, soft_wrap=True)
    if args.out:
        save_placement(placement, args.out)
    if args.plot is not None:
        save_map(stored_form(placement), args.plot)
    return 0


def _run_pareto(args: argparse.Namespace) -> int:
    from istn.studies.pareto import front_json, print_front, save_front  # Slow to import.

    if args.algorithm is not None:
        raise InputError("--pareto has a search of its own; leave out --algorithm")
    if args.plot is not None:
        raise InputError("--pareto saves a plot of its own; leave out --plot")
    problem = problem_from_args(args)
    metrics = checked_metrics(problem, *args.pareto)
    folder = None
    if args.out or not args.json:
        folder = new_folder(args.out, f"{problem.network.name}-pareto")
    with progress_bar("Pareto front") as progress:
        front = pareto_front(problem, *metrics, progress=progress)
    if args.json:
        sys.stdout.write(front_json(front))
    else:
        print_front(front)
    if folder:
        save_front(front, folder)
        warn(f"the table, plots and placements are in {folder}")
    return 0
