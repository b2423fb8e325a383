"""The prompt's commands for satellites that move. Their docstrings are their help."""

from __future__ import annotations

from emulation.commands import Watch
from emulation.network.changes import Conditions
from emulation.plan.motion import Clock
from istn.display.terminal import out, say, table
from istn.prompt.proxy import SessionProxy
from istn.report import slow_motion
from istn.report.summary import print_motion
from istn.words import listed, number
from ryu_apps import clock
from topologies.errors import InputError

_WATCH_S = 15.0
"""Seconds of the network, where no time is given."""


class SkyCommands:
    session: SessionProxy
    now: Conditions
    clock: Clock | None

    def name_the_factor(self) -> None:
        """Under each measurement, since the banner soon scrolls away."""
        if label := slow_motion.label([self.now.plan.options.factor]):
            say(f"({label})")

    def do_sky(self, line: str) -> None:
        """Show the time in orbit, each gateway's satellite and its next handover. Usage: sky"""
        plan, orbits = self.now.plan, self.clock
        if plan.motion is None or orbits is None:
            raise InputError("this satellite does not move; deploy with --constellation")
        # The clock is set a moment before it starts.
        t_s = min(max(orbits.orbit_s(clock.now()), orbits.start_s), plan.motion.end_s)
        rows = []
        for gateway in plan.gateways:
            uplinks = (k for k in plan.links_at[gateway].values() if plan.is_satellite(k.b))
            held = [k for k in uplinks if k.number not in plan.off]
            link = min(held, key=lambda k: k.cost_ms, default=None)
            now = (plan.title(link.b), number(link.delay_ms)) if link else ("none", "–")
            later = (h for h in plan.motion.contacts.handovers if h.gateway == gateway)
            next_ = next((h for h in later if h.t_s > t_s), None)
            in_s = number((next_.t_s - t_s) / orbits.speed if next_ else None, 0)
            rows.append((plan.title(gateway), *now, (next_.new or "none") if next_ else "–", in_s))
        left_s = (plan.motion.end_s - t_s) / orbits.speed
        moving = (
            f"at speed {orbits.speed:g} for {left_s:.0f} s more" if left_s else "standing still"
        )
        say(f"t = {t_s:.0f} s of orbit, {moving}")
        out.print(table(["Gateway", "Satellite", ">Delay ms", "Next", ">In (s)"], rows))
        say(f"In (s): seconds of the network until the handover, each {orbits.speed:g} s of orbit.")
        if apart := [site for site in plan.sites if site in plan.out_of_contact]:
            say(f"Out of contact: {listed(apart, plan.names)}")
        self.name_the_factor()

    def do_watch(self, line: str) -> None:
        """Measure round trips and handovers as the satellites move. Usage: watch [S of orbit]"""
        try:
            duration_s = float(line or _WATCH_S * self.now.plan.options.motion.speed)
        except ValueError:
            raise InputError(f"{line!r} is no number of seconds; try `watch 120`") from None
        found = self.session.do(Watch(duration_s))
        print_motion(found, self.now.plan.names, self.now.plan.options.factor)
        self.name_the_factor()
