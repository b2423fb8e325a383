"""Results drawn at random on the test ring, and ways to make one worse."""

from dataclasses import replace

from emulation.results import Latency, LatencyRound
from emulation.results.instrument import Instrument
from emulation.results.load import ControllerLoad, FlowCount, LoadRound, SwitchLoad
from emulation.results.motion import Outage, OutOfContact, Sample, Watched
from emulation.results.periods import Period
from istn.results.repeats import with_repeats
from tests.results import made

SITES = made.run().switches
GROUND = [site for site in SITES if made.run().on_ground(site)]


def _some(rng, items, share=0.5):
    return [item for item in items if rng.random() < share]


def _switch(rng, site):
    state = rng.choices(["kept", "moved", "dead", "apart", "off"], [8, 8, 1, 1, 1])[0]
    if state == "off":
        return made.switch(site, None, powered_off=True, lost_control=False)
    if state in ("dead", "apart"):
        return made.switch(site, None, out_of_contact=state == "apart")
    outage_ms = round(rng.uniform(0, 80), 3)
    return made.switch(
        site,
        outage_ms,
        *(["D"] if state == "moved" else []),
        # A switch that is probed slowly can be silent for longer before that counts.
        lost_control=outage_ms > rng.choice([15, 45]),
        outage_from_ms=round(rng.uniform(-2, 20), 3),
        until_healed=rng.random() < 0.05,
        floor_ms=rng.randint(5, 30) if state == "moved" else None,
    )


def _fault(rng, kind, repeat):
    gaps_ms = [None if rng.random() < 0.1 else rng.randint(5, 90) for _ in range(rng.randint(0, 2))]
    off = rng.choice([0, 0, 7])
    flows = FlowCount(sent=400, unanswered=rng.randint(0, 50) + off, longest_ms=90, powered_off=off)
    return made.fault(
        *(_switch(rng, site) for site in _some(rng, GROUND)),
        streams=[made.stream(ms, rng.randint(0, 20)) for ms in gaps_ms],
        flows=rng.choice([None, flows]),
        out_of_contact=tuple(_some(rng, GROUND, 0.03)),
        kind=kind,
        target="A",
        sites=("A",),
        repeat=repeat,
    )


def _latency(rng):
    apart = tuple(_some(rng, GROUND, 0.03))
    rows = []
    for site in _some(rng, SITES, 0.98):
        rtts_ms = tuple(round(rng.uniform(1, 60), 3) for _ in _some(rng, range(4), 0.7))
        usual = {"controller": "A", "predicted_rtt_ms": 8, "hops": 1, "lost": 4 - len(rtts_ms)}
        rows += [] if site in apart else [Latency(switch=site, rtt_ms=rtts_ms, **usual)]
    instrument = Instrument(busy=[])
    return LatencyRound(
        at_s=0, faults=[], latency=rows, instrument=instrument, out_of_contact=apart
    )


def without_contact(*sites):
    rows = made.latency([site for site in GROUND if site not in sites], rtt_ms=3.0)
    usual = {"at_s": 0, "faults": [], "instrument": Instrument(busy=[])}
    found = LatencyRound(latency=rows, out_of_contact=sites, **usual)
    return made.run(latency=rows, latency_rounds=[found])


def load_round(per_s, *switches):
    usual = {"answered_per_s": per_s, "dropped": 0, "predicted_utilisation": None}
    return LoadRound(
        offered_per_s=per_s,
        duration_s=2,
        at_s=1,
        sent_per_s=per_s,
        controller_rate_per_s=1000,
        saturation_per_s=1000,
        master_changes=0,
        switches=switches,
        controllers=(ControllerLoad(controller="A", utilisation=per_s / 1000, **usual),),
        setups=(),
    )


def requests(site, response_ms, unanswered=0, **fields):
    usual = {"controller": "A", "predicted_ms": 20, "sent": len(response_ms) + unanswered}
    return SwitchLoad(switch=site, response_ms=tuple(response_ms), **usual | fields)


def _load(rng):
    rows = []
    for site in GROUND:
        lost, apart = (rng.choice([0] * 20 + [3]) for _ in range(2))
        times_ms = [round(rng.uniform(1, 40), 3) for _ in range(rng.randint(5, 40))]
        rows.append(requests(site, times_ms, lost + apart, out_of_contact=apart))
    return load_round(100, *rows)


def handover(outage_ms, lost=None, **fields):
    usual = {"gateway": "A", "t_s": 1, "from": None, "to": None, "sent": 0 if lost is None else 99}
    usual |= {"master_changes": 0, "switches": [], "streams": []}
    return usual | {"outage_ms": outage_ms, "lost": lost} | fields


def watch(**fields):
    sample = Sample(switch="B", controller="A", t_s=0, rtt_ms=8, predicted_rtt_ms=7)
    usual = {"start_s": 0, "end_s": 9, "speed": 1, "at_s": 0, "handover": "", "assignment": ""}
    return Watched(**usual | {"samples": [sample]} | fields)


def gap(site):
    return OutOfContact(switch=site, from_s=1, until_s=None, regained_ms=None)


def _motion(rng):
    seen = handover(rng.choice([0, 40]), rng.randint(0, 9), measured=True)
    return watch(
        handovers=_some(rng, [seen, handover(None, measured=False)]),
        outages=[Outage(switch="B", t_s=2, outage_ms=ms) for ms in _some(rng, [30, 900], 0.3)],
        out_of_contact=[gap(site) for site in _some(rng, GROUND, 0.05)],
    )


def _period(rng, start_s):
    return Period(
        from_s=start_s,
        to_s=start_s + 1,
        shown_in=rng.choice([None, "faults", "load", "motion"]),
        flows_sent=90,
        flows_unanswered=rng.choice([0, 4]),
        datagrams_sent=50,
        datagrams_lost=rng.choice([0, 2]),
    )


def random_run(rng):
    kind, latency = rng.choice(["controller-crash", "flash-crowd"]), _latency(rng)
    result = made.run(
        *(_fault(rng, kind, repeat) for repeat in range(rng.randint(0, 3))),
        latency=latency.latency,
        latency_rounds=[latency],
        load=_some(rng, [_load(rng)]),
        motion=rng.choice([None, _motion(rng)]),
        periods=[_period(rng, start_s) for start_s in range(rng.randint(0, 3))],
    )
    return with_repeats(result)


def _with_each(holder, field, worsen):
    """`holder`, with one item of that field made worse in one way."""
    items = getattr(holder, field)
    for n, item in enumerate(items):
        for worse in worsen(item):
            yield replace(holder, **{field: type(items)([*items[:n], worse, *items[n + 1 :]])})


def _worse_switch(row):
    if row.outage_ms is not None:
        yield replace(row, outage_ms=row.outage_ms + 1)
        yield replace(row, outage_ms=row.outage_ms + 10, lost_control=True)
        for apart in (False, True):
            never = {"outage_ms": None, "new_master": None, "failover_ms": None}
            yield replace(row, **never, lost_control=True, until_healed=False, out_of_contact=apart)


def _worse_stream(stream):
    return replace(stream, lost=stream.lost + 1), replace(stream, gap_ms=None)


def _worse_fault(fault):
    yield from _with_each(fault, "switches", _worse_switch)
    yield from _with_each(fault, "streams", _worse_stream)
    if flows := fault.flows:
        yield replace(fault, flows=replace(flows, unanswered=flows.unanswered + 1))
    for site in sorted(set(GROUND) - {row.switch for row in fault.switches})[:1]:
        yield replace(fault, switches=(*fault.switches, made.switch(site, 26)))


def _worse_requests(row):
    return replace(row, response_ms=row.response_ms[1:]), replace(row, response_ms=())


def _worse_handover(found):
    if found["measured"]:
        yield found | {"lost": found["lost"] + 1}
        yield from (found | {"outage_ms": ms} for ms in (found["outage_ms"] + 1, None))


def _worse_outage(outage):
    return replace(outage, outage_ms=None), replace(outage, out_of_contact=True)


def _worse_period(period):
    yield replace(period, flows_unanswered=period.flows_unanswered + 1)
    yield replace(period, datagrams_lost=period.datagrams_lost + 1)
    yield replace(period, lost_control=("B",), never_recovered=("B",))


def worse_runs(run):
    """Each differs from `run` by one more loss, one longer outage or one switch gone silent."""
    yield from _with_each(run, "faults", _worse_fault)
    yield from _with_each(run, "latency", lambda row: [replace(row, rtt_ms=())])
    yield from (replace(run, latency=run.latency[:n]) for n in range(len(run.latency)))
    yield from _with_each(run, "load", lambda held: _with_each(held, "switches", _worse_requests))
    yield from _with_each(run, "periods", _worse_period)
    for field, worsen in (("handovers", _worse_handover), ("outages", _worse_outage)):
        for motion in _with_each(run.motion, field, worsen) if run.motion else ():
            yield replace(run, motion=motion)
