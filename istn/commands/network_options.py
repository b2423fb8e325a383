"""The flags that choose a network, shared by every command that takes one."""

from __future__ import annotations

import argparse

from istn.terminal import warn
from topologies import InputError, Network, load_network

__all__: list[str] = []


def add_network_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--topo", metavar="NAME|FILE", help="a network's name or file")


def network_from_args(args: argparse.Namespace) -> Network:
    if not args.topo:
        raise InputError("name a network with --topo, such as --topo Agis")
    network = load_network(args.topo)
    for change in network.changes:
        warn(change)
    return network
