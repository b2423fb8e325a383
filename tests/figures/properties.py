"""What must hold for any `Run`, whether made by hand, drawn at random or replayed from a trace."""

import csv
import io
import re

import pytest

from istn.figures import losses
from istn.figures.aggregates import NEVER
from istn.figures.catalogue import FIGURES, each_fault, last_load
from istn.figures.faults import repeats_of_each
from istn.results.tables import FAULT_FIGURES, NEWER_FAULT_FIGURES, csv_tables
from istn.results.types import Comparison, NamedRun
from istn.studies.sweep.deployment import measured_row

# No median of a fault is here: one more switch with a short outage rightly lowers it.
HEADLINES = (
    *("out_of_contact", "total_losses", "never_recovered", "dead_streams", "lost_control"),
    *("recovery_max_ms", "outage_max_ms", "data_gap_max_ms", "packets_lost"),
    *("unanswered_in_faults", "unanswered", "unanswered_at_other_times"),
    *("never_recovered_at_other_times", "rtt_mean_ms", "rtt_max_ms"),
    *("response_ms", "response_mean_ms", "response_p99_ms"),
    *("lost_in_motion", "lost_at_handovers", "motion_outage_max_ms"),
)


def headlines(run):
    totals = {
        "requests": losses.requests_in(run.periods),
        "packets": losses.packets_in(run.periods),
    }
    lost = {f"{what} lost in the whole run": total.lost for what, total in totals.items()}
    return {name: FIGURES[name].of(run).value for name in HEADLINES} | lost


def assert_no_headline_is_better(run, *worse_runs):
    """Nor may one vanish. All of them are better when lower."""
    before = {name: value for name, value in headlines(run).items() if value is not None}
    for after in map(headlines, worse_runs):
        for name, value in before.items():
            assert after[name] is not None, f"{name} was {value}, and is gone"
            assert after[name] >= value, f"{name} fell from {value} to {after[name]}"


def tables_of(result):
    return {
        file: list(csv.DictReader(io.StringIO(text))) for file, text in csv_tables(result).items()
    }


def assert_cells_are_plain(run):
    """Each row is as wide as its header, and no cell holds Python's own spelling of a value."""
    for file, rows in tables_of(run).items():
        for column, cell in (item for row in rows for item in row.items()):
            assert None not in (column, cell), file
            spelled = re.search(r"\w\(\w+=|^[(\[{<]|^(None|nan)$|^Missing\.", cell)
            assert not spelled, f"{file}, {column}: {cell}"


def _number(cell):
    return float(cell) if cell else None


def _same(value):
    """Tables round to six places, and repeats to three."""
    return value if value is None else pytest.approx(value, abs=1e-3)


def _column(rows, name):
    return [float(row[name]) for row in rows if row[name]]


def _compared(run):
    """By the name of a row. One that is not shown, as when a count is 0, is absent."""
    rows = tables_of(Comparison(runs=[NamedRun("it", run)]))["comparison.csv"]
    return {row["figure"]: _number(row["it"]) for row in rows}


def _assert_compare_agrees_with_sweep(run, sweep):
    compared, kinds = _compared(run), {fault.kind for fault in run.faults}
    for figure in (each for each in FIGURES.values() if each.row and each.column):
        if figure.parts is each_fault:
            if len(kinds) != 1:  # The sweep adds up the kinds that compare keeps apart.
                continue
            name = f"{run.faults[0].kind}: {figure.row}"
        elif figure.parts is last_load and run.load:
            name = f"load {run.load[-1].offered_per_s:g}/s: {figure.row}"
        else:
            name = figure.row
        if name in compared:
            assert compared[name] == _same(sweep[figure.column]), name
        else:
            assert not sweep[figure.column], name


def _assert_faults_agree(tables, sweep):
    faults, switches = tables["faults.csv"], tables.get("failover.csv", [])
    for column, name in (FAULT_FIGURES | NEWER_FAULT_FIGURES).items():
        if (figure := FIGURES[name]).column:
            values, add_up = _column(faults, column), max if figure.unit else sum
            assert (add_up(values) if values else None) == _same(sweep[figure.column]), column
    assert sum(row["recovered"] == "False" for row in switches) == sweep["never_recovered"]
    off = sum(row["powered_off"] == "True" for row in switches)
    assert off == sum(_column(faults, "powered_off"))
    streams = tables.get("streams.csv", [])
    assert sum(row["resumed"] == "False" for row in streams) == sweep["dead_streams"]
    if (worst_ms := sweep["measured_recovery_max_ms"]) is not None:
        assert max(_column(switches, "recovery_ms"), default=0) == _same(worst_ms)


def _assert_repeats_agree(run, tables, sweep):
    rows = tables["repeats.csv"]
    for name in ("recovery", "outage", "data_gap"):
        own = [row for row in rows if row["figure"] == f"{name}_ms"]
        worst = [NEVER if int(row["never"]) else float(row["worst"]) for row in own]
        assert max(worst, default=None) == _same(sweep[f"measured_{name}_max_ms"]), name
    if len(repeats_of_each(run.faults)) == 1:
        compared = _compared(run)
        for row in rows:
            if (figure := FIGURES[row["figure"]]).row and figure.unit:
                median_ms = compared[f"{run.faults[0].kind}: {figure.row}"]
                assert float(row["p50"] or NEVER) == _same(median_ms), figure.id


def _assert_load_agrees(run, tables, sweep):
    last = run.load[-1]
    for file, parts in (("load.csv", last.switches), ("load_controllers.csv", last.controllers)):
        assert sum(_column(tables[file][-len(parts) :], "unanswered")) == sweep["unanswered"], file


def assert_outputs_agree(run):
    """The CSV files, the repeats, compare and the sweep's row, on every figure that they share."""
    tables, sweep = tables_of(run), measured_row(run)
    _assert_compare_agrees_with_sweep(run, sweep)
    if run.faults:
        _assert_faults_agree(tables, sweep)
    if run.repeats:
        _assert_repeats_agree(run, tables, sweep)
    if run.load:
        _assert_load_agrees(run, tables, sweep)
    if sweep["measured_rtt_max_ms"] not in (None, NEVER):
        ground = [row for row in tables["latency.csv"] if run.on_ground(row["switch"])]
        assert max(_column(ground, "median_rtt_ms")) == _same(sweep["measured_rtt_max_ms"])
    if lost := _column(tables.get("handovers.csv", []), "lost"):
        assert sum(lost) == sweep["lost_at_handovers"]
    if periods := tables.get("periods.csv"):
        every, *excused = (
            sum(_column(periods, f"flows_{name}"))
            for name in ("unanswered", "out_of_contact", "powered_off")
        )
        assert every - sum(excused) == losses.requests_of(run).lost
