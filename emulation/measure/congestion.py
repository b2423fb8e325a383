"""Adds to the report of a fault that congests a link."""

from __future__ import annotations

from dataclasses import replace

from emulation.analysis.congestion import UnderCongestion, takeovers_from_running
from emulation.analysis.outcome import Change
from emulation.analysis.window import Window
from emulation.network.emulation import Emulation
from emulation.network.wires.delayline import queue_s
from emulation.results import FaultReport
from emulation.results.congestion import Congestion

_LEAST_SHARE_SENT = 0.97


class CongestionWatch:
    def __init__(self, net: Emulation, link: int, window: Window) -> None:
        self._net, self._link = net, link
        self.seen = UnderCongestion(window, net.trace.holders)
        self.injected()

    def injected(self) -> None:
        """Note the link as it is now, which another fault or the prompt may have changed."""
        self._frames_before = self._net.cross_traffic.frames(self._link)
        self._setting = self._net.wires.setting(self._net.link_wires[self._link][-1])

    def add_to(self, report: FaultReport, change: Change, now: float) -> FaultReport:
        plan, damage = change.plan, change.after.damage
        frames = self._net.cross_traffic.frames(self._link) - self._frames_before
        share_sent = 1 - frames["missed"] / max(1, frames["due"])
        impairment = damage.impairment(self._link)
        mbps = self._setting.bandwidth_mbps
        assert mbps, "the fault is refused on a link with no bandwidth"
        congestion = Congestion(
            control_plane=plan.options.control_plane,
            bandwidth_mbps=mbps,
            offered_mbps=round(impairment.cross_mbps * share_sent, 6),
            queue_ms=round(queue_s(mbps * 1e6) * 1000, 3),
            false_suspicions=self.seen.false_suspicions(damage.silent_controllers),
            takeovers_from_running=takeovers_from_running(
                report.switches, damage.silent_controllers
            ),
            round_trips=tuple(
                self.seen.round_trips(s.switch, change.before.rtt_ms(s.old_master, s.switch), now)
                for s in report.switches
                if s.on_path
            ),
            link_taken_for_dead=self._link in self.seen.taken_for_dead - damage.cut,
        )
        busy = report.busy
        if share_sent < _LEAST_SHARE_SENT:
            busy += (f"only {share_sent:.0%} of the cross traffic was sent",)
        return replace(report, congestion=congestion, busy=busy)
