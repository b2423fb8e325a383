"""A deployed placement, for experiments written in Python. The commands are built on it too."""

from __future__ import annotations

import contextlib
import copy
import importlib.util
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from emulation import queries
from emulation.faults.catalogue import BUSIEST, make_fault
from emulation.faults.fault import Fault, Timeline
from emulation.measure import episodes
from emulation.measure.instrument import watched_latency
from emulation.measure.settling import settle
from emulation.memory import require_memory
from emulation.network import Emulation
from emulation.options import Options
from emulation.plan import Plan
from emulation.planner import make_plan
from emulation.remote import Remote
from emulation.results import FaultReport, Latency
from istn.files import new_folder
from istn.runs.record import RUN_FORMAT, Record
from istn.scenario import load_scenario, stored
from istn.setup.machine import require_machine
from placement import Placement
from topologies.errors import InputError

__all__ = ["Testbed", "deploy"]

SAMPLES = 30
MAX_SAMPLES = 10_000


class Testbed:
    """A running testbed, which `deploy` makes. Sites are named by label or id.

    Whatever is measured through it is also saved in `folder`.
    """

    __test__ = False  # pytest would take it for a test class by its name.

    def __init__(self, plan: Plan, remote: Remote, record: Record) -> None:
        self._plan, self._remote, self._record = plan, remote, record

    @property
    def folder(self) -> Path:
        return self._record.folder

    @property
    def result(self) -> dict[str, Any]:
        """What result.json holds so far."""
        return copy.deepcopy(self._record.data)

    def latency(self, *, samples: int = SAMPLES) -> list[Latency]:
        """Measure echo round trips between each switch and its present master.

        The result keeps the last measurement that was made with no fault in place.
        """
        require_samples(samples)
        rows: list[Latency]
        rows, instrument = self._remote.call(watched_latency, samples)
        if not self._remote.call(getattr, "faults"):
            self._record.save(latency=[asdict(row) for row in rows], instrument=instrument)
        return rows

    def masters(self) -> dict[str, str | None]:
        """Each switch's master now, by id; None for a switch that has none."""
        found: dict[str, str | None] = self._remote.call(queries.masters)
        return found

    def inject(
        self, kind: str, target: str | Sequence[str] = BUSIEST, **settings: float
    ) -> FaultReport:
        """Inject a fault, wait until the testbed has done what it can, and leave it in place."""
        return self._inject(make_fault(self._plan, kind, target, settings))

    def heal(self, fault: FaultReport | None = None) -> float | None:
        """Heal the fault that `inject` reported, or all. Return the seconds that recovery took."""
        which = fault and make_fault(self._plan, fault.kind, fault.sites, fault.settings)
        seconds: float | None = self._remote.call(episodes.heal, which)
        return seconds

    def play(self, scenario: str | Path) -> list[FaultReport]:
        """Run a scenario file, and report on each of its faults."""
        return self._play(load_scenario(scenario, self._plan))

    def run(
        self, site: str, command: Sequence[str], *, host: bool = False, timeout_s: float = 60
    ) -> subprocess.CompletedProcess[str]:
        """Run a command at a site, beside its switch, or with `host` on the site's host."""
        if isinstance(command, str) or not command:
            raise InputError('give the command as a list of words, such as ["ping", "10.0.0.2"]')
        arguments = self._plan.resolve(site), host, [str(word) for word in command], timeout_s
        done: subprocess.CompletedProcess[str] = self._remote.call(queries.run_at, *arguments)
        return done

    def host_address(self, site: str) -> str:
        return self._plan.sites[self._plan.resolve(site)].host_address

    def _keep(self, reports: Iterable[FaultReport], repeat: int = 0) -> list[FaultReport]:
        kept = []
        for report in reports:
            kept.append(replace(report, repeat=repeat))
            faults = sorted(
                [*self._record.data["faults"], asdict(kept[-1])], key=lambda f: f["at_s"]
            )
            self._record.save(faults=faults)
        return kept

    def _inject(self, fault: Fault, repeat: int = 0) -> FaultReport:
        return self._keep([self._remote.call(episodes.inject, fault)], repeat)[0]

    def _try(self, fault: Fault, repeat: int = 0) -> None:
        self._inject(fault, repeat)
        self._record.data["faults"][-1]["restored_s"] = self.heal()
        self._record.save()

    def _play(self, timeline: Timeline, repeat: int = 0) -> list[FaultReport]:
        self._record.save(scenario=stored(timeline))
        reports = self._keep(self._remote.stream(episodes.play, timeline), repeat)
        return sorted(reports, key=lambda report: report.at_s)


def deploy(
    placement: Placement,
    *,
    out: str | Path | None = None,
    routing: str = "ospf",
    forwarding: str = "proactive",
    delay: str = "auto",
    apps: Sequence[str | Path] = (),
    framework: str = "os-ken",
    ryu_python: str | Path | None = None,
    bandwidth_mbps: float | None = None,
    standbys: int | None = None,
    pcap: bool = False,
    time_scale: float = 1.0,
) -> contextlib.AbstractContextManager[Testbed]:
    """Build a placement in Mininet for the length of a `with` block. Needs root.

    Nothing of it outlives the block, or this process. The arguments are the flags of `istn deploy`.
    """
    require_machine()
    options = Options(
        routing=routing,
        forwarding=forwarding,
        delay=delay,
        apps=tuple(map(str, [apps] if isinstance(apps, str | Path) else apps)),
        framework=framework,
        ryu_python=None if ryu_python is None else str(ryu_python),
        bandwidth_mbps=bandwidth_mbps,
        standbys=standbys,
        pcap=pcap,
        time_scale=time_scale,
    )
    return _deployed(placement, checked_plan(placement, options), out)


@contextlib.contextmanager
def _deployed(placement: Placement, plan: Plan, out: str | Path | None) -> Iterator[Testbed]:
    with running(plan, new_record(placement, plan, out)) as testbed:
        yield testbed


def require_samples(samples: int) -> None:
    if not 1 <= samples <= MAX_SAMPLES:
        raise InputError(f"cannot take {samples} samples a switch; give 1 to {MAX_SAMPLES:,}")


def checked_plan(placement: Placement, options: Options) -> Plan:
    """The plan, once it is known that this machine can run it."""
    if options.ryu_python and options.framework != "ryu":
        raise InputError("--ryu-python is for Ryu itself; add --framework ryu")
    plan = make_plan(placement, replace(options, apps=tuple(map(_app, options.apps))))
    require_memory(plan)
    if options.framework == "ryu":
        from istn.setup.ryu import ryu_python

        python = str(ryu_python(options.ryu_python))
        plan = replace(plan, options=replace(plan.options, ryu_python=python))
    return plan


def _app(name: str) -> str:
    """A file's full path, or the name of a module such as `ryu.app.ofctl_rest`."""
    path = Path(name)
    if path.is_file() and path.suffix == ".py":
        return str(_visible(path))
    if path.suffix != ".py" and all(part.isidentifier() for part in name.split(".")):
        top = name.partition(".")[0]
        if top in ("ryu", "os_ken") or importlib.util.find_spec(top):
            return name
    raise InputError(f"there is no app {name}; give a .py file, or a module's name")


def _visible(path: Path) -> Path:
    if path.resolve().is_relative_to("/run"):
        raise InputError(f"the testbed has a /run of its own and cannot see {path}; move it")
    return path.resolve()


def new_record(
    placement: Placement, plan: Plan, out: str | Path | None, argv: Sequence[str] = ()
) -> Record:
    _visible(Path(out or "."))
    return Record(
        new_folder(out, plan.network.name),
        RUN_FORMAT,
        argv,
        placement=placement.to_dict(),
        environment={k: v for k, v in asdict(plan.options).items() if k != "ryu_python"},
        ready_s=None,
        notes=[],
        latency=[],
        faults=[],
    )


@contextlib.contextmanager
def running(
    plan: Plan, record: Record, progress: Callable[[str], None] = lambda stage: None
) -> Iterator[Testbed]:
    began = time.monotonic()
    with record.kept(), contextlib.closing(Remote(plan, record.folder.resolve())) as remote:
        for stage in remote.stream(Emulation.build):
            progress(stage)
        ready_s = round(remote.call(getattr, "ready_at") - began, 3)
        environment = record.data["environment"] | remote.call(queries.environment)
        record.save(ready_s=ready_s, environment=environment)
        progress("Waiting for standbys and the data plane")
        remote.call(settle)
        yield Testbed(plan, remote, record)
