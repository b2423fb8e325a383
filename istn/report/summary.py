"""A result in the terminal, short enough for one screen."""

from __future__ import annotations

import shlex
from collections.abc import Sequence

from emulation.results import FaultReport, Latency
from emulation.results.load import LoadRound
from emulation.results.motion import Watched
from istn.display.terminal import out, say, table
from istn.figures.aggregates import median
from istn.figures.faults import faults_to_show, repeats_of_each, severity
from istn.figures.motion import handover_severity
from istn.figures.responses import by_rate
from istn.figures.round_trips import error_ms
from istn.results import load_sentences, sentences, validation
from istn.results import motion as motion_words
from istn.results.comparison import comparison_alarms, comparison_cells, comparison_notes
from istn.results.record import Record, ResultT
from istn.results.repeats import repeat_statistics
from istn.results.types import RESULT_FILE, Comparison, Run, Validation
from istn.words import Names, number

_MOST_ROUNDS = 12


def print_summary(result: Run) -> None:
    names, placement = result.names, result.placement
    if alarms := sentences.run_alarms(result):
        say(*alarms, "")
    how = "as given" if placement.algorithm == "given" else f"by {placement.algorithm}"
    say(
        f"{placement.topology.name}, placed {how} with seed "
        f"{placement.seed}: modelled reliability {placement.metrics.reliability:.4f}"
    )
    if result.optimum_gap:
        say(result.optimum_gap)
    if placement.gateways:
        say(f"Gateways: {'; '.join(names[gateway] for gateway in placement.gateways)}")
    if result.ready_s is not None:
        environment = result.environment
        say(
            f"Ready in {result.ready_s:.1f} s: {environment['delay']} delay, "
            f"{environment['routing']} routing, {environment['framework']}"
        )
    if result.latency:
        _print_latency(result, names)
    if len(rounds := result.latency_rounds) > 1:
        which = "" if len(rounds) <= _MOST_ROUNDS else f"; the last {_MOST_ROUNDS}"
        say("", f"Latency was measured {len(rounds)} times{which}")
        say(*(f"  {sentences.round_line(each, result)}" for each in rounds[-_MOST_ROUNDS:]))
    if result.motion:
        print_motion(result.motion, names)
    if result.load:
        print_load(result.load, names)
    _print_faults(result.faults, names)
    if result.validation:
        _print_validation(result.validation)
    doubts = [" ".join(doubt) for doubt in sentences.doubts(result)]
    doubts += [doubt.heading for doubt in sentences.unfinished(result)]
    if remarks := [*result.notes, *doubts]:
        say("", *remarks)


def print_whereabouts(record: Record[ResultT]) -> None:
    if record.report:
        say("", f"Results: {record.report}")
    else:
        say(
            "",
            f"No report was written, and {record.folder / RESULT_FILE} may lack the last steps.",
            f"To make a report of what it holds: istn report {shlex.quote(str(record.folder))}",
        )


def _print_latency(result: Run, names: Names) -> None:
    def pair(rows: Sequence[Latency]) -> tuple[str, str]:
        predicted = median(row.predicted_rtt_ms for row in rows)
        return number(predicted), number(median(median(row.rtt_ms) for row in rows))

    lines: list[Sequence[object]] = []
    for controller in result.placement.controllers:
        rows = [row for row in result.latency if row.controller == controller]
        ground = [row for row in rows if result.on_ground(row.switch)]
        if ground:
            far = max(ground, key=lambda row: row.predicted_rtt_ms or 0)
            lines.append(
                (names[controller], len(ground), *pair(ground), names[far.switch], *pair([far]))
            )
        if sky := rows[len(ground) :]:
            far = max(sky, key=lambda row: row.predicted_rtt_ms or 0)
            who = "" if ground else names[controller]
            all_ = ("", "", "")
            if result.placement.constellation:
                who, all_ = f"{who} (satellites)".lstrip(), (str(len(sky)), *pair(sky))
            lines.append((who, *all_, names[far.switch], *pair([far])))
    columns = ["Controller", ">Switches", ">Predicted", ">Measured"]
    say("", "Round trip from each controller to its switches, in ms: the median, and the farthest")
    out.print(table([*columns, "Farthest", *columns[2:]], lines))
    errors = [error for row in result.latency if (error := error_ms(row)) is not None]
    if errors:
        zero_hop_ms = result.instrument.zero_hop_rtt_ms if result.instrument else None
        say(
            f"Measured − predicted: median {median(errors):+.2f} ms, worst "
            f"{max(errors, key=abs):+.2f} ms; processing alone takes {number(zero_hop_ms)} ms"
        )


def _print_faults(faults: Sequence[FaultReport], names: Names) -> None:
    groups, shown = repeats_of_each(faults), faults_to_show(faults)
    if len(groups) > len(shown):
        say("", f"The worst {len(shown)} of {len(groups)} faults; the CSV files have them all")
    for repeats in shown:
        first, *rest = sentences.fault_lines(max(repeats, key=severity), names)
        if len(repeats) == 1:
            say("", first, *rest)
        else:
            say("", f"{first} (the worst of {len(repeats)} repeats)", *rest, "")
            rows = map(sentences.repeat_cells, repeat_statistics(repeats))
            out.print(table(sentences.REPEAT_COLUMNS, rows))
    if len(faults) > len(groups):
        say("", *sentences.REPEAT_KEY)


def _print_validation(found: Validation) -> None:
    words = validation.wording(found)
    say("", f"{words.title}. {validation.agreement(found)}", words.method)
    say(*(f"  {name:38}{share}" for name, share in validation.shares(found)))


def print_comparison(comparison: Comparison) -> None:
    if alarms := comparison_alarms(comparison):
        say(*alarms, "")
    for run in comparison.runs:
        names, placement = run.result.names, run.result.placement
        controllers, gateways = (
            "; ".join(names[s] for s in sites)
            for sites in (placement.controllers, placement.gateways)
        )
        say(f"{run.name}: controllers at {controllers}")
        if gateways:
            say(f"  gateways at {gateways}")
        say(*(f"  {doubt.heading}" for doubt in sentences.doubts(run.result)))
    say("")
    columns = ["", *(f">{run.name}" for run in comparison.runs)]
    out.print(table(columns, comparison_cells(comparison)))
    say(*comparison_notes(comparison))


def print_load(rounds: Sequence[LoadRound], names: Names) -> None:
    rounds = by_rate(rounds)
    say("", load_sentences.TITLE)
    if len(rounds) > 1:
        out.print(table(load_sentences.CURVE_COLUMNS, map(load_sentences.curve_cells, rounds)))
        say(load_sentences.knee_line(rounds), "")
    highest = rounds[-1]
    say(f"At {highest.offered_per_s:g} flows a second, for {highest.duration_s:g} s:")
    out.print(
        table(load_sentences.CONTROLLER_COLUMNS, load_sentences.controller_lines(highest, names))
    )
    say(*load_sentences.remarks(highest, names), *load_sentences.KEY)


_MOST_HANDOVERS = 8


def print_motion(motion: Watched, names: Names) -> None:
    lines = [
        "",
        motion_words.title(motion),
        *(f"  {line}" for line in motion_words.lines(motion, names)),
    ]
    if len(motion.handovers) > _MOST_HANDOVERS:
        lines.append(f"The worst {_MOST_HANDOVERS} handovers; handovers.csv has them all")
    elif len(motion.handovers) > 1:
        lines.append("The worst handover comes first")
    say(*lines)
    worst = sorted(motion.handovers, key=handover_severity, reverse=True)[:_MOST_HANDOVERS]
    if worst:
        rows = (motion_words.handover_cells(handover, names) for handover in worst)
        out.print(table(motion_words.HANDOVER_COLUMNS, rows))
