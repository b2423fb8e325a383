"""`istn place`: choose or score sites for gateways and controllers."""

from __future__ import annotations

import argparse
import sys

from istn.commands.placement_options import add_placement_arguments, placement_from_args
from istn.placement_files import placement_json, save_placement
from istn.placement_summary import optimum_gap, print_placement
from istn.terminal import out

__all__: list[str] = []


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_placement_arguments(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the placement as JSON, and nothing else")
    add("--out", metavar="FILE", help="save the placement, for `deploy --placement`")


def run(args: argparse.Namespace) -> int:
    placement = placement_from_args(args)
    if args.out:
        save_placement(placement, args.out)
    if args.json:
        sys.stdout.write(placement_json(placement))
        return 0
    print_placement(placement)
    if sentence := optimum_gap(placement):
        out.print(sentence, soft_wrap=True)
    return 0
