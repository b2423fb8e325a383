"""The flags that state a placement problem, shared by `place` and the commands that deploy."""

from __future__ import annotations

import argparse
import contextlib
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from istn.commands.constellation_options import (
    add_constellation_arguments,
    constellation_from_args,
    span_from_args,
)
from istn.commands.flags import Flag, add_flags, given
from istn.commands.load_options import add_load_arguments, rates_from_args
from istn.commands.network_options import add_network_arguments, network_from_args
from istn.display.progress import interruptible, progress_bar, solver_silenced
from istn.display.terminal import warn
from istn.results.placements import load_placement
from placement import Placement, Problem, build_problem, score, solve
from placement.algorithms import Search
from placement.checks.sites import resolve_sites, site_name
from placement.model.statement import OBJECTIVES, satellite_ids
from placement.result import under_load
from placement.solver import (
    GATEWAY_ALGORITHMS,
    JOINT_ALGORITHMS,
    AlgorithmChoice,
    fitting_algorithm,
)
from topologies import InputError, Network
from topologies.network import split_sites
from topologies.orbits.constellation import Constellation
from topologies.wording import counted

_SITE_FLAGS = {
    "--gateways": "put the gateways exactly here",
    "--controllers": "put the controllers exactly here; a site may be a satellite, such as sat-2-4",
    "--require-gateways": "these sites must be among the gateways",
    "--require-controllers": "these sites must be among the controllers",
    "--forbid": "put no gateway and no controller at these sites",
    "--forbid-gateways": "put no gateway at these sites",
}


def _bound_ms(text: str) -> float:
    try:
        return math.inf if text.lower() == "none" else float(text.removesuffix("ms"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither milliseconds nor 'none'") from None


_GOAL = {
    "objective": Flag("--objective", "what to optimise (default: reliability)", choices=OBJECTIVES),
    "latency_bound_ms": Flag(
        "--latency-bound",
        "the limit on the average one-way latency from a switch to its nearest gateway, "
        "or 'none' (default: 10, raised if no placement meets it)",
        type=_bound_ms,
        metavar="MS",
    ),
    "capacity": Flag(
        "--capacity", "the most ground switches that one controller may have", type=int, metavar="N"
    ),
    "sat_longitude": Flag(
        "--sat-longitude",
        "the GEO satellite's longitude, negative for west; gateways go only to sites that "
        "can see it, and each has its true delay to it",
        type=float,
        metavar="DEG",
    ),
}


def add_placement_arguments(parser: argparse.ArgumentParser) -> None:
    earlier = len(parser._actions)
    group = add_problem_arguments(parser)
    stated = {a.dest: (a.option_strings[0], a.default) for a in parser._actions[earlier:]}
    parser.set_defaults(problem_flags=stated)
    group.add_argument(
        "--placement", metavar="FILE", help="use a saved placement, or that of a result.json"
    )
    add_load_arguments(parser)


def add_problem_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Returns the group of the placement's own flags."""
    add_network_arguments(parser)
    group = parser.add_argument_group("placement")
    add = group.add_argument
    add("-k", type=int, help="number of satellite gateways; 0 places controllers alone")
    add("-m", type=int, help="number of SDN controllers; 0 places gateways alone")
    add(
        "--algorithm",
        metavar="A",
        help=f"{', '.join(JOINT_ALGORITHMS)}; with -m 0: {', '.join(GATEWAY_ALGORITHMS)} "
        "(default: the first, or swap for response-time); "
        "or your own, as FILE.py or FILE.py:FUNCTION",
    )
    add_flags(group, _GOAL)
    add(
        "--seed",
        type=int,
        metavar="S",
        help="fixes the random failure probabilities and the search (default: 0)",
    )
    add(
        "--time-limit",
        type=float,
        metavar="S",
        help=f"seconds that `exact` may search (default: {Search.time_limit_s:g})",
    )
    sites = parser.add_argument_group("sites", "Labels or ids, separated by commas or spaces.")
    for flag, summary in _SITE_FLAGS.items():
        sites.add_argument(flag, nargs="+", action="extend", metavar="SITES", help=summary)
    add_constellation_arguments(parser)
    return group


def parse_sites(
    network: Network, values: Iterable[str] | None, satellites: Sequence[str] = ()
) -> list[str]:
    """The ids in comma-separated lists."""
    labels = {node.label.casefold().replace(", ", ","): node.label for node in network.nodes}
    ids: list[str] = []
    for value in values or ():
        text = ",".join(piece.strip() for piece in value.split(","))
        for name in split_sites(text, lambda run: run in network.index or run.casefold() in labels):
            if "," in name and name not in network.index:
                name = labels[name.casefold()]
            ids += resolve_sites(network, name, satellites)
    return ids


def _role(
    args: argparse.Namespace, network: Network, role: str, letter: str, aloft: Sequence[str] = ()
) -> tuple[int, list[str]]:
    """How many sites a role gets, and those that it must have."""
    count, named = getattr(args, letter), parse_sites(network, getattr(args, f"{role}s"), aloft)
    required = parse_sites(network, getattr(args, f"require_{role}s"), aloft)
    if not named:
        if count is None:
            raise InputError(
                f"say how many {role}s to place with -{letter} (0 for none), "
                f"or name their sites with --{role}s"
            )
        return count, required
    for site in named:
        if named.count(site) > 1:
            raise InputError(f"--{role}s names {site_name(network, site)} twice; name it once")
    if count not in (None, len(named)) or not set(required) <= set(named):
        raise InputError(
            f"--{role}s fixes all the {role}s, at {counted(len(named), 'site')}; leave out "
            f"-{letter} and --require-{role}s, or fix only some with --require-{role}s alone"
        )
    return len(named), named


def _stored(args: argparse.Namespace) -> Placement:
    clashing = [
        flag for dest, (flag, unset) in args.problem_flags.items() if getattr(args, dest) != unset
    ]
    if clashing:
        raise InputError(
            f"--placement holds the whole problem and its solution; leave out {', '.join(clashing)}"
        )
    return under_load(load_placement(args.placement), **rates_from_args(args))


def problem_arguments(
    args: argparse.Namespace, network: Network, constellation: Constellation | None
) -> dict[str, Any]:
    """The flags as keywords of `build_problem`, but for the seed and the load."""
    k, gateways = _role(args, network, "gateway", "k")
    m, controllers = _role(args, network, "controller", "m", satellite_ids(constellation))
    return {
        "k": k,
        "m": m,
        **given(args, _GOAL),
        "required_gateways": gateways,
        "required_controllers": controllers,
        "forbidden": parse_sites(network, args.forbid),
        "forbidden_gateways": parse_sites(network, args.forbid_gateways),
        "constellation": constellation,
        **span_from_args(args),
    }


def problem_from_args(args: argparse.Namespace) -> Problem:
    """The problem that the flags state. Its notices go to standard error."""
    if args.placement is not None:
        return _stored(args).problem
    network = network_from_args(args)
    arguments = problem_arguments(args, network, constellation_from_args(args))
    with solver_silenced():
        if arguments["m"] >= 0:  # A mistyped name should not wait for the path tables.
            fitting_algorithm(args.algorithm, arguments["m"])
        problem = build_problem(network, **arguments, **rates_from_args(args), seed=args.seed or 0)
    for notice in problem.notices:
        warn(notice)
    return problem


def placement_from_args(
    args: argparse.Namespace, vet: Callable[[Problem], None] = lambda problem: None
) -> Placement:
    """The placement that the flags ask for: stored, given or searched for.

    `vet` may refuse the problem before any time is spent on solving it.
    """
    if args.placement is not None:
        placement, shown = _stored(args), 0
        vet(placement.problem)
    else:
        vet(problem := problem_from_args(args))
        placement, shown = _placed(problem, args), len(problem.notices)
    for notice in placement.notices[shown:]:
        warn(notice)
    return placement


def _placed(problem: Problem, args: argparse.Namespace) -> Placement:
    gateways, controllers = problem.required_gateways, problem.required_controllers
    if (len(gateways), len(controllers)) == (problem.k, problem.m):
        # Scored within the open problem, so that the optimum it is compared with is not itself.
        problem = replace(problem, required_gateways=(), required_controllers=())
        return score(problem, gateways=gateways, controllers=controllers)
    return solve_in_terminal(problem, args.algorithm, args)


def solve_in_terminal(
    problem: Problem, choice: AlgorithmChoice | None, args: argparse.Namespace
) -> Placement:
    """`solve` within `--time-limit`, with progress, and with standard output kept clean."""
    with solver_silenced():
        algorithm = fitting_algorithm(choice, problem.m, problem)
    time_limit_s = Search.time_limit_s if args.time_limit is None else args.time_limit
    with (
        progress_bar(str(algorithm)) as progress,
        solver_silenced(),
        interruptible() if algorithm == "exact" else contextlib.nullcontext(),
    ):
        return solve(problem, algorithm=algorithm, time_limit_s=time_limit_s, progress=progress)
