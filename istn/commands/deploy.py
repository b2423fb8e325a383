"""`istn deploy`: place, build, measure latency, inject faults, and report."""

from __future__ import annotations

import argparse

from emulation.plan.memory import require_room_for_sky
from istn.commands.placement_options import add_placement_arguments, placement_from_args
from istn.commands.testbed_options import (
    add_programme_arguments,
    add_testbed_arguments,
    measurements_from_args,
    options_from_args,
)
from istn.display.placement import optimum_gap
from istn.live.address import USUAL_PORT, listen
from istn.session import Session, Stopped, checked_plan, new_record, running
from istn.setup.machine import require_machine
from istn.studies.duration import forecast, programme_s
from istn.studies.experiment import Programme, Progress, carry_out, conclude, interrupt_on_signals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_placement_arguments(parser)
    add_testbed_arguments(parser)
    add_programme_arguments(parser)
    parser.add_argument(
        "--cli",
        action="store_true",
        help="open Mininet's prompt, after any faults that you name",
    )
    parser.add_argument(
        "--live",
        nargs="?",
        const="",
        metavar="[ADDRESS:]PORT",
        help="show the testbed on a live map in your browser, until Ctrl-C or the page's Stop; "
        "there are no faults but those that you name or click "
        f"(default: 127.0.0.1, on port {USUAL_PORT} or any that is free)",
    )


def _prompt(session: Session) -> None:
    from istn.prompt import interact

    interact(session)


def run(args: argparse.Namespace) -> int:
    require_machine()
    options = options_from_args(args)
    placement = placement_from_args(args, lambda problem: require_room_for_sky(problem, options))
    plan = checked_plan(placement, options)
    programme = measurements_from_args(args).programme(plan)
    listener = None if args.live is None else listen(args.live)
    if (args.cli or listener) and not (args.fault or args.scenario):
        programme = Programme(args.samples, latency_only=True, watch=args.duration is not None)
    interrupt_on_signals()
    progress = Progress()
    gap = optimum_gap(placement)  # First, so that a Ctrl-C meanwhile leaves the folder unused.
    record = new_record(placement, plan, args.out, args.argv)
    record.save(optimum_gap=gap)
    forecast(plan, programme_s(plan, programme), progress)
    try:
        with running(plan, record, progress) as session:
            if listener:
                from istn.live.running import run_live  # The server is slow to import.

                run_live(session, listener, programme, progress, _prompt if args.cli else None)
            else:
                carry_out(session, programme, progress)
                if args.cli:
                    _prompt(session)
    except Stopped:
        pass
    finally:
        if listener:
            listener.socket.close()
        conclude(record, as_json=args.json)
    return 0
