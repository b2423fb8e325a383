"""The flags that state a load, shared by `place` and the commands that deploy."""

from __future__ import annotations

import argparse


def _rates(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(piece.strip().removesuffix("/s")) for piece in text.split(","))
    except ValueError:
        fix = "give requests a second, such as 400 or 200,400,800"
        raise argparse.ArgumentTypeError(f"cannot read {text!r}; {fix}") from None


def add_load_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("load").add_argument
    add(
        "--load",
        type=_rates,
        default=(),
        metavar="PER_S",
        help="new flows a second, at all ground sites together; several rates, as in 200,400,800, "
        "give a curve, and the last one runs through the faults",
    )
    add(
        "--controller-rate",
        type=float,
        metavar="PER_S",
        help="the requests that one controller can serve in a second (default: no limit)",
    )
