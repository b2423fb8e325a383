"""A figure of the paper, from our samples, as a CSV table and as plots."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from istn.files import csv_text, write_new
from istn.report.drawing.style import chart_style, new_figure, save_figure
from istn.studies.reproduce import experiments as x
from istn.studies.reproduce.experiments import FIGURES, Samples
from istn.studies.sweep.summary import estimate

# Okabe and Ito's colours, with markers and hatching to tell the series apart in print.
_OPTIMUM, _LIU, _PARTITION = ("#333333", "s", ""), ("#e69f00", "^", "///"), ("#009e73", "D", "...")
_SERIES = {
    "oea": ("OEA", *_OPTIMUM),
    "oeaj": ("OEAJ", *_OPTIMUM),
    "exact": ("exact (MILP)", *_OPTIMUM),
    "saa": ("SAA (reconstructed)", *_LIU),
    "saca": ("SACA (reconstructed)", *_LIU),
    "pkm": ("PKM", *_PARTITION),
    "jpkm": ("JPKM", *_PARTITION),
    "sapkm": ("SAPKM", "#0072b2", "o", ""),
}
_QUANTITIES = {
    x.TIME: ("running time", " (ms)"),
    x.RELIABILITY: ("average reliability", ""),
    x.GATEWAY_AVG: ("latency to the nearest gateway", " (ms)"),
    x.CONTROLLER_AVG: ("latency to the controller", " (ms)"),
}
_VARIED = {"network": "", "k": "Gateways, k", "m": "Controllers, m"}


def write_figure(number: int, samples: Samples, folder: Path) -> None:
    """Write figure-NN.csv, .png and .pdf."""
    figure, stem = FIGURES[number], folder / f"figure-{number:02}"
    estimates = {
        (algorithm, measure): np.array(
            [
                estimate(samples.series(c, algorithm, measure), measure)[:3]
                for c in figure.sweep.cases
            ]
        )
        for algorithm in figure.algorithms
        for measure in figure.measures
    }
    header = [
        "network",
        "k",
        "m",
        "algorithm",
        "measure",
        "mean",
        "ci95_low",
        "ci95_high",
        "repeats",
    ]
    rows = (
        [*case, *key, *(round(v, 8) for v in found), samples.count]
        for key, values in estimates.items()
        for case, found in zip(figure.sweep.cases, values.tolist(), strict=True)
    )
    write_new(stem.with_suffix(".csv"), csv_text(header, rows))
    _plot(number, estimates, samples.count, stem)


@chart_style()
def _plot(
    number: int, estimates: dict[tuple[str, str], np.ndarray], repeats: int, stem: Path
) -> None:
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    sweep, algorithms, measures, _ = FIGURES[number]
    figure, axes = new_figure(614, 400)
    places, width = np.arange(len(sweep.cases)), 0.8 / len(algorithms)
    for (algorithm, measure), values in estimates.items():
        name, colour, marker, hatch = _SERIES[algorithm]
        (means, lows, highs), first = values.T, measure == measures[0]
        margins = np.array([means - lows, highs - means])
        shifted = places + (algorithms.index(algorithm) - (len(algorithms) - 1) / 2) * width
        if sweep.varies == "network" and measure == x.GATEWAY_AVG:
            axes.bar(
                shifted,
                means,
                width,
                yerr=margins,
                label=name,
                color=colour,
                hatch=hatch,
                edgecolor="white",
                capsize=2,
            )
            continue
        # A bar would mislead on an axis that does not start at zero, so networks get points.
        by_network = sweep.varies == "network"
        axes.errorbar(
            places + (shifted - places) * 0.7 * by_network,
            means,
            margins,
            label=name if first else None,
            color=colour,
            marker=marker,
            markersize=5,
            markerfacecolor=colour if first else "white",
            linestyle="none" if by_network else "-" if first else ":",
            linewidth=1.3,
            capsize=2,
        )
    axes.set_xticks(places, [str(getattr(case, sweep.varies)) for case in sweep.cases])
    axes.grid(False, axis="x")
    if sweep.varies == "network":
        axes.set_xticks(places[1:] - 0.5, minor=True)
        axes.tick_params(axis="x", which="both", length=0)
        axes.grid(True, axis="x", which="minor")
    if measures[0] == x.TIME:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif measures[0] != x.RELIABILITY:
        axes.set_ylim(bottom=0)
    quantity, unit = _QUANTITIES[measures[0]]
    note = f"Mean of {repeats} repeats, with 95% confidence intervals"
    if len(measures) > 1:
        note += "; solid: average, dotted: worst switch"
    elif measures[0] == x.GATEWAY_AVG:
        quantity = f"average {quantity}"
    axes.set(xlabel=_VARIED[sweep.varies], ylabel=quantity.capitalize() + unit)
    figure.suptitle(f"Figure {number}: {quantity} ({sweep.setting})", fontsize=11)
    axes.set_title(note, fontsize=8.5, color="#555555")
    figure.legend(loc="outside lower center", ncols=len(algorithms))
    save_figure(figure, stem)
