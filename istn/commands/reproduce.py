"""`istn reproduce`: the paper's Table 3 and Figures 2 to 15, with a verdict on each claim."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from pathlib import Path

from istn.display.progress import progress_bar
from istn.display.terminal import out, table, warn
from istn.files import csv_text, new_folder, write_new
from istn.studies.reproduce.claims import CLAIMS, Finding, judge
from istn.studies.reproduce.experiments import (
    FIGURES,
    MEASURES,
    Repeat,
    Samples,
    run_repeats,
    runs_for,
    table3,
)
from istn.studies.reproduce.figures import write_figure
from istn.studies.sweep.summary import FEWEST_SEEDS
from topologies import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--figures",
        nargs="+",
        default=["2-15"],
        metavar="N",
        help="which figures, such as 3 or 8-11,15 (default: 2-15)",
    )
    add(
        "--repeats",
        type=int,
        default=100,
        metavar="N",
        help="how often to repeat each experiment (default: 100; the paper has 1000)",
    )
    add("--seed", type=int, default=0, metavar="S", help="the first repeat's seed (default: 0)")
    add("--jobs", type=int, metavar="N", help="worker processes (default: one for each core)")
    add("--out", metavar="DIR", help="a new or empty folder (default: one under results/)")


def _figure_numbers(values: Sequence[str]) -> list[int]:
    numbers: set[int] = set()
    known = {str(number) for number in FIGURES}
    for part in ",".join(values).replace(",", " ").split() or [""]:
        ends = part.split("-")
        if not set(ends) <= known or int(ends[0]) > int(ends[-1]):
            raise InputError(f"{part!r} names no figure; use numbers or ranges from 2 to 15")
        numbers.update(range(int(ends[0]), int(ends[-1]) + 1))
    return sorted(numbers)


def run(args: argparse.Namespace) -> int:
    numbers = _figure_numbers(args.figures)
    for flag, least in (("repeats", 2), ("seed", 0), ("jobs", 1)):
        if (value := getattr(args, flag)) is not None and value < least:
            raise InputError(f"--{flag} must be {least} or more, not {value}")
    folder = new_folder(args.out, "reproduce")
    runs = runs_for([FIGURES[number] for number in numbers])
    seeds = range(args.seed, args.seed + args.repeats)
    repeats: dict[int, Repeat] = {}
    try:
        with progress_bar(f"{len(seeds)} repeats") as progress:
            for seed, repeat in run_repeats(runs, seeds, args.jobs):
                repeats[seed] = repeat
                progress(len(repeats) / len(seeds))
    except KeyboardInterrupt:
        if len(repeats) >= 2:
            warn(f"stopping; the {len(repeats)} repeats that are done are kept")
            _report(numbers, repeats, folder)
        raise
    _report(numbers, repeats, folder)
    return 0


def _report(numbers: Sequence[int], repeats: dict[int, Repeat], folder: Path) -> None:
    seeds = sorted(repeats)
    samples = Samples([repeats[seed] for seed in seeds])
    rows = (
        [*case, algorithm, seed, *("" if math.isnan(value) else value for value in values)]
        for (case, algorithm), series in samples.runs.items()
        for seed, values in zip(seeds, series.tolist(), strict=True)
    )
    header = ["network", "k", "m", "algorithm", "seed", *MEASURES]
    write_new(folder / "samples.csv", csv_text(header, rows))
    sizes = list(table3())
    header = ["network", "nodes", "paper_nodes", "links", "paper_links"]
    header += [f"{part}_failure_probability_max" for part in ("node", "link", "satellite_link")]
    write_new(folder / "table-3.csv", csv_text(header, sizes))
    findings = [judge(claim, samples) for claim in CLAIMS if claim.figure in numbers]
    _write_findings(findings, folder)
    for number in numbers:
        write_figure(number, samples, folder)

    columns = ["Table 3", ">Nodes", ">Paper", ">Links", ">Paper", ">P node", ">P link", ">P uplink"]
    out.print(table(columns, sizes), "", sep="\n")
    verdicts = (
        (f.claim.figure, f.claim.text, f.verdict, f"{f.support}/{len(f.margins)}") for f in findings
    )
    out.print(table([">Fig.", "The paper's claim", "Borne out", ">Cases"], verdicts))
    out.print(f"\n{samples.count} repeats. SAA and SACA are reconstructions.")
    if samples.count < FEWEST_SEEDS:
        out.print(f"A verdict needs at least {FEWEST_SEEDS} repeats; raise --repeats.")
    warn(f"the tables and plots are in {folder}")


def _write_findings(findings: Sequence[Finding], folder: Path) -> None:
    header = [
        "figure",
        "claim",
        "borne_out",
        "comparison",
        "margin",
        "ci95_low",
        "ci95_high",
        "unit",
    ]
    rows = (
        [
            *(claim.figure, claim.text, verdict, name),
            *(round(value, 6) for value in (mean, mean - half, mean + half)),
            claim.unit,
        ]
        for claim, margins, _, verdict in findings
        for name, (mean, half) in margins.items()
    )
    write_new(folder / "claims.csv", csv_text(header, rows))
