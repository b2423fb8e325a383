"""The flags that state a load, shared by `place` and the commands that deploy."""

from __future__ import annotations

import argparse
from typing import Any


def _rates(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(piece.strip().removesuffix("/s")) for piece in text.split(","))
    except ValueError:
        fix = "give requests a second, such as 400 or 200,400,800"
        raise argparse.ArgumentTypeError(f"cannot read {text!r}; {fix}") from None


def add_load_arguments(parser: argparse.ArgumentParser, *, curve: bool = True) -> None:
    """Without `curve`, the load is one number."""
    several = "; several rates, as in 200,400,800, give a curve, and the last one is used "
    several += "for the placement and during the faults"
    add = parser.add_argument_group("load").add_argument
    add(
        "--load",
        type=_rates if curve else float,
        default=(),
        metavar="PER_S",
        help=f"new flows a second, at all ground sites together{several * curve}",
    )
    add(
        "--controller-rate",
        type=float,
        metavar="PER_S",
        help="the requests that one controller can serve in a second (default: no limit)",
    )


def rates_from_args(args: argparse.Namespace) -> dict[str, Any]:
    """As keywords of `build_problem`. Of several loads, a placement is made for the last."""
    load_per_s = args.load[-1] if args.load else None
    return {"load_per_s": load_per_s, "controller_rate_per_s": args.controller_rate}
