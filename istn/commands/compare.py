"""`istn compare`: several placements of one problem, each deployed under the same faults."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from emulation.faults.catalogue import KINDS, make_fault
from emulation.faults.fault import Fault
from emulation.plan.plan import Plan
from istn.commands.load_options import rates_from_args
from istn.commands.placement_options import (
    add_placement_arguments,
    placement_from_args,
    solve_in_terminal,
)
from istn.commands.testbed_options import (
    add_programme_arguments,
    add_testbed_arguments,
    measurements_from_args,
    options_from_args,
)
from istn.display.progress import solver_silenced
from istn.display.terminal import warn
from istn.files import new_folder
from istn.report.summary import print_comparison, print_whereabouts
from istn.results.placements import load_placement
from istn.results.record import Record
from istn.results.retry import run_folder
from istn.results.types import Comparison, NamedRun, as_json
from istn.session import checked_plan, new_record, reported, running
from istn.setup.machine import require_machine
from istn.studies.contenders import OWN, Contender, folders, named, same_testbed
from istn.studies.duration import forecast, programme_s
from istn.studies.experiment import Programme, Progress, carry_out, interrupt_on_signals
from placement import Placement
from placement.result import stored_form, under_load
from placement.solver import by_name, find_algorithm
from topologies.errors import InputError

_USUAL = "sapkm,exact,random"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_placement_arguments(parser)
    add_testbed_arguments(parser)
    add_programme_arguments(parser)
    add = parser.add_argument_group(
        "comparison", "Sites or a --placement that you give are compared too, as `own`."
    ).add_argument
    add(
        "--algorithms",
        default=_USUAL,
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


def _contenders(args: argparse.Namespace) -> list[Contender]:
    first = placement_from_args(args)
    problem, contenders = first.problem, []
    algorithms = list(filter(None, map(str.strip, args.algorithms.split(","))))
    if args.algorithms == _USUAL and not problem.network.links:
        algorithms[0] = "swap"  # SAPKM needs paths on the ground.
    if args.placement and not algorithms:  # One saved placement among others.
        contenders.append(Contender.saved(first, args.placement))
    elif args.placement or args.gateways or args.controllers:
        contenders.append(Contender(OWN, first))
    if args.gateways or args.controllers or first.algorithm == "given":
        problem = replace(problem, required_gateways=(), required_controllers=())
    with solver_silenced():
        chosen = by_name(map(find_algorithm, filter(None, [args.algorithm, *algorithms])))
    for name, algorithm in chosen.items():
        solved = not contenders and name == first.algorithm
        placement = first if solved else solve_in_terminal(problem, algorithm, args)
        contenders.append(Contender(name, placement))
    for number, file in enumerate(args.files, start=1):
        other = under_load(load_placement(file), **rates_from_args(args))
        if (other.network.nodes, other.network.links) != (
            problem.network.nodes,
            problem.network.links,
        ):
            raise InputError(
                f"{file} is for another network, or other failure probabilities; "
                "make it with the same --topo and --seed"
            )
        contenders.append(Contender.saved(other, file, f"file-{number}"))
    if len(contenders) < 2:
        raise InputError("a comparison needs two placements; add to --algorithms, or use --with")
    return contenders


def _same_places(programme: Programme, model: Programme, plan: Plan) -> Programme:
    """Strike the links and sites that the first placement's run does.

    Controllers and gateways stand elsewhere in each placement, so their faults follow the role.
    """

    def same(own: Sequence[Fault], first: Sequence[Fault]) -> list[Fault]:
        places = (fault for fault in first if not KINDS[fault.kind].follows_role)
        moved = (make_fault(plan, fault.kind, fault.sites, fault.settings) for fault in places)
        return [fault if KINDS[fault.kind].follows_role else next(moved, fault) for fault in own]

    if programme.timeline and model.timeline:
        steps = programme.timeline.steps
        faults = same([step.fault for step in steps], [s.fault for s in model.timeline.steps])
        steps = tuple(replace(s, fault=f) for s, f in zip(steps, faults, strict=True))
        return replace(programme, timeline=replace(programme.timeline, steps=steps))
    return replace(programme, faults=same(programme.faults, model.faults))


def _copied(twin: NamedRun, name: str, placement: Placement, folder: Path) -> NamedRun:
    """The run of an equal placement, under a name and in a folder of its own."""
    note = f"These figures were measured once, in the run {twin.name}, which has the same sites."
    result = replace(
        twin.result, placement=stored_form(placement), notes=[note, *twin.result.notes]
    )
    record = Record(new_folder(folder, name), result)
    with reported(record):
        record.save(created=result.created, command=result.command)
    return NamedRun(name, record.result, same_as=twin.name, folder=folder.name)


def run(args: argparse.Namespace) -> int:
    require_machine()
    options = options_from_args(args)
    contenders = _contenders(args)
    placements = named(contenders)
    homes = dict(zip(placements, folders(contenders), strict=True))
    plans = {name: checked_plan(placement, options) for name, placement in placements.items()}
    measurements = measurements_from_args(args)
    programmes = {name: measurements.programme(plan) for name, plan in plans.items()}
    model = next(iter(programmes.values()))
    programmes = {name: _same_places(each, model, plans[name]) for name, each in programmes.items()}
    interrupt_on_signals()
    progress = Progress()
    folder = run_folder(args.out, f"{next(iter(plans.values())).network.name}-comparison")
    whole = Record(folder, Comparison(), args.argv)
    told = set[object]()
    try:
        with reported(whole):
            for name, plan in plans.items():
                placement, runs = placements[name], whole.result.runs
                twins = (run for run in runs if same_testbed(placements[run.name], placement))
                if twin := next(twins, None):
                    progress(f"The {name} placement is that of {twin.name}, already measured")
                    whole.save(runs=[*runs, _copied(twin, name, placement, folder / homes[name])])
                    continue
                progress(f"Deploying the {name} placement")
                forecast(plan, programme_s(plan, programmes[name]), progress)
                record = new_record(placement, plan, folder / homes[name], args.argv)
                with running(plan, record, progress, told) as session:
                    carry_out(session, programmes[name], progress)
                whole.save(runs=[*runs, NamedRun(name, record.result, folder=homes[name])])
    finally:
        if args.json:
            print(as_json(whole.result), end="")
        elif whole.result.runs:
            print_comparison(whole.result)
            print_whereabouts(whole)
        else:
            warn(f"no placement was measured to the end; what there is of the first is in {folder}")
    return 0
