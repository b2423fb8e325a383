"""The flags that state a load, shared by `place` and the commands that deploy."""

from __future__ import annotations

import argparse
from typing import Any

from emulation.plan.declaration import declared
from emulation.plan.options import Options
from istn.commands.flags import flags_of

LOAD_KEYWORDS = ("load_per_s", "controller_rate_per_s")
_CURVE = (
    "; several rates, as in 200,400,800, give a curve, and the last one is used for the "
    "placement and during the faults"
)


def _rates(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(piece.strip().removesuffix("/s")) for piece in text.split(","))
    except ValueError:
        fix = "give requests a second, such as 400 or 200,400,800"
        raise argparse.ArgumentTypeError(f"cannot read {text!r}; {fix}") from None


def add_load_arguments(parser: argparse.ArgumentParser, *, curve: bool = True) -> None:
    """Without `curve`, the load is one number."""
    group = parser.add_argument_group("load")
    load = declared(Options)["load_per_s"]
    group.add_argument(
        load.flag,
        type=_rates if curve else float,
        default=(),
        metavar=load.metavar,
        help=load.help + _CURVE * curve,
    )
    flags_of(Options())["controller_rate_per_s"].add_to(group)


def rates_from_args(args: argparse.Namespace) -> dict[str, Any]:
    """As keywords of `build_problem`. Of several loads, a placement is made for the last."""
    load_per_s = args.load[-1] if args.load else None
    return {"load_per_s": load_per_s, "controller_rate_per_s": args.controller_rate}
