"""How fast network files load, and how much of the Internet Topology Zoo does.

    python benchmarks/loading.py scaling ZOO/graphml/Kdl.graphml
    python benchmarks/loading.py census ZOO [--names FILE]
    python benchmarks/loading.py limits

ZOO is a folder with the Zoo's files in `graphml/` and `gml/`. Each measurement exits with status 1
if it misses its target.
"""

from __future__ import annotations

import argparse
import csv
import json
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import networkx as nx

from placement import build_problem, solve
from topologies import InputError, load_network
from topologies.draft import MAX_LINKS, MAX_NODES
from topologies.text import MAX_FILE_BYTES

MAX_GROWTH = 1.5
"""The time per byte at ten times the size, as a multiple of that at the original size."""


def fastest_ms(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append((time.perf_counter() - started) * 1000)
    return min(times)


def tiled(graph: nx.MultiGraph, copies: int) -> nx.MultiGraph:
    """Copies of a network with all its quirks, each linked to the next."""
    whole = nx.disjoint_union_all([graph] * copies)
    whole.add_edges_from((n * len(graph), (n + 1) * len(graph)) for n in range(copies - 1))
    for _, attributes in whole.nodes(data=True):
        attributes["name"] = attributes.pop("label", "")
        attributes.pop("id", None)
    for *_, attributes in whole.edges(data=True):
        attributes.pop("key", None)
    return whole


def write_csv(graph: nx.MultiGraph, path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(
            ["source", "target", "source_lat", "source_lon", "target_lat", "target_lon"]
        )
        for ends in graph.edges():
            where = [graph.nodes[end].get(key) for end in ends for key in ("Latitude", "Longitude")]
            writer.writerow([*ends, *where])


def write_json(graph: nx.MultiGraph, path: Path) -> None:
    nodes = [{"id": node, **attributes} for node, attributes in graph.nodes(data=True)]
    links = [{"source": a, "target": b, **rest} for a, b, rest in graph.edges(data=True)]
    path.write_text(json.dumps({"nodes": nodes, "links": links}))


def scaling(args: argparse.Namespace, folder: Path) -> bool:
    original = nx.MultiGraph(nx.read_graphml(args.file))
    formats = {
        "graphml": (nx.write_graphml, nx.read_graphml),
        "gml": (nx.write_gml, nx.read_gml),
        "json": (write_json, None),
        "csv": (write_csv, None),
    }
    print("| Format | Nodes | File, kB | Load, ms | ms per MB | NetworkX, parsing alone, ms |")
    print("|---|--:|--:|--:|--:|--:|")
    growth = {}
    for name, (write, baseline) in formats.items():
        rates = []
        for copies in (1, 3, 10):
            graph, path = tiled(original, copies), folder / f"{copies}.{name}"
            write(graph, path)
            size_mb, load_ms = path.stat().st_size / 1e6, fastest_ms(partial(load_network, path))
            base = f"{fastest_ms(partial(baseline, path)):.0f}" if baseline else ""
            rates.append(load_ms / size_mb)
            print(
                f"| {name} | {len(graph):,} | {size_mb * 1000:,.0f} | {load_ms:.0f} "
                f"| {rates[-1]:.0f} | {base} |"
            )
        growth[name] = rates[-1] / rates[0]
    print(f"\nTime per byte at ten times the size (target: at most {MAX_GROWTH}×):")
    print(", ".join(f"{name} {ratio:.2f}×" for name, ratio in growth.items()))
    return max(growth.values()) <= MAX_GROWTH


def load_and_place(path: Path) -> tuple[object, ...]:
    """A Zoo file's network, and its SAPKM placement with as much of k=3, m=4 as fits."""
    network = load_network(path)
    k = min(3, len(network.nodes) // 2)
    placed = solve(build_problem(network, k, min(4, len(network.nodes) - k)))
    return network, replace(placed, solve_ms=0.0)


def census(args: argparse.Namespace, _folder: Path) -> bool:
    every = sorted(path.stem for path in (args.zoo / "graphml").glob("*.graphml"))
    names = args.names.read_text().split() if args.names else every
    counts: Counter[str] = Counter()
    for name in names:
        graphml, gml = (args.zoo / kind / f"{name}.{kind}" for kind in ("graphml", "gml"))
        outcomes: list[object] = []
        for path in (graphml, gml):
            try:
                outcomes.append(load_and_place(path))
            except InputError as error:
                outcomes.append(str(error).replace(str(path), name))
        # NetworkX is the independent witness of which networks ought to load.
        located = len(nx.get_node_attributes(nx.read_graphml(graphml), "Latitude"))
        refused = isinstance(outcomes[0], str)
        if outcomes[0] != outcomes[1] or refused != (located < 2):
            counts["UNEXPECTED"] += 1
            print(f"UNEXPECTED {name}, {located} located: {str(outcomes)[:300]}")
        elif refused:
            counts["refused alike in both formats, with under two located nodes"] += 1
            print(str(outcomes[0]).partition(",")[0])
        else:
            counts["loaded and placed, with equal results from both formats"] += 1
            changes = " ".join(load_network(graphml).changes)
            for words in (
                "without coordinates",
                "estimated",
                "unconnected",
                "parallel",
                "self-loop",
            ):
                counts[f"  of those, with the change '{words}'"] += words in changes
        try:
            nx.read_gml(gml)
            counts["read by plain networkx.read_gml"] += 1
        except nx.NetworkXError:
            pass
    print(f"\n{len(names)} networks")
    for what, count in counts.items():
        print(f"{count:4} {what}")
    return bool(names) and not counts["UNEXPECTED"]


def limits(_args: argparse.Namespace, folder: Path) -> bool:
    many = range(10 * MAX_NODES)
    files = {
        "file size": "x" * (MAX_FILE_BYTES + 1),
        "nodes, GraphML": "<graphml><graph>" + "".join(f'<node id="{n}"/>' for n in many),
        "nodes, GML": "graph [\n" + "".join(f"node [ id {n} ]\n" for n in many),
        "nodes, JSON": json.dumps({"nodes": [{"id": n} for n in many], "links": []}),
        "nodes, CSV": "source,target,delay_ms\n" + "".join(f"{n},{n + 1},1\n" for n in many),
        "links, CSV": "source,target,delay_ms\n" + "a,b,1\n" * (2 * MAX_LINKS),
        "nesting, GraphML": "<graphml>" + "<a>" * 10**6,
        "nesting, GML": "graph [\n" + "a [ " * 10**6,
        "nesting, JSON": "[" * 10**6,
    }
    print("| Past the limit on | Refused in, ms |\n|---|--:|")
    all_refused = True
    for what, text in files.items():
        path = folder / "large"
        path.write_text(text)
        started, message = time.perf_counter(), ""
        try:
            load_network(path)
        except InputError as error:
            message = str(error)
        elapsed_ms = (time.perf_counter() - started) * 1000
        print(f"| {what} | {f'{elapsed_ms:.0f}' if 'limit of' in message else 'NOT REFUSED'} |")
        all_refused &= "limit of" in message and elapsed_ms < 2000
    return all_refused


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    measurements = parser.add_subparsers(required=True)
    sub = measurements.add_parser("scaling", help="loading time against file size")
    sub.add_argument("file", type=Path, help="a Zoo network in GraphML")
    sub.set_defaults(measure=scaling)
    sub = measurements.add_parser("census", help="load and place every Zoo network")
    sub.add_argument("zoo", type=Path)
    sub.add_argument("--names", type=Path, help="a file with the names to try (default: all)")
    sub.set_defaults(measure=census)
    sub = measurements.add_parser("limits", help="time to refuse files past the limits")
    sub.set_defaults(measure=limits)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        return 0 if args.measure(args, Path(folder)) else 1


if __name__ == "__main__":
    sys.exit(main())
