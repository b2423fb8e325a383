"""One fault's probes, from a little before its injection until its report."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Sequence
from dataclasses import replace

from emulation.analysis.flows import FaultFlows
from emulation.analysis.load import LoadTimeline
from emulation.analysis.outcome import Aftermath, Change
from emulation.analysis.streams import Route, StreamHistory
from emulation.analysis.switches import SAMPLES_AFTER
from emulation.analysis.window import NOISE_S, Silences, Window
from emulation.faults.fault import Fault
from emulation.measure.congestion import CongestionWatch
from emulation.measure.exposure import exposed_routes, exposed_switches, lies_on
from emulation.measure.latency import sampling_intervals_s
from emulation.measure.machine import FAULT_LIMITS, MachineWatch
from emulation.measure.pacing import Pacing
from emulation.measure.streams import Stream
from emulation.network.emulation import Emulation
from emulation.plan.load import background_per_s
from emulation.plan.prediction import Prediction
from emulation.results import FaultReport

GIVE_UP_S = 3.0
"""How long a switch or stream that is beyond help is watched before it is called dead."""


class Episode:
    """The model chooses where to probe quickly, and what to wait for. The trace gives the rest."""

    def __init__(
        self, net: Emulation, fault: Fault, before: Prediction, watch: MachineWatch, share: float
    ) -> None:
        """`before` is the network as it will be just before the fault; `share` is for `Pacing`."""
        self._net, self._watch, self.fault = net, watch, fault
        plan, now = net.plan, time.monotonic()
        after = Prediction(plan, before.damage + fault.damage)
        self.change = Change(plan, fault, before, after)
        self.due_at = math.inf
        """When a scenario has it injected."""
        self.duration_s: float | None = None
        """How long a scenario keeps it in force."""
        self._other_faults = 0
        self._not_its_own: set[str] = set()
        self.window = Window(NOISE_S * plan.options.time_scale)
        self._pacing = Pacing(plan, before, after, share)
        self._on_path = exposed_switches(plan, before, fault.damage)
        self._quick = set(self._on_path)
        self.intervals_s = self._pacing.echo_intervals_s(self._quick)
        self._sampled, self._sampled_from = set[str](), 0.0
        self._machine = watch.reading()
        self._frozen = before.damage.frozen | fault.damage.frozen
        net.trace.collect()
        ever_held = {s: gap for s, gap in self.intervals_s.items() if s in net.trace.holders}
        self._aftermath = Aftermath(self.window, net.trace.holders, now, ever_held)
        self._running = contextlib.ExitStack()
        self._running.enter_context(net.trace.listening(self._aftermath.add))
        self._load = LoadTimeline(self.window, net.trace.holders)
        self._flows = FaultFlows(self.window)
        self.under_load = bool(background_per_s(plan) or after.damage.crowds)
        if self.under_load:
            net.load.start()
            self._running.enter_context(net.trace.listening(self._load.add))
            self._running.enter_context(net.trace.listening(self._flows.add))
        self._congestion = [CongestionWatch(net, k, self.window) for k in fault.damage.congested]
        for each in self._congestion:
            self._running.enter_context(net.trace.listening(each.seen.add))
        self._streams: dict[Stream, StreamHistory] = {}
        for route in exposed_routes(plan, before, fault.damage):
            if route.target is None and (self.under_load or plan.options.has_load):
                continue  # Its hundred packet-ins a second would be a load of their own.
            stream = Stream(net.hosts, route, self._pacing.stream_interval_s(route))
            self._running.callback(stream.stop)
            self._streams[stream] = StreamHistory(self.window, now, stream.interval_s)

    def look_ahead(self) -> None:
        """Note which control paths the fault will lie on, as they really run just before it."""
        net = self._net
        pairs = [(claim.controller, switch) for switch, claim in net.trace.holders.items()]
        # While routes are moving, no path can be read from them, and the model's stands in.
        modelled = exposed_switches(net.plan, net.prediction, self.fault.damage)
        self._on_path = {
            switch
            for (master, switch), paths in zip(pairs, net.routing.paths(pairs), strict=True)
            if (
                lies_on(net.plan, self.fault.damage, master, paths) if paths else switch in modelled
            )
        }
        self._quicken(self._on_path)
        self._machine = self._watch.reading()

    def _quicken(self, switches: set[str]) -> None:
        if switches - self._quick:
            self._quick |= switches
            self.intervals_s = self._pacing.echo_intervals_s(self._quick)

    def injected(self, before: Prediction, together: Sequence[Episode]) -> None:
        """Faults that start `together` share a window, and each takes the switches on its path.

        The first also takes those that are on the path of none.
        """
        self.change = self.change._replace(before=before, after=self._net.prediction)
        self._other_faults = len(self._net.faults) - 1
        if self is together[0]:
            spoken_for = {switch for each in together for switch in each._on_path}
        else:
            spoken_for = set(self._net.sites)
        self._not_its_own = spoken_for - self._on_path
        for each in self._congestion:
            each.injected()

    def follow(self, now: float) -> None:
        """Take in the streams' news, and probe quickly any switch that turns out to be exposed."""
        self._frozen |= self._net.prediction.damage.frozen
        self._forget(self._net.plan.out_of_contact)
        for stream, history in self._streams.items():
            datagrams = stream.drain()
            self._net.trace.add(datagrams)
            for datagram in datagrams:
                history.add(datagram)
        if now < self.window.closes_at:
            histories = self._aftermath.histories
            self._quicken(
                {s for s in histories.keys() - self._quick if histories[s].disturbed(now)}
            )

    def _forget(self, out_of_contact: frozenset[str]) -> None:
        """What the orbits take out of reach is no victim of the fault."""
        for switch in out_of_contact:
            self._aftermath.histories.pop(switch, None)
        self._sampled -= out_of_contact
        for stream in list(self._streams):
            if not out_of_contact.isdisjoint((stream.route.source, stream.route.target)):
                del self._streams[stream]

    def _masters(self, network: Prediction) -> dict[str, str]:
        return {s: m for s, m in network.masters().items() if s in self._aftermath.histories}

    def ready(self, now: float) -> bool:
        """Whether the probes that can be answered are, so that a silence would be news.

        Those that cannot must be overdue already, or this fault would be blamed for them.
        """
        before = self.change.before
        served = (self._aftermath.histories[switch] for switch in self._masters(before))
        steady = (each.is_probed and each.silences.answering(now) for each in served)
        flowing = (s.last_arrival.arrived_at for s in self._streams if _can_flow(before, s.route))
        lost = self._aftermath.histories.keys() - before.masters().keys()
        silences = [self._silences(switch) for switch in lost]
        silences += [h.silences for s, h in self._streams.items() if not _can_flow(before, s.route)]
        known = (s.answering(now) or now > s.due_at + self.window.noise_s for s in silences)
        return all(steady) and all(flowing) and all(known)

    def _silences(self, switch: str) -> Silences:
        return self._aftermath.histories[switch].silences

    @property
    def can_recover_fully(self) -> bool:
        """False if something is beyond help, or if random loss can strike at any time."""
        before, after = self.change.before, self.change.after
        return (
            len(after.masters()) >= len(before.masters())
            and all(_can_flow(after, stream.route) for stream in self._streams)
            and not any(0 < how.loss < 1 for how in self.fault.damage.impaired.values())
            and not self._congestion
        )

    def has_recovered(self, now: float) -> bool:
        """Whether every switch and stream that can answer does."""
        after, window = self.change.after, self.window
        for switch in self._masters(after):
            silences = self._silences(switch)
            if silences.heard_at < window.completed_at or not silences.answering(now):
                return False
        # The history has an arrival only once every datagram sent before it is known to be lost.
        return all(
            history.arrived_from > window.completed_at
            and stream.last_arrival.sent_at > now - _longest_transit_s(stream, window)
            for stream, history in self._streams.items()
            if _can_flow(after, stream.route)
        )

    def begin_sampling(self, now: float) -> None:
        """Probe more gently, so that no echo queues behind another and each shows its path."""
        masters = self._masters(self.change.after)
        quick = {switch: masters[switch] for switch in self._quick & masters.keys()}
        gentle_s = sampling_intervals_s(self._net, quick)
        self.intervals_s = self.intervals_s | gentle_s
        self._sampled, self._sampled_from = set(gentle_s), now

    def has_sampled(self, now: float) -> bool:
        histories = (self._aftermath.histories[switch] for switch in self._sampled)
        return all(len(h.rtts_ms(self._sampled_from)) == SAMPLES_AFTER for h in histories)

    def is_over(self, now: float, *, giving_up: bool) -> bool:
        """Whether the window has closed, and every silence that began in it has ended.

        When `giving_up`, a silence is waited for only so long, and longer if there is hope for it.
        """
        if now <= self.window.closes_at:
            return False
        if self.under_load and self._net.load.settled_until <= self.window.closes_at:
            return False
        network, plan = self._net.prediction, self._net.plan
        switches = {
            s: h.silences for s, h in self._aftermath.histories.items() if h.silences.waiting
        }
        streams = {s: h.silences for s, h in self._streams.items() if h.silences.waiting}
        if not (switches or streams) or not giving_up:
            return not (switches or streams)
        masters = network.masters()
        hopes = [(silences, switch in masters) for switch, silences in switches.items()]
        hopes += [(silences, _can_flow(network, s.route)) for s, silences in streams.items()]
        limits_s = {False: GIVE_UP_S * plan.options.time_scale, True: plan.timers.patience_s / 2}
        return all(silences.overdue_s(now) > limits_s[hope] for silences, hope in hopes)

    def stop(self) -> None:
        self._running.close()

    def report(self) -> FaultReport:
        """End the watch."""
        net, window, aftermath = self._net, self.window, self._aftermath
        now = net.trace.collect()
        strain = self._watch.since(self._machine)
        self.stop()
        self.follow(now)
        # The round trips are the window's last, and a constellation has moved since it opened.
        after = Prediction(net.plan, self.change.after.damage)
        outcomes = aftermath.switches(
            self.change._replace(after=after) if net.plan.motion else self.change,
            self._on_path,
            now,
            lambda path: net.routing.changed_at(path, window.closes_at),
            self._sampled_from,
        )
        switches = tuple(each for each in outcomes if each.switch not in self._not_its_own)
        streams = (h.outcome(s.route, s.number, now) for s, h in self._streams.items())
        signs = strain.busy_signs(FAULT_LIMITS, net.plan.options.time_scale)
        signs += aftermath.late_probes(switches, self._frozen)
        if (late_s := window.opens_at - self.due_at) > 2 * window.noise_s:
            signs.append(f"the fault came {late_s * 1000:.0f} ms after its time in the scenario")
        rerouted_at = net.routing.changed_at(net.sites, window.closes_at)
        report = FaultReport(
            kind=self.fault.kind,
            target=self.fault.target,
            sites=self.fault.sites,
            settings=self.fault.settings,
            at_s=round(window.opens_at - net.ready_at, 6),
            window_s=round(window.closes_at - window.opens_at, 6),
            duration_s=self.duration_s,
            other_faults=self._other_faults,
            observed_s=round(now - window.opens_at, 6),
            total_loss=self.change.cause_of_total_loss if aftermath.all_silent(now) else None,
            detection_ms=aftermath.detection_ms(self.change),
            topology_change_ms=aftermath.topology_change_ms(self.change),
            rerouting_ms=window.since_opening_ms(rerouted_at)
            if rerouted_at > window.opens_at
            else None,
            switches=switches,
            streams=tuple(filter(None, streams)),
            stall_ms=aftermath.stall_ms(self._frozen),
            busy=(*signs, *self._load.punctuality.signs()),
            load=tuple(self._load.slices()),
            flows=self._flows.count(),
            controller_rate_per_s=net.plan.options.controller_rate_per_s,
        )
        if (motion := net.plan.motion) and net.clock:
            span_s = net.clock.orbit_s(window.opens_at), net.clock.orbit_s(window.closes_at)
            changes = len(motion.phases_in(*span_s)) - 1
            report = replace(report, sky_changes=changes, handovers=motion.handing_over(*span_s))
        for each in self._congestion:
            report = each.add_to(report, self.change, now)
        return report


def _longest_transit_s(stream: Stream, window: Window) -> float:
    """How old the last arrival's sending may be while a stream flows. It is read in tens."""
    last = stream.last_arrival
    return (last.arrived_at or 0.0) - last.sent_at + 20 * stream.interval_s + window.noise_s


def _can_flow(network: Prediction, route: Route) -> bool:
    masters = network.masters()
    if route.target is None:
        return route.source in masters
    # A switch with no master cannot be given a new route.
    path = network.routes.path(route.source, route.target)
    return path is not None and all(site in masters for site in path)
