"""`istn constellations`: list the named ones, or describe and draw one."""

from __future__ import annotations

import argparse
import json
import statistics
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from istn.commands.constellation_options import (
    SPEC_HELP,
    SPEC_METAVAR,
    add_constellation_arguments,
    constellation_from_args,
    span_from_args,
)
from istn.commands.network_options import add_network_arguments, network_from_args
from istn.display.placement import percent
from istn.display.sketch import print_sketch
from istn.display.terminal import out, plain, table
from istn.report.export import check_figure_file, save_figure
from topologies import InputError, Link, Network, Node
from topologies.orbits.constellation import Constellation
from topologies.orbits.coverage import SiteCoverage, Span, site_coverage
from topologies.orbits.elements import Fleet
from topologies.orbits.loading import NAMED
from topologies.orbits.snapshot import Snapshot, snapshot
from topologies.wording import counted

_MOST_SKETCHED = 300


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the list as JSON")
    parser.set_defaults(act=_list)
    actions = parser.add_subparsers(metavar="ACTION", title="actions (default: list)")
    listing = actions.add_parser("list", help="list the constellations that have a name")
    summary = "describe and draw a constellation; with --topo, add each site's coverage"
    show = actions.add_parser("show", help=summary, description=summary)
    show.set_defaults(act=_show)
    for action in (listing, show):
        action.add_argument(
            "--json", action="store_true", default=argparse.SUPPRESS, help="print JSON instead"
        )
    show.add_argument("constellation", metavar=SPEC_METAVAR, help=SPEC_HELP)
    show.add_argument(
        "--at",
        type=float,
        default=0.0,
        metavar="S",
        help="the time to show, in seconds of orbit (default: 0)",
    )
    show.add_argument("--plot", metavar="FILE", help="draw a map to a new .pdf, .png or .svg file")
    add_constellation_arguments(show, flag=False)
    add_network_arguments(show)


def run(args: argparse.Namespace) -> int:
    args.act(args)
    return 0


def _facts(constellation: Constellation) -> dict[str, Any]:
    orbits = constellation.orbits
    return {
        "name": constellation.name,
        "satellite_count": len(constellation.ids),
        "planes": len(orbits.planes),
        "altitude_km": orbits.altitude_km,
        "inclination_deg": orbits.inclination_deg,
        "period_s": constellation.period_s,
        "min_elevation_deg": constellation.min_elevation_deg,
        "isl": constellation.isl,
        "polar_cut_deg": constellation.polar_cut_deg,
    }


def _links_in_words(constellation: Constellation) -> str:
    cut = constellation.polar_cut_deg
    return constellation.isl + ("" if cut is None else f", cut at {cut:g}°")


def _list(args: argparse.Namespace) -> None:
    if args.json:
        print(json.dumps([_facts(each) for each in NAMED.values()], indent=2))
        return
    columns = ("Name", ">Satellites", ">Planes", ">km", ">Inclination", ">Elevation", "Links")
    rows = (
        (
            each.name,
            len(each.ids),
            len(each.orbits.planes),
            f"{each.orbits.altitude_km:.0f}",
            f"{each.orbits.inclination_deg:g}°",
            f"≥ {each.min_elevation_deg:g}°",
            _links_in_words(each),
        )
        for each in NAMED.values()
    )
    out.print(table(columns, rows))
    out.print("\n`istn constellations show NAME` describes one.")


def _show(args: argparse.Namespace) -> None:
    if span_from_args(args) and not args.topo:
        raise InputError(
            "--start, --horizon and --step are for a network's coverage; add --topo, or choose "
            "the moment to show with --at"
        )
    if args.plot is not None:
        check_figure_file(args.plot)
    constellation, span = constellation_from_args(args), Span(**span_from_args(args))
    assert constellation is not None  # The argument is required.
    network = network_from_args(args) if args.topo else None
    sky = snapshot(constellation, args.at, network.nodes if network else ())
    coverage = site_coverage(constellation, span, network.nodes) if network else []
    if args.json:
        shown = _facts(constellation) | {
            "t_s": sky.t_s,
            "satellites": [asdict(satellite) for satellite in sky.satellites],
            "links": _plain_links(sky.links),
        }
        if network:
            shown |= {"uplinks": _plain_links(sky.uplinks), "sites": list(map(asdict, coverage))}
        print(json.dumps(shown, indent=2))
    else:
        _describe(constellation, sky)
        if network:
            _print_coverage(network, span, coverage)
    if args.plot is not None:
        # Drawing code is slow to import.
        from istn.report.blocks import Figure
        from istn.report.maps.sky import sky_map

        draw = partial(sky_map, constellation.name, sky, network)
        save_figure(Figure("constellation", draw, wide=True), args.plot)


def _plain_links(links: Sequence[Link]) -> list[dict[str, Any]]:
    return [{"a": link.a, "b": link.b, "delay_ms": link.delay_ms} for link in links]


def _orbit_in_words(constellation: Constellation) -> str:
    orbits = constellation.orbits
    words = (
        f"{orbits.altitude_km:.0f} km high, inclined {orbits.inclination_deg:.1f}°, "
        f"one orbit in {constellation.period_s / 60:.1f} minutes"
    )
    if isinstance(orbits, Fleet):
        heights = [satellite.altitude_km for satellite in orbits.satellites]
        low, high = min(heights), max(heights)
        if high - low > orbits.altitude_km / 100:
            return f"Median orbit: {words}; heights are from {low:.0f} to {high:.0f} km"
    return f"Orbit: {words}"


def _describe(constellation: Constellation, sky: Snapshot) -> None:
    orbits, ids = constellation.orbits, constellation.ids
    size = f"{counted(len(ids), 'satellite')} in {counted(len(orbits.planes), 'plane')}"
    out.print(plain(f"{constellation.name}: {size}, {ids[0]} to {ids[-1]}"), style="bold")
    lines = [
        _orbit_in_words(constellation),
        f"A gateway uses the highest satellite, if that is at least "
        f"{constellation.min_elevation_deg:g}° above the horizon",
        f"Links between satellites: {_links_in_words(constellation)}",
    ]
    if len(constellation.pairs):
        lines.append(f"At t = {sky.t_s:g} s, {len(sky.links)} of {len(constellation.pairs)} are on")
    if delays_ms := [link.delay_ms for link in sky.links]:
        lines[-1] += (
            f", with one-way delays of {min(delays_ms):.2f} to {max(delays_ms):.2f} ms, "
            f"median {statistics.median(delays_ms):.2f} ms"
        )
    out.print("\n".join(lines), soft_wrap=True)
    if len(ids) <= _MOST_SKETCHED:
        nodes = tuple(Node(s.id, "", s.lat, s.lon) for s in sky.satellites)
        print_sketch(Network(constellation.name, nodes, sky.links))


def _print_coverage(network: Network, span: Span, sites: Sequence[SiteCoverage]) -> None:
    always = sum(site.coverage == 1 for site in sites)
    never = sum(site.coverage == 0 for site in sites)
    heading = (
        f"{network.name} over {span}: of {counted(len(sites), 'site')}, {never} never have a "
        f"satellite, {len(sites) - always - never} sometimes, and {always} always"
    )
    out.print(f"\n{plain(heading)}\n", soft_wrap=True)
    columns = ("Site", ">Covered", ">Longest gap s", ">Handovers", ">Uplink ms", ">Worst ms")
    rows = (
        (
            network.names[site.id],
            percent(site.coverage),
            f"{site.longest_gap_s:.0f}",
            site.handovers,
            *(
                "–" if ms is None else f"{ms:.2f}"
                for ms in (site.uplink_avg_ms, site.uplink_max_ms)
            ),
        )
        for site in sorted(sites, key=lambda site: site.coverage)
    )
    out.print(table(columns, rows))
