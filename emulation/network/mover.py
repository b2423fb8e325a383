"""Moves the sky: on one clock, it switches wires, sets their delays and hands routers their part.

It knows no astronomy, only the plan's phases. Each step is worked out before it is due.
"""

from __future__ import annotations

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from emulation.network.changes import CUT
from emulation.network.emulation import Emulation
from emulation.network.flooding import confine_floods
from emulation.network.netlink import Netlink
from emulation.network.wires.base import Wire
from emulation.plan.moments import plan_at
from emulation.plan.motion import Clock, Motion
from emulation.plan.plan import Plan
from emulation.plan.prediction import Prediction
from emulation.results.motion import LinkChange
from emulation.sandbox import priority
from emulation.sandbox.processes import NICE_CONTROLLER, sleep_until

_TICK_ORBIT_S = 2.0
"""A wire keeps the delay of its tick's middle. That of a low satellite is then 0.025 ms off."""
_SHORTEST_TICK_S = {"userspace": 0.1, "netem": 2.0}
"""In real seconds. For netem, `tc` has to be run at every site."""
_NOTICE_S = 0.2
_LEAST_CHANGE_MS = 0.001


def set_in_motion(net: Emulation, at: float | None = None) -> Clock | None:
    """Start the sky's clock, unless it is running. None if this sky does not move."""
    if net.plan.motion and not net.clock:
        motion = net.plan.motion
        mover = _Mover(net, motion)
        net.clock = Clock(at or time.monotonic() + _NOTICE_S, motion.start_s, motion.options.speed)
        net.controllers.start_clock(net.clock.started_at)
        threading.Thread(target=mover.guarded, args=(mover.run, net.clock), daemon=True).start()
    return net.clock


def steps(motion: Motion, tick_s: float) -> Iterator[tuple[float, float]]:
    """The start and the middle of each tick. Every phase starts one."""
    ends_s = [*(phase.start_s for phase in motion.phases[1:]), motion.end_s]
    for phase, end_s in zip(motion.phases, ends_s, strict=True):
        count = max(1, round((end_s - phase.start_s) / tick_s))
        length_s = (end_s - phase.start_s) / count
        for number in range(count):
            yield (t_s := phase.start_s + number * length_s), t_s + length_s / 2
    yield motion.end_s, motion.end_s


class _Mover:
    def __init__(self, net: Emulation, motion: Motion) -> None:
        self._net, self._motion = net, motion
        self._kernels = {site: Netlink(node) for site, node in net.sites.items()}
        self._set_ms = {link.number: link.delay_ms for link in net.plan.links}
        self._afterwards = ThreadPoolExecutor(1)
        """For what has to wait for a daemon, and so would hold up the next step."""

    def guarded(self, function: Callable[..., None], *arguments: object) -> None:
        try:
            function(*arguments)
        except Exception as error:
            self._net.failure = error

    def run(self, clock: Clock) -> None:
        net = self._net
        priority.set_nice(threading.get_native_id(), NICE_CONTROLLER)
        tick_s = max(_TICK_ORBIT_S, _SHORTEST_TICK_S[net.wires.name] * clock.speed)
        for t_s, middle_s in steps(self._motion, tick_s):
            stale = clock.moment(middle_s + tick_s) < time.monotonic()
            if stale and self._motion.phase_at(t_s) is net.plan.phase and t_s < self._motion.end_s:
                net.delays_late_ms.append((time.monotonic() - clock.moment(t_s)) * 1000)
                continue  # Catch up, or every later change would be late as well.
            plan = plan_at(net.plan, t_s, delays_at_s=middle_s)
            delays_ms = self._new_delays_ms(plan)
            if plan.phase is not net.plan.phase:
                net.routing.expect(plan, self._kernels)
            old, due_at = net.plan, clock.moment(t_s)
            with priority.real_time_for_now():
                sleep_until(due_at)
                with net.changing:
                    self._step(plan, delays_ms, t_s, due_at)
            if plan.phase is not old.phase:
                self._afterwards.submit(self.guarded, net.routing.announce, plan)
            if plan.off != old.off:
                self._afterwards.submit(self.guarded, _mend_flood_tree, net)
        net.notes.append(
            f"The timetable ended at t = {self._motion.end_s:g} s of orbit, "
            f"{clock.moment(self._motion.end_s) - net.ready_at:.0f} s after the testbed was ready. "
            "From then on the satellites stood still; a longer --duration keeps them moving."
        )

    def _step(self, plan: Plan, delays_ms: dict[Wire, float], t_s: float, due_at: float) -> None:
        net = self._net
        if plan.phase is not net.plan.phase:
            self._change_phase(net.plan, plan, delays_ms, t_s, due_at)
        else:
            net.wires.set_delays(delays_ms)
            net.delays_late_ms.append((time.monotonic() - due_at) * 1000)
        net.plan, net.prediction = plan, Prediction(plan, net.prediction.damage)

    def _new_delays_ms(self, plan: Plan) -> dict[Wire, float]:
        """Neighbours in one plane keep their distance, and need no word."""
        moved = {
            link.number: link.delay_ms
            for link in plan.links[self._motion.first_link :]
            if link.number not in plan.off
            and abs(link.delay_ms - self._set_ms[link.number]) > _LEAST_CHANGE_MS
        }
        self._set_ms |= moved
        return {wire: ms for number, ms in moved.items() for wire in self._net.link_wires[number]}

    def _change_phase(
        self, old: Plan, plan: Plan, delays_ms: dict[Wire, float], t_s: float, due_at: float
    ) -> None:
        """A link that a fault holds down stays down, and comes back only if it is still due."""
        net, damage = self._net, self._net.prediction.damage
        going, coming = (
            numbers - damage.links_down for numbers in (plan.off - old.off, old.off - plan.off)
        )
        impairments = dict.fromkeys(going, CUT) | {n: damage.impairment(n) for n in coming}
        by_wire = {wire: how for n, how in impairments.items() for wire in net.link_wires[n]}
        net.wires.impair_all(by_wire, delays_ms)
        messages = self._switching(plan, coming, up=True)
        for site, routes in net.routing.adopt(plan, damage.links_down):
            messages[site].append(routes)
        self._send(messages)
        late_ms = round((time.monotonic() - due_at) * 1000, 3)
        # A cut wire carries nothing already. Taking its ends down is slower, so it comes last.
        self._send(lowered := self._switching(plan, going, up=False))
        for site in messages.keys() | lowered.keys():
            self._kernels[site].check()
        net.link_changes += (
            LinkChange(a=k.a, b=k.b, t_s=round(t_s, 3), up=k.number in coming, late_ms=late_ms)
            for k in (plan.links[number] for number in sorted(impairments))
        )

    def _switching(self, plan: Plan, links: frozenset[int], *, up: bool) -> dict[str, list[bytes]]:
        messages: dict[str, list[bytes]] = defaultdict(list)
        for link in (plan.links[number] for number in links):
            for end in (link.a, link.b):
                site, peer = plan.sites[end], plan.sites[link.other(end)]
                kernel = self._kernels[end]
                control = site.control_interface(link.port(end))
                for interface in (control, site.data_interface(link.port(end))):
                    messages[end].append(kernel.set_link(interface, up=up))
                if up:
                    messages[end].append(kernel.set_neighbour(peer.address, peer.mac, control))
        return messages

    def _send(self, messages: dict[str, list[bytes]]) -> None:
        for site, batch in messages.items():
            self._kernels[site].send(batch)


def _mend_flood_tree(net: Emulation) -> None:
    with net.changing:  # Waits for any fault that is being applied.
        damage = net.prediction.damage
    confine_floods(net, damage)
