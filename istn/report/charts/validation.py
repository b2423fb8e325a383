"""How the trials of `istn validate` close in on the model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from istn.report.drawing.shapes import BLUE, RED, tint
from istn.report.drawing.style import MARGINS, MODEL_LINE, add_legend, new_figure, tip
from istn.results.types import Validation
from istn.results.validation import measured_shares, modelled_shares

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def validation_progress(
    found: Validation, labels: tuple[str, str], facts: Sequence[tuple[str, str]], width: float
) -> Figure:
    """`labels` name the measured line and the model's. `facts` show on hover."""
    trials = found.trials
    counts = np.arange(1, len(trials) + 1)
    measured = np.cumsum(measured_shares(trials)) / counts
    modelled = np.cumsum(modelled_shares(trials)) / counts
    figure, axes = new_figure(width, 0, (62, *MARGINS[1:]), xlabel="Trials")
    axes.set_ylabel("Mean share that answered")
    axes.set_xlim(0, 1.02 * len(trials))
    axes.locator_params("x", integer=True)
    words = tip(*(f"{name}: {share}" for name, share in facts))
    (line,) = axes.plot(counts, measured, "o-", label=labels[0], url=words)
    line.set(color=tint(BLUE, 0.75), linewidth=2.6, markersize=5, markevery=[-1])
    axes.plot(counts, modelled, label=labels[1], **MODEL_LINE)
    axes.axhline(found.equation_7, color=RED, linewidth=1.1, label="Equation 7")
    if found.ci95:
        axes.axhspan(*found.ci95, color=tint(BLUE, 0.14), zorder=0, label="Final 95% interval")
    add_legend(figure)
    return figure
