"""A summary in sentences and tables, the same in the terminal and in the report."""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from istn.report.blocks import Table
from istn.studies.sweep.columns import ALARMS, PREDICTIONS, title
from istn.studies.sweep.summary import FEWEST_SEEDS, ROUNDING, Duel, Summary
from istn.words import number

_REASONS_SHOWN = 20


def alarms(summary: Summary) -> Iterator[str]:
    """What is missing or went wrong, the worst first. It is shown before any mean."""
    if (done := summary.rows) < len(summary.grid):
        yield f"Only {done:,} of {len(summary.grid):,} rows are done; --resume does the rest."
    standings = summary.standings.items()
    for column, what in ALARMS.items():
        if hit := [
            f"{s.alarms[column]} of {s.ok} with {a}" for a, s in standings if s.alarms[column]
        ]:
            yield f"Runs in which {what}: {', '.join(hit)}."
    if full := [f"{s.saturated:,} of {s.ok:,} with {a}" for a, s in standings if s.saturated]:
        yield f"Rows in which the model predicts overload: {', '.join(full)}."
    if failed := [
        f"{s.rows - s.ok:,} of {s.rows:,} for {a}" for a, s in standings if s.ok < s.rows
    ]:
        yield f"Rows that failed or were impossible, left out of means: {', '.join(failed)}."
    if doubted := sum(standing.doubted for _, standing in standings):
        yield f"The machine disturbed {doubted:,} of the runs; see the column `doubts`."


def verdicts(summary: Summary) -> Iterator[str]:
    """Who wins, and then each algorithm against the next in rank."""
    ranking = summary.ranking()
    if len(ranking) < 2:
        return
    best, *others = ranking
    duels = summary.duels((best, other) for other in others)
    close = [d for d in duels if not (d.first == best and d.lead.is_clear)]
    if len(duels) < len(others):
        yield "No winner can be named: some of the algorithms have no problem in common."
    elif any(math.isnan(duel.lead.margin) for duel in duels):
        yield f"No winner can be named from fewer than {FEWEST_SEEDS} seeds."
    elif close:
        rivals = [duel.second if duel.first == best else duel.first for duel in close]
        yield f"There is no single winner: {best} does not clearly beat {' or '.join(rivals)}."
    elif (its := summary.standings[best]).ok < max(s.ok for s in summary.standings.values()):
        share = f"{its.ok:,} of {its.rows:,} rows"
        yield f"{best} wins where it gave an answer, but that is only {share}."
    else:
        yield f"{best} wins."
    yield from map(_duel_sentence, summary.duels(itertools.pairwise(ranking)))


def _duel_sentence(duel: Duel) -> str:
    total = duel.wins + duel.ties + duel.losses
    if duel.ties == total:
        return f"{duel.first} and {duel.second} are equal on every problem ({total:,})."
    verb = "beats" if duel.lead.is_clear else "leads"
    doubt = "" if duel.lead.is_clear else ", which may be chance"
    return (
        f"{duel.first} {verb} {duel.second} by {_lead(duel)}%{doubt}: better on {duel.wins:,} of "
        f"{total:,} problems, and worse on {duel.losses:,}."
    )


def _lead(duel: Duel) -> str:
    percent, margin = duel.lead
    digits = 2 if percent >= 0.1 or margin >= 0.1 else 4
    return f"{percent:.{digits}f}" + ("" if math.isnan(margin) else f" ± {margin:.{digits}f}")


def remarks(summary: Summary) -> Iterator[str]:
    standings = summary.standings.values()
    if unproven := sum(standing.ok - standing.proven for standing in standings):
        fix = "raise --time-limit" if "exact" in summary.algorithms else "add exact to --algorithms"
        yield f"Rows with no proven optimum, and so no gap: {unproven:,}. To prove more, {fix}."
    duels = summary.duels(itertools.pairwise(summary.ranking()))
    if same := [d for d in duels if d.lead.is_clear and d.lead.margin < ROUNDING]:
        yield (
            f"{same[0].first} leads {same[0].second} by the same amount for every seed. If the "
            "seed changes nothing in these problems, more seeds add no evidence."
        )
    if summary.noticed:
        yield f"Rows with a notice, such as a relaxed latency bound: {summary.noticed:,}."


def standings_table(summary: Summary) -> Table:
    columns = ["Algorithm", ">Solved", ">Optimal", ">Mean gap %", ">Worst gap %", ">Mean time ms"]
    rows = []
    for name in dict.fromkeys([*summary.ranking(), *summary.algorithms]):
        s = summary.standings[name]
        gaps = ["–"] * 3
        if s.proven:
            gaps = [f"{s.optimal:,} of {s.proven:,}", f"{s.gap_total / s.proven:.3f}"]
            gaps.append(f"{s.gap_worst:.3f}")
        time_ms = number(s.solve_ms_total / s.ok if s.ok else None)
        rows.append([name, f"{s.ok:,} of {s.rows:,}", *gaps, time_ms])
    return Table(columns, rows)


def duels_table(summary: Summary) -> Table:
    duels = summary.duels(itertools.combinations(summary.ranking(), 2))
    return Table(
        ["Ahead", "Behind", ">Better", ">Equal", ">Worse", ">Lead %", "Clear"],
        [[*duel[:5], _lead(duel), "yes" if duel.lead.is_clear else "no"] for duel in duels],
    )


def measured_table(summary: Summary) -> Table:
    """Each figure's mean over an algorithm's runs, with its prediction in brackets."""

    def mean(algorithm: str, column: str) -> str:
        cases = (summary.estimate(c, algorithm, column) for c in range(len(summary.grid.cases)))
        found = [each for each in cases if each.samples]
        runs = sum(each.samples for each in found)
        return number(sum(each.mean * each.samples for each in found) / runs if runs else None, 1)

    names = summary.ranking()
    rows = [
        [
            title(column),
            *(mean(a, column) + (f" ({mean(a, model)})" if model else "") for a in names),
        ]
        for column, model in PREDICTIONS.items()
        if summary.has(column)
    ]
    return Table(["Measured (predicted), mean of the runs", *(f">{name}" for name in names)], rows)


def failures_table(summary: Summary, most: int = _REASONS_SHOWN) -> Table:
    """The most common reasons."""
    counts: Counter[str] = Counter()
    names = defaultdict(list)
    for (algorithm, reason), count in summary.failures.items():
        counts[reason] += count
        names[reason].append(algorithm)
    rows = [[n, ", ".join(names[reason]), reason] for reason, n in counts.most_common(most)]
    if rest := counts.total() - sum(n for _, n in counts.most_common(most)):
        rows.append([rest, "", "other reasons; see the column `status`"])
    return Table([">Rows", "Algorithms", "Reason"], rows)
