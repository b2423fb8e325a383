"""`istn topologies`: list the catalogue, describe a network, or write one out for editing."""

from __future__ import annotations

import argparse
import json
import os
import statistics
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path

from istn.commands.network_options import add_network_arguments, load_from_args, network_from_args
from istn.display.sketch import print_sketch
from istn.display.terminal import out, plain, table, warn
from istn.files import csv_text, write_new
from istn.report.export import add_plot_argument, check_plot_file, save_map, unplaced
from topologies import InputError, Network, catalogue, export

_WRITERS = {"graphml": export.as_graphml, "gml": export.as_gml, "json": export.as_json}
_FORMATS = (*_WRITERS, "csv")
_SHORT_TABLE = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the list as JSON")
    parser.set_defaults(act=_list, word="")
    actions = parser.add_subparsers(metavar="ACTION", title="actions (default: list)")

    def action(
        name: str, act: Callable[[argparse.Namespace], None], summary: str
    ) -> argparse.ArgumentParser:
        sub = actions.add_parser(name, help=summary, description=summary)
        sub.set_defaults(act=act)
        if act is not _list:
            sub.add_argument("network", nargs="?", metavar="NAME|FILE", help="the same as --topo")
            add_network_arguments(sub)
        if act is not _export:
            sub.add_argument(
                "--json", action="store_true", default=argparse.SUPPRESS, help="print JSON instead"
            )
        return sub

    listing = action("list", _list, "list the networks that load by name, with their sizes")
    listing.add_argument(
        "word", nargs="?", default="", help="list only the names that contain this"
    )
    show = action("show", _show, "describe and draw a network")
    show.add_argument(
        "--all", action="store_true", help=f"print tables of more than {_SHORT_TABLE} rows in full"
    )
    add_plot_argument(show)
    writing = action("export", _export, "write a network out for editing")
    writing.add_argument("file", nargs="?", metavar="OUT", help="the same as --out")
    writing.add_argument("--out", metavar="FILE", help="a new file (default: standard output)")
    writing.add_argument(
        "--format", choices=_FORMATS, help="(default: the file's extension, or csv with no file)"
    )
    writing.add_argument(
        "--nodes-out", metavar="FILE", help="with CSV, write the nodes to a table of their own"
    )
    writing.add_argument(
        "--delays",
        action="store_true",
        help="also write the delays that are calculated from positions",
    )


def run(args: argparse.Namespace) -> int:
    args.act(args)
    return 0


def _list(args: argparse.Namespace) -> None:
    paper = {zoo: name for name, zoo in catalogue.PAPER_NETWORKS.items()}
    entries = [e for e in catalogue.entries() if args.word.casefold() in e.name.casefold()]
    if not entries:
        near = ", ".join(catalogue.nearest(args.word))
        fix = f"did you mean {near}?" if near else "`istn topologies` lists them all"
        raise InputError(f"no network's name contains {args.word!r}; {fix}")
    entries.sort(key=lambda entry: entry.name not in paper)
    if args.json:
        print(json.dumps([entry._asdict() for entry in entries], indent=2))
        return
    rows = ((e.name, e.nodes, e.links, paper.get(e.name, "")) for e in entries)
    out.print(table(("Name", ">Nodes", ">Links", "In the paper"), rows))
    out.print(f"\n{len(entries)} listed. `istn topologies show NAME` describes one.")


def _either(what: str, positional: str | None, flag: str | None) -> str | None:
    if positional and flag:
        raise InputError(f"both {positional!r} and {flag!r} are given as the {what}; keep one")
    return positional or flag


def _show(args: argparse.Namespace) -> None:
    args.topo = _either("network", args.network, args.topo)
    check_plot_file(args.plot)
    network = network_from_args(args) if args.json else load_from_args(args)
    if args.plot is not None:
        save_map(unplaced(network), args.plot)
    if args.json:
        print(json.dumps(asdict(network), indent=2))
        return
    delays = [link.delay_ms for link in network.links]
    out.print(
        plain(f"{network.name}: {len(network.nodes)} sites, {len(delays)} links"), style="bold"
    )
    if delays:
        out.print(
            f"One-way link delay: {min(delays):.2f} to {max(delays):.2f} ms, "
            f"median {statistics.median(delays):.2f} ms"
        )
    print_sketch(network)
    limit = None if args.all else _SHORT_TABLE
    _print_table(_SITE_COLUMNS, _site_rows(network), limit)
    if delays:
        _print_table(_LINK_COLUMNS, _link_rows(network), limit)
    if network.changes:
        out.print("\nChanges made while loading", style="bold")
        for change in network.changes:
            out.print(plain(f"- {change}"), soft_wrap=True)


_SITE_COLUMNS = ("Id", "Label", ">Lat", ">Lon", ">Links", ">P(fail)", ">P(sat fail)", "Position")
_LINK_COLUMNS = ("Link", "From", "To", ">Delay ms", ">Mbit/s", ">P(fail)")


def _figure(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _site_rows(network: Network) -> list[tuple[str, ...]]:
    degree = Counter(end for link in network.links for end in (link.a, link.b))
    return [
        (
            node.id,
            "" if node.label == node.id else node.label,
            _figure(node.lat, ".2f"),
            _figure(node.lon, ".2f"),
            str(degree[node.id]),
            _figure(node.failure_probability, "g"),
            _figure(node.satellite_link_failure_probability, "g"),
            "estimated" if node.estimated else "",
        )
        for node in network.nodes
    ]


def _link_rows(network: Network) -> list[tuple[str, ...]]:
    labelled = any(node.label != node.id for node in network.nodes)
    return [
        (
            f"{link.a},{link.b}",
            *(network.node(end).label if labelled else "" for end in (link.a, link.b)),
            _figure(link.delay_ms, ".2f"),
            _figure(link.bandwidth_mbps, ".10g"),
            _figure(link.failure_probability, "g"),
        )
        for link in network.links
    ]


def _print_table(columns: Sequence[str], rows: list[tuple[str, ...]], limit: int | None) -> None:
    used = [position for position in range(len(columns)) if any(row[position] for row in rows)]
    shown = rows[:limit]
    out.print()
    out.print(table([columns[i] for i in used], ([row[i] for i in used] for row in shown)))
    if len(shown) < len(rows):
        out.print(f"and {len(rows) - len(shown)} more, which --all prints")


def _export(args: argparse.Namespace) -> None:
    if args.topo and not args.file:
        args.network, args.file = None, args.network
    args.topo = _either("network", args.network, args.topo)
    path = _either("output file", args.file, args.out)
    path = None if path == "-" else path
    form = args.format or (Path(path).suffix[1:].lower() if path else "csv")
    if form not in _FORMATS:
        raise InputError(
            f"cannot tell a format from the name {path}; "
            f"end it in .{', .'.join(_FORMATS)}, or add --format"
        )
    if args.nodes_out and form != "csv":
        raise InputError(f"--nodes-out goes with CSV only; {form} holds its own nodes")
    if args.nodes_out and path and os.path.abspath(path) == os.path.abspath(args.nodes_out):
        raise InputError(f"the links and the nodes cannot both go to {path}; name two files")
    # Checked before the nodes are written, so that a refusal leaves no half of a pair behind.
    if path and os.path.lexists(path):
        raise InputError(f"{path} exists and is never overwritten; choose another name")
    network = network_from_args(args)
    records = export.records(network, all_delays=args.delays)
    if form == "csv":
        text = _csv(export.link_table(records, with_nodes=not args.nodes_out))
    else:
        text = _WRITERS[form](records)
    if args.nodes_out:
        write_new(args.nodes_out, _csv(export.node_table(records)))
    if path:
        write_new(path, text)
        nodes = f" --nodes {args.nodes_out}" if args.nodes_out else ""
        islands = " --disconnected satellite" if network.islands else ""
        warn(plain(f"wrote {path}; load it with --topo {path}{nodes}{islands}"))
    elif sys.stdout.isatty():
        out.print("\n".join(map(plain, text.lstrip("\ufeff").splitlines())), soft_wrap=True)
    else:
        sys.stdout.buffer.write(text.encode())


def _csv(content: export.Table) -> str:
    text = csv_text(*content)
    # Excel reads a CSV file as UTF-8 only if it starts with a byte-order mark.
    return text if text.isascii() else f"\ufeff{text}"
