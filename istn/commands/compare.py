"""`istn compare`: several placements of one problem, each deployed under the same faults."""

from __future__ import annotations

import argparse
from dataclasses import replace

from emulation.faults.catalogue import KINDS, make_fault
from emulation.faults.fault import Fault
from emulation.plan.plan import Plan
from istn.commands.placement_options import (
    add_placement_arguments,
    placement_from_args,
    solve_in_terminal,
)
from istn.commands.testbed_options import (
    add_programme_arguments,
    add_testbed_arguments,
    options_from_args,
    programme_from_args,
)
from istn.display.comparison import print_comparison
from istn.display.summary import print_whereabouts
from istn.files import new_folder
from istn.results.placements import load_placement
from istn.results.record import Record
from istn.results.types import Comparison, NamedRun, as_json
from istn.session import checked_plan, new_record, reported, running
from istn.setup.machine import require_machine
from istn.studies.experiment import Programme, Progress, carry_out, interrupt_on_signals
from placement import Placement
from topologies.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_placement_arguments(parser)
    add_testbed_arguments(parser)
    add_programme_arguments(parser)
    add = parser.add_argument_group(
        "comparison", "Sites or a --placement that you give are compared too, as `own`."
    ).add_argument
    add(
        "--algorithms",
        default="sapkm,exact,random",
        metavar="A,B",
        help="the algorithms to compare (default: %(default)s)",
    )
    add(
        "--with",
        dest="files",
        action="append",
        default=[],
        metavar="FILE",
        help="one more saved placement of the same network; may be repeated",
    )


def _placements(args: argparse.Namespace) -> dict[str, Placement]:
    first = placement_from_args(args)
    problem, found = first.problem, {}
    if args.placement or args.gateways or args.controllers:
        found["own"] = first
    if args.gateways or args.controllers or first.algorithm == "given":
        problem = replace(problem, required_gateways=(), required_controllers=())
    for name in filter(None, map(str.strip, [args.algorithm or "", *args.algorithms.split(",")])):
        placement = solve_in_terminal(problem, name, args)
        found[placement.algorithm] = placement
    for number, file in enumerate(args.files, start=1):
        found[f"file-{number}"] = other = load_placement(file)
        if (other.network.nodes, other.network.links) != (
            problem.network.nodes,
            problem.network.links,
        ):
            raise InputError(
                f"{file} is for another network, or other failure probabilities; "
                "make it with the same --topo and --seed"
            )
    if len(found) < 2:
        raise InputError("a comparison needs two placements; add to --algorithms, or use --with")
    return found


def _same_places(programme: Programme, model: Programme, plan: Plan) -> Programme:
    """Strike the links and sites that the first placement's run does.

    Controllers and gateways stand elsewhere in each placement, so their faults follow the role.
    """

    def same(own: Fault, first: Fault) -> Fault:
        if KINDS[own.kind].follows_role:
            return own
        return make_fault(plan, first.kind, first.sites, first.settings)

    if programme.timeline and model.timeline:
        pairs = zip(programme.timeline.steps, model.timeline.steps, strict=True)
        steps = tuple(replace(own, fault=same(own.fault, first.fault)) for own, first in pairs)
        return replace(programme, timeline=replace(programme.timeline, steps=steps))
    if len(programme.faults) != len(model.faults):
        raise InputError("these placements differ in k or m; name the faults with --fault")
    return replace(programme, faults=list(map(same, programme.faults, model.faults)))


def run(args: argparse.Namespace) -> int:
    require_machine()
    options = options_from_args(args)
    placements = _placements(args)
    plans = {name: checked_plan(placement, options) for name, placement in placements.items()}
    programmes = {name: programme_from_args(args, plan) for name, plan in plans.items()}
    model = next(iter(programmes.values()))
    programmes = {name: _same_places(each, model, plans[name]) for name, each in programmes.items()}
    interrupt_on_signals()
    progress = Progress()
    folder = new_folder(args.out, f"{next(iter(plans.values())).network.name}-comparison")
    whole = Record(folder, Comparison(), args.argv)
    try:
        with reported(whole):
            for name, plan in plans.items():
                progress(f"Deploying the {name} placement")
                record = new_record(placements[name], plan, folder / name, args.argv)
                with running(plan, record, progress) as session:
                    carry_out(session, programmes[name], progress)
                whole.save(runs=[*whole.result.runs, NamedRun(name, record.result)])
    finally:
        if args.json:
            print(as_json(whole.result), end="")
        elif whole.result.runs:
            print_comparison(whole.result)
            print_whereabouts(whole)
    return 0
