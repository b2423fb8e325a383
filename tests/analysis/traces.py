"""Traces whose truth is known. Probing starts at 99 s, and a first fault usually comes at 100 s."""

import functools
import math
from collections import defaultdict

from emulation.faults.catalogue import parse_fault
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from emulation.trace import marks
from emulation.trace.records import Batch, Datagram, Event, Flow, Request, moment_of
from istn.results.replay import figures_from
from istn.results.types import Run
from placement.result import stored_form
from tests import ring

START, INTERVAL_S = 99.0, 0.01
ALWAYS = -math.inf, math.inf


@functools.cache
def planned(**options):
    placement = ring.placement()
    return placement, make_plan(placement, Options(**options))


def moments(start, end, interval_s):
    return [round(start + n * interval_s, 6) for n in range(round((end - start) / interval_s))]


def _within(at, spans):
    return any(start <= at < end for start, end in spans)


class Trace:
    """Every switch answers its master, but where it is told not to. Most are probed slowly."""

    def __init__(self, end=107.0, *, quick="B", rtt_s=0.008, setting=None):
        self.placement, self.plan = setting or planned()
        self.end, self.rtt_s, self.quick = end, rtt_s, quick
        self.records = [marks.Ready(START, 0.25)]
        self._silent, self._numbers = defaultdict(list), iter(range(1, 1000))
        self._masters = {id_: [(0.0, site.master)] for id_, site in self.plan.sites.items()}
        self.add(*(Event(m[0][1], "master", -1.0, s, 1, -1.1) for s, m in self._masters.items()))

    def add(self, *records):
        self.records += records
        return self

    def silent(self, switches, start, end=math.inf):
        """No echo that would be sent in this time is answered."""
        for switch in switches:
            self._silent[switch].append((start, end))
        return self

    def claim(self, controller, switch, at, generation=None):
        """A role request that the switch accepts. Its reply comes `at`."""
        self._masters[switch].append((at, controller))
        asked_at, generation = round(at - self.rtt_s, 6), generation or len(self._masters[switch])
        return self.add(
            Event(controller, "master", at, switch, generation, asked_at),
            Request(controller, switch, "role", asked_at, INTERVAL_S, at, as_master=True),
        )

    def failover(self, failed, heir, switches, at=100.0, **when):
        """A crash. Its heir hears of it after 9 ms, and has a switch every 10 ms from 40 ms on."""

        def moment(ms):
            return round(at + ms / 1000, 6)

        for sent_ms in (-52, -32, -12):
            beat = {"peer": failed, "asked_at": moment(sent_ms)}
            self.add(Event(heir, "heartbeat", moment(sent_ms + 9), **beat))
        self.add(Event(heir, "closed", moment(9), peer=failed))
        self.add(Event(heir, "suspected", moment(10), peer=failed))
        for n, switch in enumerate(switches):
            taken_at = moment(40 + 10 * n)
            self.add(Event(heir, "claimed", round(taken_at - self.rtt_s, 6), switch))
            self.silent([switch], at, taken_at).claim(heir, switch, taken_at)
        self.fault(f"controller-crash:{failed}", switches, at=at, **when)
        return self

    def faults(self, *texts, at=100.0, healed=None, closed=105.0, on_path=(), repeat=0):
        """Inject them together, and return their numbers. `on_path` has switches for each."""
        injected = {next(self._numbers): parse_fault(self.plan, text) for text in texts}
        for place, (number, fault) in enumerate(injected.items()):
            exposed = tuple(on_path[place]) if on_path else ()
            self.add(marks.FaultArmed(max(START, at - 2), number, fault, repeat))
            self.add(marks.Exposed(at - 0.1, number, exposed), marks.Ended(self.end, number))
            if healed is None:
                self.add(marks.Closed(closed, number))
        self.add(marks.Changed(at, at + 0.001, injected))
        if healed is not None:
            self.add(marks.Changed(healed, healed + 0.001, {}, tuple(injected)))
        return list(injected)

    def fault(self, text="link-down:A,B", on_path="B", **when):
        return self.faults(text, on_path=[on_path], **when)[0]

    def number(self):
        return next(self._numbers)

    def stream(self, number, *lost, ends=("A", "B"), start=START, interval_s=0.005):
        """Those sent in the `lost` spans never come. Each of the others takes 4 ms."""
        stream = self.number()
        self.add(marks.StreamBegun(start, number, stream, *ends))
        for at in moments(start, self.end - 0.01, interval_s):
            due_at, fate = round(at + 0.004, 6), "lost" if _within(at, lost) else "arrived"
            if fate == "lost" and due_at + 1 >= self.end:
                fate = "unknown"
            arrived_at = due_at if fate == "arrived" else None
            self.add(Datagram(stream, at, due_at, arrived_at, fate, interval_s))
        return self

    def flows(self, start, end, took_s, *, source="B", late_s=0.0, interval_s=0.01):
        """With no `took_s`, none is answered."""
        for at in moments(start, end, interval_s):
            sent_at = round(at + late_s, 6)
            self.add(Flow(source, None, at, sent_at, took_s and round(sent_at + took_s, 6)))
        return self

    def _echoes(self):
        for switch, masters in self._masters.items():
            interval_s = INTERVAL_S if switch in self.quick else 0.25
            for at in moments(START, self.end + 0.25, interval_s):
                answered_at = round(at + self.rtt_s, 6)
                if not _within(at, self._silent[switch]) and answered_at <= self.end:
                    _, master = max(each for each in masters if each[0] <= at)
                    yield Request(master, switch, "echo", at, interval_s, answered_at, True)

    def _known_at(self, record, streams):
        """As on the testbed, a loss is known late, and holds up the rest of its stream."""
        if isinstance(record, Datagram):
            at = record.arrived_at or record.due_at + 1
            streams[record.stream] = at = max(at, streams.get(record.stream, at))
        elif isinstance(record, Flow):
            at = record.arrived_at or record.sent_at + 3
        elif isinstance(record, Request) and record.answered_at is None:
            at = record.sent_at + 2
        elif isinstance(record, Event) and record.event == "heartbeat":
            suspicions = (r for r in self.records if getattr(r, "event", None) == "suspected")
            at = min(r.at for r in suspicions if r.peer == record.peer and r.at >= record.at)
        else:
            at = moment_of(record)
        return min(self.end, max(START, at))

    def batches(self, every_s=0.05, *, killed_at=math.inf):
        found, streams = defaultdict(lambda: defaultdict(list)), {}
        for record in [*self.records, *self._echoes(), marks.Finished(self.end)]:
            kind = marks.Mark if isinstance(record, marks.Mark) else type(record)
            turn = math.ceil(round(self._known_at(record, streams) / every_s, 6))
            found[min(self.end, round(turn * every_s, 6))][kind].append(record)
        for until in sorted(found):
            if until < killed_at:
                kinds = marks.Mark, Event, Request, Datagram, Flow
                yield Batch(until, *(found[until][kind] for kind in kinds))

    def blank_run(self):
        return Run(
            placement=stored_form(self.placement),
            environment=self.plan.options.stored(moving=self.plan.motion is not None),
            ready_s=1.0,
            notes=[],
            latency=[],
            faults=[],
            partial=False,
        )

    def run(self, *batching, **killed):
        return figures_from(self.blank_run(), self.plan, self.batches(*batching, **killed)).run

    def report(self):
        [report] = self.run().faults
        return report


def rows(report):
    return {row.switch: row for row in report.switches}
