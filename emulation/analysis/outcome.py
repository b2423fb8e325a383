"""A fault's report: what the trace shows, with the model's figures set beside it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from emulation.analysis.switches import SwitchHistory
from emulation.analysis.trace import Event, Record, Request
from emulation.analysis.window import Window
from emulation.faults.fault import Fault
from emulation.plan.plan import Path, Plan
from emulation.plan.prediction import Prediction
from emulation.results import SwitchOutcome


class Change(NamedTuple):
    """A fault, and the model of the network before and after it."""

    plan: Plan
    fault: Fault
    before: Prediction
    after: Prediction

    def floor_ms(self, master: str, switch: str) -> float | None:
        """One way from the failed site to the new master, and a round trip on to the switch."""
        news_ms = [self.before.routes.delay_ms(site, master) for site in self.fault.sites]
        one_way_ms = min((ms for ms in news_ms if ms is not None), default=None)
        rtt_ms = self.after.rtt_ms(master, switch)
        return None if one_way_ms is None or rtt_ms is None else round(one_way_ms + rtt_ms, 6)

    def loses_frames_on(self, path: Path) -> bool:
        hows = (self.after.damage.impairment(link.number) for link in self.plan.links_on(path))
        return any(how.loss or how.cross_mbps for how in hows)

    @property
    def cause_of_total_loss(self) -> str:
        controllers, damage = set(self.plan.controllers), self.after.damage
        if not controllers <= damage.silent_controllers:
            return "no switch got an answer through to a running controller"
        states = {
            "down" if c in damage.crashed | damage.isolated else "frozen" for c in controllers
        }
        who = "the only controller" if len(controllers) == 1 else "every controller"
        return f"{who} was {' or '.join(sorted(states))}"


class Aftermath:
    """Takes the controllers' records in order, from a little before a fault."""

    def __init__(
        self,
        window: Window,
        holders: Mapping[str, Event],
        asked_from: float,
        intervals_s: Mapping[str, float],
    ) -> None:
        self._window = window
        self.histories = {
            switch: SwitchHistory(window, holders[switch], asked_from, interval_s)
            for switch, interval_s in intervals_s.items()
        }
        self._suspected_at: dict[str | None, float] = {}
        self._seen_down_at: dict[int, float] = {}
        self._paused_ms: dict[str, float] = {}

    def add(self, record: Record) -> None:
        if isinstance(record, Request | Event) and record.switch in self.histories:
            self.histories[record.switch].add(record)
        elif isinstance(record, Event) and record.at > self._window.opens_at:
            if record.event == "suspected":
                self._suspected_at.setdefault(record.peer, record.at)
            for link in record.down:
                self._seen_down_at.setdefault(link, record.at)
            if record.event == "paused":
                before_ms = self._paused_ms.get(record.controller, 0.0)
                self._paused_ms[record.controller] = max(before_ms, record.duration_ms or 0.0)

    def topology_change_ms(self, change: Change) -> float | None:
        cut = change.fault.damage.cut - change.before.damage.cut
        moments = (at for link, at in self._seen_down_at.items() if link in cut)
        return self._window.since_opening_ms(min(moments, default=None))

    def detection_ms(self, change: Change) -> float | None:
        silent = change.fault.damage.silent_controllers
        moments = (at for peer, at in self._suspected_at.items() if peer in silent)
        suspected_ms = self._window.since_opening_ms(min(moments, default=None))
        return suspected_ms or self.topology_change_ms(change)

    def stall_ms(self, frozen: Collection[str]) -> float:
        pauses = (ms for controller, ms in self._paused_ms.items() if controller not in frozen)
        return round(max(pauses, default=0.0), 3)

    def late_probes(self, switches: Iterable[SwitchOutcome], frozen: Collection[str]) -> list[str]:
        """A sign of a busy machine, if half of an outage is an echo that was sent late."""
        late_ms = [
            late_s * 1000
            for each in switches
            if each.lost_control and each.outage_ms and not each.master_changes
            for controller, late_s in self.histories[each.switch].sent_late_s.items()
            if controller not in frozen and late_s * 1000 > each.outage_ms / 2
        ]
        if not late_ms:
            return []
        return [f"a controller stalled, and sent an echo {max(late_ms):.0f} ms late"]

    def all_silent(self, now: float) -> bool:
        """Whether every switch was without control at once, some of them by this fault."""
        histories = self.histories.values()
        silent = all(history.silences.silent_at_close(now) for history in histories)
        silent = silent or self._silences_overlap(now)
        return silent and any(history.disturbed(now) for history in histories)

    def _silences_overlap(self, now: float) -> bool:
        """Whether all were silent together in the window, for longer than noise can explain."""
        window = self._window
        spans = [history.silences.spans(now) for history in self.histories.values()]
        starts = {max(silence.due_at, window.opens_at) for each in spans for silence in each}
        return any(
            all(any(s.due_at <= at < s.ended_at - window.noise_s for s in each) for each in spans)
            for at in starts
            if at < window.closes_at
        )

    def switches(
        self,
        change: Change,
        on_path: Collection[str],
        now: float,
        routes_changed_at: Callable[[Path], float],
        sampled_from: float = 0.0,
    ) -> Iterator[SwitchOutcome]:
        """Those that lay on the fault's path, lost control or changed master."""
        for switch, history in self.histories.items():
            outcome = history.outcome(switch, now)
            if outcome is None or not (switch in on_path or history.disturbed(now)):
                continue
            outcome = replace(outcome, on_path=switch in on_path)
            if not (outcome.on_path or self._window.was_healthy):
                # Its silence may be an older fault's, and so says nothing of this one's healing.
                outcome = replace(outcome, until_healed=False)
            if (master := outcome.new_master) is None:
                yield outcome
                continue
            path, rerouted_at = change.after.control_path(master, switch), None
            is_new = path != change.before.control_path(master, switch)
            if path and (is_new or change.loses_frames_on(path)):
                changed_at = routes_changed_at(path)
                rerouted_at = changed_at if changed_at > self._window.opens_at else None
            # OSPF may give up a lossy link, which the model cannot foresee.
            foreseen = is_new or rerouted_at is None
            yield replace(
                outcome,
                floor_ms=change.floor_ms(master, switch) if outcome.failover_ms else None,
                rerouting_ms=self._window.since_opening_ms(rerouted_at),
                predicted_rtt_ms=change.after.rtt_ms(master, switch) if foreseen else None,
                rtt_ms=history.rtts_ms(max(sampled_from, rerouted_at or 0.0)),
            )
