"""The catalogue of figures. A new figure is one entry here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from emulation.results import FaultReport
from emulation.results.load import LoadRound
from emulation.results.motion import Sample, Watched
from istn.figures import faults, motion, periods, responses, round_trips
from istn.figures.aggregates import NEVER, Aggregate, Missing, Reading, Spread, or_not_measured
from istn.figures.source import RunResult

Part = TypeVar("Part")


class Statistic(NamedTuple):
    adjective: str
    of: Callable[[Spread], float | None]


TOTAL = Statistic("", lambda found: found.total)
WORST = Statistic("worst", lambda found: found.worst)
MEDIAN = Statistic("median", lambda found: found.median)
MEAN = Statistic("mean", lambda found: found.mean)
P99 = Statistic("99th percentile of", lambda found: found.percentile(99))


@dataclass(frozen=True)
class Definition(Generic[Part]):
    """One figure: which parts of a run it reads, what it reads in each, and how that adds up."""

    id: str
    quantity: str
    unit: Literal["ms", "%", ""]
    parts: Callable[[RunResult], Sequence[Part]]
    read: Callable[[Part], Iterable[Reading]]
    statistic: Statistic = TOTAL
    _: KW_ONLY
    better: Literal["lower", "higher"] = "lower"
    predicted: bool = False
    """Whether the model gives it, and not the testbed."""
    of_everyone: bool = False
    """Whether it speaks for all the switches, so that it looks better with a far one missing."""
    row: str | None = None
    """Its name in comparison.csv."""
    column: str | None = None
    """Its name in sweep.csv."""

    @property
    def title(self) -> str:
        return f"{self.statistic.adjective} {self.quantity}".lstrip()

    def spread(self, parts: Iterable[Part]) -> Spread:
        return Spread(reading for part in parts for reading in self.read(part))

    def over(self, parts: Iterable[Part]) -> Aggregate:
        found = self.spread(parts)
        return Aggregate(self.statistic.of(found), found.left_out)

    def of(self, run: RunResult) -> Aggregate:
        return self.over(self.parts(run))

    def comparable(self, found: Aggregate) -> Aggregate:
        """As it may stand beside another run's: a figure of only the survivors has no value."""
        if self.of_everyone and found.left_out and found.value != NEVER:
            return Aggregate(None, found.left_out)
        return found


def whole_run(run: RunResult) -> Sequence[RunResult]:
    return [run]


def each_fault(run: RunResult) -> Sequence[FaultReport]:
    return run.faults


def last_load(run: RunResult) -> Sequence[LoadRound]:
    """Rates of load cannot be added up, so give `over` the round that is meant."""
    return run.load[-1:]


def _watch(run: RunResult) -> Sequence[Watched]:
    return [run.motion] if run.motion else []


def _count(select: Callable[[Part], Sequence[object]]) -> Callable[[Part], list[Reading]]:
    return lambda part: [len(select(part))]


def _lost_control(fault: FaultReport) -> list[Reading]:
    measured = faults.outages_measured(fault)
    return [len(faults.lost_control(fault)) if measured else Missing.NOT_MEASURED]


def _data_gaps_ms(fault: FaultReport) -> list[Reading]:
    return [faults.gap_ms(stream) for stream in faults.data_streams(fault)]


def _predicted_rtt_ms(sample: Sample) -> list[Reading]:
    return [or_not_measured(sample.predicted_rtt_ms)]


# A table reads best with an entry to a few lines, where the formatter would give each ten.
# fmt: off
_OF_THE_RUN: list[Definition[Any]] = [
    Definition("out_of_contact", "ground switches out of contact", "",
        whole_run, _count(periods.out_of_contact),
        row="ground switches out of contact", column="out_of_contact"),
    Definition("unanswered_at_other_times", "unanswered requests at other times", "",
        periods.outside_faults_and_loads, periods.unanswered_in,
        row="unanswered requests at other times", column="unanswered_at_other_times"),
    Definition("never_recovered_at_other_times", "switches lost for good at other times", "",
        periods.not_shown_elsewhere, lambda period: [len(period.never_recovered)],
        row="never recovered at other times", column="never_recovered_at_other_times"),
    Definition("reliability", "reliability", "",
        whole_run, lambda run: [or_not_measured(run.placement.metrics.reliability)], MEAN,
        better="higher", predicted=True, row="reliability, predicted"),
    Definition("predicted_rtt_mean_ms", "round trip of ground switches", "ms",
        whole_run, round_trips.predicted_ms, MEAN, predicted=True, of_everyone=True,
        row="mean round trip ms, predicted", column="predicted_rtt_avg_ms"),
    Definition("rtt_mean_ms", "round trip of ground switches", "ms",
        whole_run, round_trips.measured_ms, MEAN, of_everyone=True,
        row="mean round trip ms, measured", column="measured_rtt_avg_ms"),
    Definition("predicted_rtt_max_ms", "round trip of ground switches", "ms",
        whole_run, round_trips.predicted_ms, WORST, predicted=True, of_everyone=True,
        row="worst round trip ms, predicted", column="predicted_rtt_max_ms"),
    Definition("rtt_max_ms", "round trip of ground switches", "ms",
        whole_run, round_trips.measured_ms, WORST, of_everyone=True,
        row="worst round trip ms, measured", column="measured_rtt_max_ms"),
]

_IN_MOTION: list[Definition[Any]] = [
    Definition("lost_in_motion", "switches and streams lost for good in motion", "",
        _watch, lambda watch: [motion.never_came_back(watch)],
        row="in motion: never came back", column="lost_in_motion"),
    Definition("lost_at_handovers", "packets lost at handovers", "",
        _watch, motion.lost_at_handovers,
        row="in motion: packets lost at handovers", column="lost_at_handovers"),
    Definition("handovers_not_measured", "handovers that were not measured", "",
        _watch, _count(motion.not_measured),
        row="in motion: handovers not measured", column="handovers_not_measured"),
    Definition("motion_outage_max_ms", "outage in motion", "ms",
        whole_run, motion.outages_ms, WORST,
        row="in motion: worst outage ms, measured", column="measured_motion_outage_max_ms"),
    Definition("motion_rtt_max_ms", "round trip in motion", "ms",
        _watch, motion.longest_rtts_ms, WORST),
    Definition("motion_rtt_mean_ms", "round trip in motion", "ms",
        _watch, lambda watch: [sample.rtt_ms for sample in watch.samples], MEAN),
    Definition("satellite_rtt_mean_ms", "round trip of satellites in contact", "ms",
        motion.satellite_samples, lambda sample: [sample.rtt_ms], MEAN,
        column="measured_satellite_rtt_ms"),
    Definition("predicted_satellite_rtt_mean_ms", "round trip of satellites in contact", "ms",
        motion.satellite_samples, _predicted_rtt_ms, MEAN, predicted=True,
        column="predicted_satellite_rtt_ms"),
]

_UNDER_LOAD: list[Definition[LoadRound]] = [
    Definition("unanswered", "unanswered requests", "",
        last_load, lambda held: [n for row in held.switches for n in periods.unanswered(row)],
        row="unanswered requests", column="unanswered"),
    Definition("utilisation_max", "utilisation of a controller", "%",
        last_load, responses.utilisations_percent, WORST, row="top utilisation %, measured"),
    Definition("response_p99_ms", "response time", "ms",
        last_load, lambda held: responses.times_ms(held.switches), P99, of_everyone=True,
        row="p99 response ms, measured", column="measured_response_p99_ms"),
    Definition("response_ms", "response time", "ms",
        last_load, lambda held: responses.times_ms(held.switches), MEDIAN, of_everyone=True,
        row="median response ms, measured"),
    Definition("response_mean_ms", "response time", "ms",
        last_load, lambda held: responses.times_ms(held.switches), MEAN, of_everyone=True,
        row="mean response ms, measured", column="measured_response_avg_ms"),
    Definition("predicted_response_mean_ms", "response time", "ms",
        last_load, lambda held: responses.predicted_ms(held.switches), MEAN,
        predicted=True, of_everyone=True,
        row="mean response ms, predicted", column="predicted_response_avg_ms"),
]

_OF_FAULTS: list[Definition[FaultReport]] = [
    Definition("total_losses", "total losses of control", "",
        each_fault, lambda fault: [int(fault.total_loss is not None)],
        row="total losses of control", column="total_losses"),
    Definition("never_recovered", "switches that never recovered", "",
        each_fault, _count(faults.never_recovered),
        row="never recovered", column="never_recovered"),
    Definition("dead_streams", "streams that never resumed", "",
        each_fault, _count(faults.dead_streams),
        row="streams that never resumed", column="dead_streams"),
    Definition("switches_until_healed", "switches silent until healed", "",
        each_fault, _count(faults.silent_until_healed), row="switches silent until healed"),
    Definition("streams_until_healed", "streams dead until healed", "",
        each_fault, _count(faults.stopped_until_healed), row="streams dead until healed"),
    Definition("down_until_healed", "switches and streams down until healed", "",
        each_fault, lambda f: [len(faults.silent_until_healed(f)),
                               len(faults.stopped_until_healed(f))],
        column="down_until_healed"),
    Definition("lost_control", "switches that lost control", "",
        each_fault, _lost_control, row="switches that lost control"),
    Definition("powered_off", "switches powered off", "",
        each_fault, _count(faults.powered_off), row="switches powered off", column="powered_off"),
    Definition("unanswered_in_faults", "unanswered requests in faults", "",
        each_fault, lambda fault: periods.unanswered(fault.flows),
        row="unanswered requests", column="unanswered_in_faults"),
    Definition("master_changes", "changes of master", "",
        each_fault, lambda fault: [sum(s.master_changes for s in faults.powered_on(fault))],
        row="changes of master"),
    Definition("recovery_max_ms", "recovery time", "ms", each_fault, faults.recoveries_ms, WORST,
        row="worst recovery ms, measured", column="measured_recovery_max_ms"),
    Definition("recovery_ms", "recovery time", "ms", each_fault, faults.recoveries_ms, MEDIAN,
        row="recovery ms, measured"),
    Definition("outage_max_ms", "outage", "ms", each_fault, faults.outages_ms, WORST,
        row="worst outage ms, measured", column="measured_outage_max_ms"),
    Definition("outage_ms", "outage", "ms", each_fault, faults.outages_ms, MEDIAN,
        row="outage ms, measured"),
    Definition("first_answer_max_ms", "first answer", "ms",
        each_fault, faults.first_answers_ms, WORST, row="worst first answer ms, measured"),
    Definition("first_answer_ms", "first answer", "ms",
        each_fault, faults.first_answers_ms, MEDIAN, row="first answer ms, measured"),
    Definition("failover_ms", "failover", "ms", each_fault, faults.failovers_ms, MEDIAN,
        row="failover ms, measured", column="measured_failover_ms"),
    Definition("floor_ms", "failover by propagation alone", "ms",
        each_fault, lambda f: [s.floor_ms for s in f.switches if s.floor_ms is not None], MEDIAN,
        predicted=True, row="failover floor ms, predicted", column="predicted_failover_ms"),
    Definition("controller_gap_ms", "controller gap", "ms",
        each_fault, lambda f: [faults.gap_ms(s) for s in f.streams if s.target is None], MEDIAN),
    Definition("data_gap_max_ms", "data gap", "ms", each_fault, _data_gaps_ms, WORST,
        row="worst data gap ms, measured", column="measured_data_gap_max_ms"),
    Definition("data_gap_ms", "data gap", "ms", each_fault, _data_gaps_ms, MEDIAN),
    Definition("packets_lost", "packets lost", "",
        each_fault, lambda fault: map(faults.packets_lost, faults.data_streams(fault))),
    Definition("topology_change_ms", "topology change", "ms",
        each_fault, lambda f: [ms for ms in [f.topology_change_ms] if ms is not None], MEDIAN),
]
# fmt: on

FIGURES: dict[str, Definition[Any]] = {
    figure.id: figure for figure in (*_OF_THE_RUN, *_IN_MOTION, *_UNDER_LOAD, *_OF_FAULTS)
}


def spread(figure: str, parts: Iterable[Any]) -> Spread:
    """All the readings of one of FIGURES, in these faults or other parts of a run."""
    return FIGURES[figure].spread(parts)
