"""The flags that `deploy`, `validate`, `compare` and `sweep` share."""

from __future__ import annotations

import argparse
from typing import Any

from emulation.commands import SAMPLES
from emulation.faults.catalogue import KINDS
from emulation.plan.declaration import Option, declared
from emulation.plan.options import MotionOptions, Options
from istn.commands.constellation_options import require_constellation
from istn.commands.flags import add_flags, flags_of, given
from istn.commands.load_options import LOAD_KEYWORDS
from istn.studies.experiment import Measurements
from topologies.errors import InputError

_FAULT_S, _DEFAULT_FAULTS = 40.0, 3
"""Ample seconds of the network to inject a fault, watch it and heal it."""


def add_testbed_arguments(parser: argparse.ArgumentParser, **defaults: Any) -> None:
    """The flags of `Options`, but for those of the load, which come with the placement's."""
    group = parser.add_argument_group("testbed")
    add = group.add_argument
    add("--out", metavar="DIR", help="a folder with no results (default: results/NAME-DATE-TIME)")
    flags = flags_of(Options(**defaults))
    add_flags(group, {name: flag for name, flag in flags.items() if name not in LOAD_KEYWORDS})
    add("--json", action="store_true", help="print result.json, and not the summary")
    # The scripts act on this flag before they come here.
    add("--no-setup", action="store_true", help="install nothing; only report what is missing")
    motion = parser.add_argument_group("a constellation on the testbed")
    add_flags(motion, flags_of(MotionOptions()))


def options_from_args(args: argparse.Namespace) -> Options:
    keywords = given(args, flags_of(Options()) | flags_of(MotionOptions()))
    for name, option in (declared(Options) | declared(MotionOptions)).items():
        if name in keywords:
            _require_needed(args, option)
    # Every link that may come needs a wire, so the timetable is no longer than the run can be.
    is_live = getattr(args, "live", None) is not None
    if not (is_live or any(getattr(args, flag, None) for flag in ("cli", "scenario", "load"))):
        faults = getattr(args, "fault", [])
        count = 0 if "none" in faults else len(faults) or _DEFAULT_FAULTS
        keywords["after_s"] = _FAULT_S * count * max(1, getattr(args, "repeat", 1))
    return Options.from_keywords(keywords)


def _require_needed(args: argparse.Namespace, option: Option) -> None:
    if option.needs == "--load" and not args.load:
        raise InputError(f"{option.flag} is for a load; give that with --load PER_S")
    # A stored placement may bring a constellation. If it has none, the planner objects.
    if option.needs == "--constellation" and getattr(args, "placement", None) is None:
        require_constellation(args, option.flag)


def add_programme_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "measurement", f"Kinds of fault: {', '.join(KINDS)}."
    ).add_argument
    add(
        "--fault",
        action="append",
        default=[],
        metavar="KIND:TARGET",
        help="TARGET is a label, an id, A,B for a link, or busiest; settings may follow, as in "
        "link-degrade:A,B:loss=5,delay=20; may be repeated; `none` measures latency only "
        "(default: controller-crash, link-down and gateway-down)",
    )
    add("--scenario", metavar="FILE", help="play a timeline of faults from a YAML file")
    add(
        "--repeat",
        type=int,
        default=1,
        metavar="N",
        help="repeat the faults, and give percentiles and confidence intervals",
    )
    add(
        "--samples",
        type=int,
        default=SAMPLES,
        metavar="N",
        help="how many round trips to measure for each switch (default: %(default)s)",
    )


def measurements_from_args(args: argparse.Namespace) -> Measurements:
    return Measurements(
        samples=args.samples, faults=tuple(args.fault), scenario=args.scenario, repeat=args.repeat
    )
