"""`istn validate`: check the paper's reliability model against real failures."""

from __future__ import annotations

import argparse

from emulation.errors import TestbedError
from emulation.measure.validation import failover_trials, static_trials
from istn.commands.placement_options import add_placement_arguments, placement_from_args
from istn.commands.testbed_options import add_testbed_arguments, options_from_args
from istn.results.validation import validation_of
from istn.session import checked_plan, new_record, running
from istn.setup.machine import require_machine
from istn.studies.experiment import Progress, conclude, interrupt_on_signals
from topologies.errors import InputError

_EXPERIMENTS = {"static": (static_trials, 100), "ospf": (failover_trials, 10)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_placement_arguments(parser)
    add_testbed_arguments(parser, routing="static")
    parser.add_argument(
        "--trials",
        type=int,
        metavar="N",
        help="draws of failures (default: 100 with static routing, 10 with OSPF and failover)",
    )


def run(args: argparse.Namespace) -> int:
    require_machine()
    experiment, count = _EXPERIMENTS[args.routing]
    count = count if args.trials is None else args.trials
    if count < 1:
        raise InputError(f"--trials is {count}; give 1 or more")
    options = options_from_args(args)
    placement = placement_from_args(args)
    plan = checked_plan(placement, options)
    interrupt_on_signals()
    progress = Progress()
    record = new_record(placement, plan, args.out, args.argv)
    equation_7 = placement.metrics.reliability or 0.0
    trials = []
    try:
        with running(plan, record, progress) as session:
            progress(f"Running {count} trials")
            for trial in session.remote.stream(experiment, count, placement.seed):
                trials.append(trial)
                record.save(validation=validation_of(trials, args.routing, equation_7))
                if len(trials) % max(1, count // 10) == 0:
                    progress(f"{len(trials)} of {count} trials done")
    finally:
        conclude(record, as_json=args.json)
    if args.routing == "static" and any(trial.lost != trial.model_lost for trial in trials):
        raise TestbedError(
            "the testbed and the model disagree; compare `lost` and `model_lost` in result.json, "
            "and on a busy machine try --time-scale 5"
        )
    return 0
