"""The flags that choose a constellation and a span of time."""

from __future__ import annotations

import argparse
from typing import Any

from istn.display.terminal import plain, warn
from topologies import InputError
from topologies.orbits.catalogue import NAMED
from topologies.orbits.constellation import ISL_CHOICES, Constellation
from topologies.orbits.coverage import Span
from topologies.orbits.loading import load_constellation

SPEC_METAVAR = "NAME|WALKER|FILE"
SPEC_HELP = f"{', '.join(NAMED)}; a Walker shell such as star:86.4:66/6/2:780; or a TLE or OMM file"
_RULES = ("min_elevation", "polar_cut", "isl", "epoch", "satellites")
_SPAN = {
    "start": "the first moment, in seconds of orbit",
    "horizon": "the seconds of orbit to average over",
    "step": "the seconds of orbit between two calculated positions",
}


def add_constellation_arguments(parser: argparse.ArgumentParser, *, flag: bool = True) -> None:
    """Without `flag`, the caller adds an argument of its own called `constellation`."""
    add = parser.add_argument_group("satellites that move").add_argument
    if flag:
        add("--constellation", metavar=SPEC_METAVAR, help=f"{SPEC_HELP} (default: one GEO)")
    add(
        "--min-elevation",
        type=float,
        metavar="DEG",
        help="the least angle above the horizon at which a gateway can use a satellite",
    )
    add(
        "--polar-cut",
        metavar="DEG|none",
        help="links between orbital planes are off above this latitude",
    )
    add("--isl", choices=ISL_CHOICES, help="the links between satellites")
    add("--epoch", metavar="UTC", help="with a file, the time of t = 0 (default: its newest epoch)")
    add(
        "--satellites",
        action="append",
        metavar="WHICH",
        help="with a file, those to use: names, numbers, a pattern such as 'O3B*', heights such as "
        "540..560km, or all; ! before one leaves it out",
    )
    for name, summary in _SPAN.items():
        default_s = getattr(Span, f"{name}_s")
        add(f"--{name}", type=float, metavar="S", help=f"{summary} (default: {default_s:g})")


def constellation_from_args(args: argparse.Namespace) -> Constellation | None:
    """The constellation that the flags ask for. What was inferred goes to standard error."""
    if args.constellation is None:
        for name in (*_RULES, *_SPAN):
            if getattr(args, name) is not None:
                raise InputError(
                    f"--{name.replace('_', '-')} is for satellites that move; add "
                    "--constellation, such as --constellation iridium, or leave it out"
                )
        return None
    constellation = load_constellation(
        args.constellation,
        min_elevation_deg=args.min_elevation,
        polar_cut_deg=args.polar_cut,
        isl=args.isl,
        epoch=args.epoch,
        satellites=args.satellites or (),
    )
    for notice in constellation.notices:
        warn(plain(f"{constellation.name}: {notice}"))
    return constellation


def span_from_args(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `Span`, and of `build_problem`, that the flags give."""
    return {f"{name}_s": s for name in _SPAN if (s := getattr(args, name)) is not None}
