"""The flags that say how a constellation moves on the testbed."""

from __future__ import annotations

import argparse

from emulation.plan.options import MOTION_CHOICES, MotionOptions
from topologies.errors import InputError

_FLAGS = {
    "duration_s": "duration",
    "speed": "speed",
    "handover": "handover",
    "assignment": "assignment",
}
_FAULT_S, _DEFAULT_FAULTS = 40.0, 3
"""Ample real seconds to inject a fault, watch it and heal it."""


def add_motion_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a constellation on the testbed").add_argument
    add(
        "--duration",
        type=float,
        metavar="S",
        help=f"the seconds of orbit to watch (default: {MotionOptions.duration_s:g})",
    )
    add(
        "--speed",
        type=float,
        metavar="X",
        help=f"seconds of orbit in a real second (default: {MotionOptions.speed:g})",
    )
    add(
        "--handover",
        choices=MOTION_CHOICES["handover"],
        help=f"how a gateway changes satellite (default: {MotionOptions.handover})",
    )
    add(
        "--assignment",
        choices=MOTION_CHOICES["assignment"],
        help="fixed: a satellite keeps its master; follow: it changes to the nearest "
        "controller (default: fixed)",
    )


def motion_from_args(args: argparse.Namespace) -> MotionOptions:
    given = {name: v for name, flag in _FLAGS.items() if (v := getattr(args, flag)) is not None}
    if given and args.constellation is None and getattr(args, "placement", None) is None:
        raise InputError(
            f"--{_FLAGS[next(iter(given))]} is for satellites that move; add --constellation, "
            "such as --constellation iridium, or leave it out"
        )
    # Every link that may come needs a wire, so the timetable is no longer than the run can be.
    if not any(getattr(args, flag, None) for flag in ("cli", "scenario", "load")):
        faults = getattr(args, "fault", [])
        count = 0 if "none" in faults else len(faults) or _DEFAULT_FAULTS
        given["after_s"] = _FAULT_S * count * max(1, getattr(args, "repeat", 1))
    return MotionOptions(**given)
