"""A Pareto front as a table, a plot and files."""

from __future__ import annotations

import json
import textwrap
from dataclasses import astuple
from pathlib import Path

from istn.display.placement import problem_line
from istn.display.terminal import out, table
from istn.files import csv_text, write_new
from istn.report.drawing.style import chart_style, new_figure, save_figure
from istn.results.placements import save_placement
from placement import Front, Placement
from placement.pareto import METRICS
from topologies.wording import counted

_MOST_ROWS = 20
_TITLES = {
    "reliability": "Average reliability",
    "gateway_latency_avg_ms": "Average latency to a gateway (ms)",
    "gateway_latency_max_ms": "Worst latency to a gateway (ms)",
    "controller_latency_avg_ms": "Average latency to the controller (ms)",
    "controller_latency_max_ms": "Worst latency to the controller (ms)",
    "inter_controller_latency_avg_ms": "Average latency between controllers (ms)",
    "inter_controller_latency_max_ms": "Worst latency between controllers (ms)",
    "load_imbalance": "Load imbalance (switches)",
    "controller_failure_latency_max_ms": "Worst latency after a controller fails (ms)",
    "controller_failure_stranded": "Switches stranded by a controller failure",
    "link_failure_latency_max_ms": "Worst latency after a link fails (ms)",
    "link_failure_stranded": "Switches stranded by a link failure",
    "node_failure_latency_max_ms": "Worst latency after a node fails (ms)",
    "node_failure_stranded": "Switches stranded by a node failure",
}


def _verdict(front: Front) -> str:
    how = "complete, by enumeration" if front.complete else "by local search; better may exist"
    return f"Pareto front of {counted(len(front.placements), 'point')} ({how})"


def _sites(placement: Placement) -> list[str]:
    roles = placement.gateways, placement.controllers
    return ["; ".join(placement.network.names[site] for site in sites) for sites in roles]


def _cell(placement: Placement, metric: str) -> str:
    digits = 5 if metric == "reliability" else 3 if metric.endswith("_ms") else 0
    return f"{getattr(placement.metrics, metric):.{digits}f}"


def print_front(front: Front) -> None:
    problem = front.placements[0].problem
    columns = [">#", *(f">{_TITLES[m]}" for m in front.metrics), "Gateways", "Controllers"]
    used = [0, 1, 2, *(column for column, count in ((3, problem.k), (4, problem.m)) if count)]
    count = len(front.placements)
    listed = {1 + round(i * (count - 1) / (_MOST_ROWS - 1)) for i in range(_MOST_ROWS)}
    rows = (
        [str(number), *(_cell(placement, m) for m in front.metrics), *_sites(placement)]
        for number, placement in enumerate(front.placements, 1)
        if number in listed
    )
    grid = table([columns[i] for i in used], ([row[i] for i in used] for row in rows))
    for column in grid.columns[1:3]:
        column.max_width = 12
    out.print(problem_line(problem), _verdict(front), sep="\n", soft_wrap=True)
    out.print("", grid, sep="\n")
    if len(listed) < count:
        out.print(f"{len(listed)} of the {count} points are shown; pareto.csv has them all.")


def front_json(front: Front) -> str:
    stored = {
        "format": "istn-pareto",
        "version": 1,
        "metrics": front.metrics,
        "complete": front.complete,
        "placements": [placement.to_dict() for placement in front.placements],
    }
    return json.dumps(stored, indent=2, allow_nan=False) + "\n"


def save_front(front: Front, folder: Path) -> None:
    """Write pareto.csv, pareto.png, pareto.pdf and a placement file for each point."""
    points = list(enumerate(front.placements, 1))
    rows = ([number, *_sites(p), *astuple(p.metrics)] for number, p in points)
    write_new(folder / "pareto.csv", csv_text(["point", "gateways", "controllers", *METRICS], rows))
    for number, placement in points:
        save_placement(placement, folder / f"point-{number}.json")
    _plot(front, folder / "pareto")


@chart_style()
def _plot(front: Front, stem: Path) -> None:
    figure, axes = new_figure()
    xs, ys = ([getattr(p.metrics, metric) for p in front.placements] for metric in front.metrics)
    axes.plot(xs, ys, drawstyle="steps-post", color="#9bbfdc", linewidth=1.2)
    axes.plot(xs, ys, "o", color="#0072b2", markersize=5)
    axes.margins(0.08)
    # Numbers go on the side where no placement lies, and only where they have room.
    dx, dy = (1 if metric == "reliability" else -1 for metric in front.metrics)
    width, height = (max(values) - min(values) or 1 for values in (xs, ys))
    last = None
    for number, (x, y) in enumerate(zip(xs, ys, strict=True), 1):
        if last is None or abs(x - last[0]) / width + abs(y - last[1]) / height > 0.11:
            axes.annotate(
                str(number),
                (x, y),
                (9 * dx, 9 * dy),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=8,
            )
            last = x, y
    for axis, metric in zip((axes.xaxis, axes.yaxis), front.metrics, strict=True):
        axis.set_label_text(_TITLES[metric])
        if metric != "reliability" and not metric.endswith("_ms"):
            axes.locator_params("x" if axis is axes.xaxis else "y", integer=True, min_n_ticks=1)
    problem = textwrap.fill(problem_line(front.placements[0].problem), 80, max_lines=3)
    axes.set_title(f"{problem}\n{_verdict(front)}")
    save_figure(figure, stem)
