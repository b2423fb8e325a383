"""A deployed placement, for experiments written in Python."""

from __future__ import annotations

import contextlib
import inspect
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from emulation import commands
from emulation.faults.catalogue import BUSIEST, make_fault
from emulation.plan.options import LOAD_DURATION_S, Options
from emulation.plan.plan import Plan
from emulation.results import FaultReport, Latency
from emulation.results.load import LoadRound
from emulation.results.motion import Watched
from emulation.sandbox.remote import Remote
from istn.keywords import require_keywords, show_options
from istn.results.record import Record
from istn.results.types import Run, Validation, as_plain
from istn.scenario import load_scenario
from istn.session import Session, checked_plan, new_record, running
from istn.setup.machine import require_machine
from istn.studies.validation import require_agreement, require_geo, require_trials, run_trials
from placement import Placement
from topologies.errors import InputError

__all__ = ["Testbed", "deploy", "validate"]


class Testbed:
    """A running testbed, which `deploy` makes. Sites are named by label or id.

    Whatever is measured through it is also saved in `folder`.
    """

    __test__ = False  # pytest would take it for a test class by its name.

    def __init__(self, plan: Plan, remote: Remote, record: Record[Run]) -> None:
        self._session = Session(plan, remote, record)

    @property
    def folder(self) -> Path:
        return self._session.record.folder

    @property
    def result(self) -> dict[str, Any]:
        """What result.json holds so far."""
        self._session.look_at_apps()
        return as_plain(self._session.record.result)

    def latency(self, *, samples: int = commands.SAMPLES) -> list[Latency]:
        """Measure echo round trips between each switch and its present master.

        The result's `latency_rounds` keeps every call, with its time and the faults in force.
        """
        return list(self._session.do(commands.MeasureLatency(samples)).latency)

    def load(self, per_s: float, *, duration_s: float = LOAD_DURATION_S) -> LoadRound:
        """Have the hosts start this many new flows a second, in all, and measure the answers."""
        return self._session.do(commands.MeasureLoad(per_s, duration_s))

    def watch(self, duration_s: float | None = None) -> Watched:
        """Measure round trips and handovers for some seconds of orbit, as the satellites move.

        The result's `motion` keeps every call.
        """
        return self._session.do(commands.Watch(duration_s))

    def masters(self) -> dict[str, str | None]:
        """Each switch's master now, by id; None for a switch that has none."""
        masters = self._session.do(commands.AskRoles()).masters
        return {site: masters.get(site) for site in self._session.plan.sites}

    def inject(
        self, kind: str, target: str | Sequence[str] = BUSIEST, **settings: float
    ) -> FaultReport:
        """Inject a fault, wait until the testbed has done what it can, and leave it in place."""
        fault = make_fault(self._session.plan, kind, target, settings)
        return self._session.do(commands.Inject(fault))

    def heal(self, fault: FaultReport | None = None) -> float | None:
        """Heal the fault that `inject` reported, or all. Return the seconds that recovery took."""
        if fault is None:
            return self._session.do(commands.Heal())
        which = make_fault(self._session.plan, fault.kind, fault.sites, fault.settings)
        return self._session.do(commands.Heal(which))

    def play(self, scenario: str | Path) -> list[FaultReport]:
        """Run a scenario file, and report on each of its faults."""
        return self._session.do(commands.Play(load_scenario(scenario, self._session.plan)))

    def run(
        self, site: str, command: Sequence[str], *, host: bool = False, timeout_s: float = 60
    ) -> subprocess.CompletedProcess[str]:
        """Run a command at a site, beside its switch, or with `host` on the site's host."""
        if isinstance(command, str) or not command:
            raise InputError('give the command as a list of words, such as ["ping", "10.0.0.2"]')
        where, words = self._session.plan.resolve(site), tuple(map(str, command))
        return self._session.do(commands.RunAt(where, words, host, timeout_s))

    def host_address(self, site: str) -> str:
        return self._session.plan.sites[self._session.plan.resolve(site)].host_address


def deploy(
    placement: Placement, *, out: str | Path | None = None, **options: Any
) -> contextlib.AbstractContextManager[Testbed]:
    """Build a placement in Mininet for the length of a `with` block. Needs root.

    Nothing of it outlives the block, or this process. The arguments are the flags of `istn deploy`.
    `load_per_s` is the load that runs through faults; `Testbed.load` measures a steady one.
    A constellation starts to move as the block begins.
    """
    require_keywords("deploy", options, inspect.signature(deploy).parameters)
    require_machine()
    return _deployed(placement, checked_plan(placement, Options.from_keywords(options)), out)


show_options(deploy)


@contextlib.contextmanager
def _deployed(placement: Placement, plan: Plan, out: str | Path | None) -> Iterator[Testbed]:
    with running(plan, new_record(placement, plan, out)) as session:
        session.do(commands.StartSky())
        yield Testbed(session.plan, session.remote, session.record)


def validate(
    placement: Placement, *, trials: int | None = None, routing: str = "static", **options: Any
) -> Validation:
    """Draw failures from the model, apply them to the testbed, and see what still works.

    It is `istn validate`, and needs root. `options` are keywords of `deploy`.
    """
    require_trials(trials)
    require_geo(placement.problem)
    with deploy(placement, routing=routing, **options) as testbed:
        found = run_trials(testbed._session, trials)
    require_agreement(found)
    return found
