"""The flags that `deploy`, `validate`, `compare` and `sweep` share."""

from __future__ import annotations

import argparse

from emulation.faults.catalogue import KINDS
from emulation.plan.options import CHOICES, LOAD_DURATION_S, Options
from emulation.plan.plan import Plan
from istn.commands.motion_options import add_motion_arguments, motion_from_args
from istn.session import SAMPLES
from istn.studies.experiment import Measurements, Programme
from topologies.errors import InputError


def add_testbed_arguments(parser: argparse.ArgumentParser, *, routing: str = "ospf") -> None:
    add = parser.add_argument_group("testbed").add_argument
    add("--out", metavar="DIR", help="a new or empty folder (default: results/NAME-DATE-TIME)")
    for name, default, summary in (
        (
            "routing",
            routing,
            "how control messages are routed; static routes do not change after a failure",
        ),
        ("forwarding", "proactive", "set up data paths at the start, or at a flow's first packet"),
        (
            "delay",
            "auto",
            "what delays the links: the kernel's netem, or our own process; auto prefers netem",
        ),
        ("framework", "auto", "what the controllers run on; auto takes one that can run your app"),
        ("flooding", "auto", "where an app's floods go: along a tree, or over all links"),
    ):
        add(
            f"--{name}",
            choices=CHOICES[name],
            default=default,
            help=f"{summary} (default: {default})",
        )
    add("--ryu-python", metavar="PATH", help="a Python that has Ryu, or can install it")
    add(
        "--app",
        action="append",
        default=[],
        metavar="FILE",
        help="a Ryu app (.py file or module) to run in place of our forwarding; may be repeated",
    )
    add("--app-config", metavar="FILE", help="the app's options, as ryu-manager's --config-file")
    add(
        "--app-package",
        action="append",
        default=[],
        metavar="NAME",
        help="install a package, as pip names it, for the app to import; may be repeated",
    )
    add(
        "--mac",
        action="store_true",
        help="for an app: give hosts the addresses 00:00:00:00:00:01 and so on, as mn --mac does",
    )
    add(
        "--bandwidth",
        type=float,
        metavar="MBPS",
        help="the bandwidth of each link for which the file gives none",
    )
    add(
        "--control-plane",
        choices=CHOICES["control_plane"],
        default="out-of-band",
        help="in-band: control shares each link's bandwidth and queue with data; "
        "prioritised: it shares the bandwidth, and goes first (default: out-of-band)",
    )
    add(
        "--standbys",
        type=int,
        metavar="N",
        help="the spare controllers that each switch connects to (default: all; 2 above 64 nodes)",
    )
    add("--pcap", action="store_true", help="save each controller's OpenFlow traffic")
    add(
        "--time-scale",
        type=float,
        default=1.0,
        metavar="X",
        help="multiply timeouts and protocol timers by X, for a slow machine",
    )
    add(
        "--load-duration",
        type=float,
        metavar="S",
        help=f"how long each rate of --load is measured (default: {LOAD_DURATION_S:g})",
    )
    add("--json", action="store_true", help="print result.json, and not the summary")
    # The scripts act on this flag before they come here.
    add("--no-setup", action="store_true", help="install nothing; only report what is missing")
    add_motion_arguments(parser)


def options_from_args(args: argparse.Namespace) -> Options:
    if args.load_duration is not None and not args.load:
        raise InputError("--load-duration is how long a load lasts; give that with --load PER_S")
    return Options(
        routing=args.routing,
        forwarding=args.forwarding,
        delay=args.delay,
        framework=args.framework,
        ryu_python=args.ryu_python,
        apps=tuple(args.app),
        app_config=args.app_config,
        app_packages=tuple(args.app_package),
        flooding=args.flooding,
        mac=args.mac,
        bandwidth_mbps=args.bandwidth,
        control_plane=args.control_plane,
        standbys=args.standbys,
        pcap=args.pcap,
        time_scale=args.time_scale,
        load_per_s=args.load,
        load_duration_s=LOAD_DURATION_S if args.load_duration is None else args.load_duration,
        controller_rate_per_s=args.controller_rate,
        motion=motion_from_args(args),
    )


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
    add("--repeat", type=int, default=1, metavar="N", help="repeat the faults, and give statistics")
    add(
        "--samples",
        type=int,
        default=SAMPLES,
        metavar="N",
        help="how many round trips to measure for each switch",
    )


def measurements_from_args(args: argparse.Namespace) -> Measurements:
    return Measurements(
        samples=args.samples, faults=tuple(args.fault), scenario=args.scenario, repeat=args.repeat
    )


def programme_from_args(args: argparse.Namespace, plan: Plan) -> Programme:
    return measurements_from_args(args).programme(plan)
