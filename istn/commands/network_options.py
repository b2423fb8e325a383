"""The flags that choose and clean up a network, shared by every command that takes one."""

from __future__ import annotations

import argparse

from istn.commands.flags import Flag, add_flags, given
from istn.display.terminal import plain, warn
from topologies import InputError, Network, load_network
from topologies.attributes import LINK_UNITS
from topologies.cleanup import CHOICES

_HELP = {
    "unlocated": "nodes without coordinates: auto drops them unless that splits the network; "
    "estimate keeps them all",
    "disconnected": "if the network is in separate parts: keep the largest, join them by the "
    "shortest new links, or give each a gateway to the satellite",
    "parallel_links": "several links between two nodes: the shortest gives the delay; merge also "
    "adds up their bandwidths",
    "self_loops": "links from a node to itself",
    "direction": "one-way links: both-ways keeps only those that have a link back",
}
_READING = {
    "nodes": Flag("--nodes", "a table of nodes, such as id,label,lat,lon", metavar="FILE"),
    "encoding": Flag(
        "--encoding", "the files' text encoding, such as cp1250 (default: detect)", metavar="NAME"
    ),
    "xy_degrees": Flag(
        "--xy-degrees", "the nodes' x and y are longitude and latitude", action="store_true"
    ),
    "link_unit": Flag(
        "--link-unit",
        "the unit of the links' delays or lengths, if the file gives none",
        choices=LINK_UNITS,
    ),
    "link_delay_ms": Flag(
        "--link-delay",
        "the one-way delay of each link that has neither a delay nor coordinates",
        type=float,
        metavar="MS",
    ),
} | {
    name: Flag(
        f"--{name.replace('_', '-')}",
        f"{_HELP[name]} (default: {choices[0]})",
        choices=choices,
        default=choices[0],
    )
    for name, choices in CHOICES.items()
}
_LONGEST_NOTICE = 300


def add_network_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("network")
    group.add_argument(
        "--topo",
        metavar="NAME|FILE",
        help="a name from `istn topologies`, or a file: GraphML, GML, SNDlib, JSON, GeoJSON, CSV, "
        "Excel, a list of links or of sites, a matrix, MiniEdit, a Mininet topology (.py, which is "
        "run), and others",
    )
    add_flags(group, _READING)


def load_from_args(args: argparse.Namespace) -> Network:
    """The network that the flags ask for, with nothing printed."""
    if not args.topo:
        raise InputError(
            "no network was given; add --topo with a file or a name, such as --topo Agis "
            "(`istn topologies` lists the names)"
        )
    options = {name: value for name, value in given(args, _READING).items() if value != ""}
    return load_network(args.topo, **options)


def network_from_args(args: argparse.Namespace) -> Network:
    """The network that the flags ask for, with each change reported on standard error."""
    network = load_from_args(args)
    for change in network.changes:
        if len(change) > _LONGEST_NOTICE:
            start = change[:_LONGEST_NOTICE].rsplit(", ", 1)[0]
            change = f"{start}, … (`istn topologies show` lists all)"
        warn(plain(f"{network.name}: {change}"))
    return network
