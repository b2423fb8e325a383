"""The flags that choose a constellation and a span of time."""

from __future__ import annotations

import argparse
from typing import Any

from istn.commands.flags import Flag, add_flags, given
from istn.display.terminal import plain, warn
from topologies import InputError
from topologies.orbits.constellation import ISL_CHOICES, Constellation
from topologies.orbits.coverage import Span
from topologies.orbits.loading import NAMED, load_constellation

SPEC_METAVAR = "NAME|WALKER|FILE"
SPEC_HELP = f"{', '.join(NAMED)}; a Walker shell such as star:86.4:66/6/2:780; or a TLE or OMM file"
_RULES = {
    "min_elevation_deg": Flag(
        "--min-elevation",
        "the least angle above the horizon at which a gateway can use a satellite "
        "(default: a named constellation's own, or 10)",
        type=float,
        metavar="DEG",
    ),
    "polar_cut_deg": Flag(
        "--polar-cut",
        "a link between orbital planes is off while either end is beyond this latitude "
        "(default: a named constellation's own, or none)",
        metavar="DEG|none",
    ),
    "isl": Flag(
        "--isl",
        "the links between satellites (default: a named constellation's own, or grid)",
        choices=ISL_CHOICES,
    ),
    "epoch": Flag(
        "--epoch",
        "with a file, the time of t = 0, such as 2026-04-27T12:00:00 (default: its newest epoch)",
        metavar="UTC",
    ),
    "satellites": Flag(
        "--satellites",
        "with a file, those to keep, parted by commas: names, numbers, a pattern such as 'O3B*', "
        "heights such as 540..560km, or all; ! before one leaves it out; shell2 keeps only the "
        "second largest shell among them, without its spares (default: shell1)",
        action="append",
        metavar="WHICH",
    ),
}
_SPAN = {
    f"{name}_s": Flag(f"--{name}", f"{summary} (default: {default_s:g})", type=float, metavar="S")
    for name, summary, default_s in (
        ("start", "the first moment, in seconds of orbit", Span.start_s),
        ("horizon", "the seconds of orbit to average over", Span.horizon_s),
        ("step", "the seconds of orbit between two calculated positions", Span.step_s),
    )
}


def add_constellation_arguments(parser: argparse.ArgumentParser, *, flag: bool = True) -> None:
    """Without `flag`, the caller adds an argument of its own called `constellation`."""
    group = parser.add_argument_group("satellites that move")
    if flag:
        summary = f"{SPEC_HELP} (default: one GEO)"
        group.add_argument("--constellation", metavar=SPEC_METAVAR, help=summary)
    add_flags(group, _RULES | _SPAN)


def require_constellation(args: argparse.Namespace, flag: str) -> None:
    if args.constellation is None:
        raise InputError(
            f"{flag} is for satellites that move; add --constellation, such as "
            "--constellation iridium, or leave it out"
        )


def constellation_from_args(args: argparse.Namespace) -> Constellation | None:
    """The constellation that the flags ask for. What was inferred goes to standard error."""
    for flag in (_RULES | _SPAN).values():
        if flag.value(args) is not None:
            require_constellation(args, flag.name)
    if args.constellation is None:
        return None
    constellation = load_constellation(args.constellation, **given(args, _RULES))
    for notice in constellation.notices:
        warn(plain(f"{constellation.name}: {notice}"))
    return constellation


def span_from_args(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `Span`, and of `build_problem`, that the flags give."""
    return given(args, _SPAN)
