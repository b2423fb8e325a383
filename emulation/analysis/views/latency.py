"""OpenFlow echo round trips between each switch and its master."""

from __future__ import annotations

import statistics
from collections import defaultdict
from typing import Any

from emulation.analysis.history import History
from emulation.analysis.strain import LATENCY_LIMITS
from emulation.analysis.views import View
from emulation.results import Latency, LatencyRound
from emulation.results.instrument import Instrument
from emulation.trace.marks import LatencyBegun
from emulation.trace.records import Request, milliseconds


class LatencyView(View):
    """Keeps the first echoes of each switch, as they were taken."""

    def __init__(self, history: History, begun: LatencyBegun) -> None:
        super().__init__(history)
        self._begun, self._period = begun, history.periods.current
        self._rtts_ms: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        for switch, master in history.mastership.masters().items():
            if not history.is_silent(switch):
                self._rtts_ms[switch][master] = []

    def add(self, echo: object) -> None:
        super().add(echo)
        if not (isinstance(echo, Request) and echo.kind == "echo" and echo.as_master):
            return
        if echo.answered_at and echo.sent_at > self._begun.at:
            rtts_ms = self._rtts_ms[echo.switch][echo.controller]
            if len(rtts_ms) < self._begun.samples:
                rtts_ms.append(milliseconds(echo.answered_at - echo.sent_at))

    def _samples(self, switch: str) -> tuple[str, list[float]]:
        """If its master changed meanwhile, they are those of the master that has most."""
        return max(self._rtts_ms[switch].items(), key=lambda item: len(item[1]))

    @property
    def lacking(self) -> set[str]:
        """The switches that had a master, and have too few samples so far."""
        short = {s for s in self._rtts_ms if len(self._samples(s)[1]) < self._begun.samples}
        return short - self.history.absences.away()

    @property
    def answering(self) -> set[str]:
        return {switch for switch in self._rtts_ms if self._samples(switch)[1]}

    def figures(self, *, interrupted: bool) -> LatencyRound | None:
        if interrupted:  # The echoes that it never sent would pass for lost ones.
            return None
        history, began = self.history, self._begun.at
        model = history.model.predict(history.now, history.periods.current.damage)
        apart, off = (
            history.away_in(why, began, history.now) for why in ("out of contact", "powered off")
        )
        rows = []
        for switch in self.plan.sites:
            if switch in self._rtts_ms and switch not in apart + off:
                master, rtts_ms = self._samples(switch)
                path = model.control_path(master, switch)
                rows.append(
                    Latency(
                        switch=switch,
                        controller=master,
                        predicted_rtt_ms=model.rtt_ms(master, switch),
                        rtt_ms=tuple(rtts_ms),
                        hops=len(path) - 1 if path else None,
                        lost=self._begun.samples - len(rtts_ms),
                    )
                )
        zero_hop_ms = [rtt for row in rows if row.hops == 0 for rtt in row.rtt_ms]
        strain: dict[str, Any] = self.strain.figures()
        instrument = Instrument(
            wires=history.wire_check,
            zero_hop_rtt_ms=round(statistics.median(zero_hop_ms), 3) if zero_hop_ms else None,
            busy=self.strain.signs(LATENCY_LIMITS),
            **strain,
        )
        periods = history.periods.all[self._period.index :]
        return LatencyRound(
            at_s=began,
            faults=list(history.named(n for period in periods for n in period.faults)),
            latency=rows,
            instrument=instrument,
            out_of_contact=apart,
            powered_off=off,
        )
