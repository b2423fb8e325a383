"""Response times under load, and the requests and controllers that it was too much for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from emulation.results import FaultReport
from emulation.results.load import LOST_SHARE, LoadRound, SwitchLoad
from istn.figures import losses, responses
from istn.figures.aggregates import NEVER, Missing, Spread, median
from istn.figures.catalogue import FIGURES
from istn.figures.periods import outside_faults_and_loads
from istn.report.blocks import Block, Detail, Figure, Points, Section, Table, Tile
from istn.report.charts.load import response_curve
from istn.results.types import Run
from istn.words import Names, duration, fault_title, in_force, listed, lost_of, number, shortfall

_COLUMNS = (">Not answered", ">99%", ">95%", ">Median", ">Mean", ">Predicted")
_KEY = (
    "99%: that share of the requests took no longer. Mean: of the answered requests.",
    "Busy: the share of its time that a controller spent on requests.",
    "Predicted: the mean round trip plus the wait in an M/D/1 queue; “full” if it has no end.",
)


def alarms(run: Run) -> list[str]:
    """Unanswered requests lead. Of the rates that overloaded a controller, the highest follows."""
    names = run.names
    overloads = (list(_overloads(held, names)) for held in reversed(responses.by_rate(run.load)))
    lines = [*_unanswered(run), *next(filter(None, overloads), [])]
    lines += [line for fault in run.faults for line in _overloads_in(fault, names)]
    return list(dict.fromkeys(lines))


def _unanswered(run: Run) -> Iterator[str]:
    if not (total := losses.requests_of(run)).lost:
        return
    parts = [
        (f"at {held.offered_per_s:g} flows a second", losses.requests(held.switches))
        for held in responses.by_rate(run.load)
    ]
    parts.append(("during faults", losses.requests_in_faults(run.faults)))
    for when, reloading in (("while the app was reloaded", True), ("at other times", False)):
        spans = (p for p in outside_faults_and_loads(run) if (p.cause == "reload") == reloading)
        parts.append((when, losses.requests_in(spans)))
    lossy = [(when, found.lost) for when, found in parts if found.lost]
    if never := sum(responses.setups(held).never for held in run.load):
        lossy.append(("from one controller's switches to another's", never))
    where = "; ".join(f"{lost:,} {when}" if len(lossy) > 1 else when for when, lost in lossy)
    # A load and a fault that overlap each count the same requests.
    where = f" ({where})" if sum(lost for _, lost in lossy) == total.lost else ""
    yield f"{lost_of(total, f'requests were not answered{where}')}."


def _overloads(held: LoadRound, names: Names) -> Iterator[str]:
    for each in sorted(held.controllers, key=lambda each: -each.dropped):
        asked_per_s, rate = responses.asked_per_s(held, each.controller), held.controller_rate_per_s
        if rate and (each.dropped or asked_per_s > rate):
            bursts = "" if asked_per_s > rate else " in bursts"
            outcome = (
                f"dropped {each.dropped}{bursts}" if each.dropped else "its queue kept growing"
            )
            yield (
                f"The controller at {names[each.controller]} was overloaded at "
                f"{held.offered_per_s:g} flows a second: it was sent {asked_per_s:.0f} requests "
                f"a second, can serve {rate:g}, and {outcome}."
            )


def _overloads_in(fault: FaultReport, names: Names) -> Iterator[str]:
    title = fault_title(fault.kind, fault.sites, names)
    for controller, dropped, already in responses.overloaded_in(fault):
        outcome = "dropped requests" if dropped else "its queue grew"
        start = f"The controller at {names[controller]} was overloaded"
        if already:
            yield f"{start} already before {title}, and {outcome}."
        else:
            yield f"{start}, and {outcome}, after {title}."


def _faults_in(held: LoadRound, run: Run) -> list[str]:
    end_s = held.at_s + held.duration_s
    during = (p for p in run.periods if p.from_s < end_s - 1e-6 and p.to_s > held.at_s)
    return list(dict.fromkeys(in_force(period, run.names) for period in during if period.faults))


def _knee(run: Run) -> str:
    if len({tuple(_faults_in(held, run)) for held in run.load}) > 1:
        return "These loads met different faults, so they cannot show a knee."
    rounds = run.load
    lightest, highest = responses.with_requests(rounds)[0], responses.by_rate(rounds)[-1]
    if responses.is_full(lightest):
        measured = (
            f"A controller is full already at {lightest.offered_per_s:g} flows a second, so "
            "response time starts to rise below that."
        )
    elif between := responses.knee(rounds):
        measured = "Response time doubles (the knee) between {:g} and {:g} flows a second."
        measured = measured.format(*between)
    else:
        measured = f"Response time did not double up to {highest.offered_per_s:g} flows a second."
    if highest.saturation_per_s is None:
        return measured
    full_at = f"{highest.saturation_per_s:.0f} flows a second"
    return f"{measured} In the model, a controller is full at {full_at}."


def findings(run: Run) -> Iterator[str]:
    if len(run.load) > 1:
        yield _knee(run)


def tiles(run: Run) -> Iterator[Tile]:
    if run.load:
        highest = responses.by_rate(run.load)[-1]
        found, lost = responses.responses(highest.switches), losses.requests(highest.switches)
        note = (
            f"not answered: {shortfall(lost)}" if lost.any else f"worst {duration(found.worst_ms)}"
        )
        label = f"Median response at {highest.offered_per_s:g} flows a second"
        yield Tile(label, duration(_median_ms(found), 1), note)


def blocks(run: Run) -> Iterator[Block]:
    if not (rounds := responses.by_rate(run.load)):
        return
    names, (*lower, highest) = run.names, rounds
    yield "Response time in ms: from a new flow's first packet until its switch has the answer."
    if lower:
        yield Figure("load", partial(response_curve, rounds), wide=True)
        rows = [
            [f"{held.offered_per_s:g}", _busiest(held), *_cells(held.switches)] for held in rounds
        ]
        yield Table([">Flows a second", ">Busiest", *_COLUMNS], rows, _knee(run))
    yield _round(highest, names, folded=False)
    for held in rounds:
        if met := _faults_in(held, run):
            yield f"In force at {held.offered_per_s:g} flows a second: {'; then '.join(met)}."
    yield Points(_KEY)
    yield Detail(_round(held, names, folded=True) for held in reversed(lower))


def _busiest(held: LoadRound) -> str:
    percent = FIGURES["utilisation_max"].over([held]).value
    return "–" if percent is None else f"{percent:.0f}%"


def _median_ms(found: responses.Responses) -> float | Missing:
    if found.median_ms is not None:
        return found.median_ms
    if found.out_of_contact:
        return Missing.OUT_OF_CONTACT
    return Missing.POWERED_OFF if found.powered_off else Missing.NOT_MEASURED


def _cells(rows: Sequence[SwitchLoad]) -> list[str]:
    found = responses.responses(rows)
    measured = (found.p99_ms, found.p95_ms, _median_ms(found), found.mean_answered_ms)
    model = "full" if found.predicted_ms == NEVER else number(found.predicted_ms, 1)
    return [shortfall(losses.requests(rows)), *(number(ms, 1) for ms in measured), model]


def _round(held: LoadRound, names: Names, *, folded: bool) -> Section:
    def worst_first(controller: str) -> tuple[int, int]:
        found = responses.of_controller(held, controller)
        return -found.unanswered, -found.sent

    rows = [
        [
            names[each.controller],
            "–" if each.utilisation is None else f"{each.utilisation:.0%}",
            *_cells([row for row in held.switches if row.controller == each.controller]),
        ]
        for each in sorted(held.controllers, key=lambda each: worst_first(each.controller))
    ]
    parts: list[Block] = [Table(["Controller", ">Busy", *_COLUMNS], rows)]
    parts += [Points(list(_remarks(held, names))), Detail(_every_switch(held, names))]
    title = f"At {held.offered_per_s:g} flows a second, for {held.duration_s:g} s"
    return Section(title, parts, folded=folded)


def _slowest_first(held: LoadRound) -> list[tuple[SwitchLoad, responses.Responses]]:
    rows = [(row, responses.responses([row])) for row in held.switches if row.sent]
    return sorted(rows, key=lambda row: (row[1].median_ms or 0, row[1].unanswered), reverse=True)


def _every_switch(held: LoadRound, names: Names) -> Iterator[Block]:
    rows = [[names[r.switch], names[r.controller], *_cells([r])] for r, _ in _slowest_first(held)]
    table = Table(["Switch", "Master", *_COLUMNS], rows)
    yield Section("Every switch, the slowest first", [table], folded=True)


def _remarks(held: LoadRound, names: Names) -> Iterator[str]:
    """What the tables leave out."""
    total = losses.requests(held.switches)
    apart = [row.switch for row in held.switches if row.out_of_contact]
    off = [row.switch for row in held.switches if row.powered_off]
    for happened, why, sites in (
        ("left satellite coverage", Missing.OUT_OF_CONTACT, apart),
        ("had no power", Missing.POWERED_OFF, off),
    ):
        if sites:
            yield (
                f"{listed(sites, names)} {happened}, so {total.left_out[why]:,} requests could "
                "not be answered. The times leave those out."
            )
    lost = total.lost - (Spread(each.dropped for each in held.controllers).total or 0)
    if lost > LOST_SHARE * total.sent and not held.busy:
        yield (
            f"{lost} of {total.sent} requests were lost or too late, but not in a controller's "
            "queue. Look for a fault, or for a link that the control traffic has congested."
        )
    for row, worst in _slowest_first(held)[:1]:
        yield (
            f"Slowest switch: {names[row.switch]}, median {duration(_median_ms(worst), 1)}, "
            f"worst {duration(worst.worst_ms, 1)}."
        )
    if (setups := responses.setups(held)).values:
        never = f"{setups.never} of {len(setups.values)} never arrived; " if setups.never else ""
        if no_path := sum(row.predicted_delay_ms is None for row in held.setups):
            never += f"the model has no path for {no_path}; "
        path_ms = median(row.predicted_delay_ms for row in held.setups)
        yield (
            f"First packet between two controllers' switches: {never}worst "
            f"{duration(setups.worst, 1)}, median {duration(setups.median, 1)} (a later packet "
            f"needs {duration(path_ms, 1)})."
        )
    if held.master_changes:
        yield f"Changes of master under this load: {held.master_changes}."
