"""Response times under a steady load, beside the queueing model."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from emulation.analysis.history import History
from emulation.analysis.strain import LATE_S, LOAD_LIMITS
from emulation.analysis.views import View
from emulation.plan.load import controller_rates, saturation_per_s
from emulation.plan.prediction import Prediction
from emulation.results.load import LOST_SHARE, ControllerLoad, LoadRound, SetUp, SwitchLoad
from emulation.trace.marks import LoadBegun, ProcessorsUsed
from emulation.trace.records import Event, Flow
from placement.model.queueing import demand_shares, time_in_controller_ms

_FULL_CPU_PERCENT = 90


class LoadView(View):
    def __init__(self, history: History, begun: LoadBegun) -> None:
        super().__init__(history)
        self._per_s, self._start, self._end = begun.per_s, begun.at, begun.at + begun.duration_s
        self._duration_s = begun.duration_s
        history.schedule(self._start, "load")
        history.schedule(self._end, "rest")
        planned = {id_: site.master for id_, site in self.plan.sites.items()}
        self._masters = planned | history.mastership.masters()  # An island may have had none.
        self._requests: dict[str, list[Flow]] = defaultdict(list)
        self._set_ups: list[Flow] = []
        self._served: Counter[str] = Counter()
        self._dropped: Counter[str] = Counter()
        self._used_s: Mapping[str, float] | None = None

    def add(self, news: object) -> None:
        if self._used_s is None:  # That mark comes as the load ends.
            super().add(news)
        match news:
            case Flow() if self._start <= news.due_at < self._end:
                (self._set_ups if news.target else self._requests[news.source]).append(news)
                self.strain.add_flow(news)
            case Event(event="served") if news.at <= self._end:
                self._served[news.controller] += news.amount or 0
            case Event(event="dropped"):
                self._dropped[news.controller] += news.amount or 0
            case ProcessorsUsed():
                self._used_s = news.used_s

    def figures(self, *, interrupted: bool) -> LoadRound | None:
        if interrupted:  # Its periods tell what it had lost by then.
            return None
        plan, history, rate = self.plan, self.history, self.plan.options.controller_rate_per_s
        periods = history.periods.between(self._start, round(self._end, 6))
        history.show_in(periods, "load")
        model = history.model.predict((self._start + self._end) / 2, periods[-1].damage)
        reached = {s: c for s, c in self._masters.items() if c in model.reachable_controllers(s)}
        shares = controller_rates(demand_shares(plan.network), reached)
        crowds = controller_rates(model.damage.crowds, reached)
        expected = {c: self._per_s * shares.get(c, 0) + crowds.get(c, 0) for c in plan.controllers}
        switches = tuple(self._switch(s, model, expected) for s in demand_shares(plan.network))
        controllers = tuple(self._controller(site, expected[site]) for site in plan.controllers)
        flows = [flow for flows in self._requests.values() for flow in flows]
        sent = sum(flow.sent_at <= self._end + LATE_S for flow in flows)
        signs = self.strain.signs(LOAD_LIMITS, plan.options.time_scale)
        links_may_lose = plan.options.in_band or any(
            period.faults or period.cause == "handover" for period in periods
        )
        if not links_may_lose:
            signs += self._unexplained_losses(switches)
        return LoadRound(
            offered_per_s=self._per_s,
            duration_s=self._duration_s,
            at_s=self._start,
            sent_per_s=round(sent / self._duration_s, 3),
            controller_rate_per_s=rate,
            saturation_per_s=rate and saturation_per_s(rate, shares, crowds),
            master_changes=sum(period.takeovers["all"] for period in periods),
            switches=switches,
            controllers=controllers,
            setups=tuple(self._set_up(flow, model) for flow in self._set_ups),
            busy=(*signs, *self._full_processors(controllers)),
        )

    def _switch(self, switch: str, model: Prediction, expected: Mapping[str, float]) -> SwitchLoad:
        master = self._masters[switch]
        flows = sorted(self._requests[switch], key=lambda flow: flow.sent_at)
        answered = [flow for flow in flows if flow.arrived_at is not None]
        if answered and master not in model.reachable_controllers(switch):
            # Its answers are in the measured mean, so the predicted one needs them too.
            at = answered[len(answered) // 2].sent_at
            model = self.history.model.predict(at, self.history.periods.at(at).damage)
        reachable = master in model.reachable_controllers(switch)
        rtt_ms = model.rtt_ms(master, switch) if reachable else None
        queue_ms = time_in_controller_ms(expected[master], self.plan.options.controller_rate_per_s)
        fates = Counter(map(self.history.fate, flows))
        return SwitchLoad(
            switch=switch,
            controller=master,
            sent=len(flows),
            predicted_ms=None if rtt_ms is None or queue_ms == math.inf else rtt_ms + queue_ms,
            response_ms=tuple(flow.took_ms for flow in flows if flow.took_ms is not None),
            reachable=reachable,
            out_of_contact=fates["out of contact"],
            powered_off=fates["powered off"],
        )

    def _controller(self, site: str, expected_per_s: float) -> ControllerLoad:
        rate, duration_s = self.plan.options.controller_rate_per_s, self._duration_s
        domain = (flows for s, flows in self._requests.items() if self._masters[s] == site)
        answered = sum((f.arrived_at or math.inf) <= self._end for flows in domain for f in flows)
        used_s = (self._used_s or {}).get(site)
        return ControllerLoad(
            controller=site,
            answered_per_s=round(answered / duration_s, 3),
            dropped=self._dropped[site],
            utilisation=rate and round(min(1.0, self._served[site] / duration_s / rate), 4),
            predicted_utilisation=rate and round(expected_per_s / rate, 4),
            cpu_percent=None if used_s is None else round(100 * used_s / duration_s, 1),
        )

    def _set_up(self, flow: Flow, model: Prediction) -> SetUp:
        assert flow.target is not None
        return SetUp(
            source=flow.source,
            target=flow.target,
            setup_ms=flow.took_ms,
            predicted_delay_ms=model.host_delay_ms(flow.source, flow.target),
        )

    def _unexplained_losses(self, switches: tuple[SwitchLoad, ...]) -> Iterator[str]:
        sent = sum(row.sent for row in switches)
        lost = sum(row.unanswered - row.out_of_contact for row in switches) - self._dropped.total()
        if lost > LOST_SHARE * sent:
            yield f"{lost} of {sent} requests were lost outside the controllers' queues"

    def _full_processors(self, controllers: tuple[ControllerLoad, ...]) -> Iterator[str]:
        for each in controllers:
            if (each.cpu_percent or 0) > _FULL_CPU_PERCENT:
                where = self.plan.describe(each.controller)
                yield f"the controller at {where} used a whole processor"
