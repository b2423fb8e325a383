"""Restarts users' apps on the running network, between two marks of the trace."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator

from emulation.commands import Reloaded
from emulation.measure.observer import Observer
from emulation.measure.waiting import all_answer
from emulation.network.changes import Conditions
from emulation.network.daemons.ovs import OpenVSwitch
from emulation.network.services import Services
from emulation.sandbox.processes import in_parallel, sleep_until
from emulation.trace import marks
from ryu_apps import clock
from ryu_apps.config import LOAD_FLOW_EVERY_S
from topologies.errors import InputError


class Turns:
    """Acts may overlap, but not with a reload, whose silence would be in their figures."""

    def __init__(self) -> None:
        self._gate = threading.Lock()
        self._acting: set[int] = set()

    @contextlib.contextmanager
    def taken(self, *, alone: bool) -> Iterator[None]:
        with self._gate:
            if alone:
                if self._acting:
                    raise InputError("something is being measured; reload when that has ended")
                yield
                return
            self._acting.add(threading.get_ident())
        try:
            yield
        finally:
            self._acting.discard(threading.get_ident())


def reload(
    observer: Observer, services: Services, now: Conditions, *, keep_flows: bool
) -> Reloaded:
    plan, damage = now.plan, now.damage
    if not plan.options.apps:
        raise InputError("there is no app to reload; deploy one with --app FILE")
    if damage.silent_controllers.issuperset(plan.controllers):
        raise InputError("faults have stopped every controller; `heal` one, and then `reload`")
    try:
        services.controllers.check_apps()
    except InputError as error:
        raise InputError(f"{error}\nNothing was restarted. Mend it, and `reload` again.") from None
    began = observer.recorder.time()
    observer.recorder.mark(marks.ReloadBegun(began, keep_flows))
    try:
        _restart(services, now, keep_flows=keep_flows)
        is_back = _wait_for_masters(observer, services, now)
        after_s = round(observer.recorder.time() - began, 3) if is_back else None
        # The app's first entries are still on their way, and so is the one that a load needs.
        on_the_way_s = max(observer.probes.state().rtts_s.values(), default=0)
        observer.wait(lambda: False, on_the_way_s + LOAD_FLOW_EVERY_S * plan.options.has_load)
    finally:
        # Even after Ctrl-C, each switch's first missing answer must fall between the marks.
        slowest_s = max(observer.probes.pace.echoes_s.values())
        sleep_until(observer.recorder.moment(began) + 2 * slowest_s)
        observer.mark(marks.ReloadEnded)
    masters = now.prediction.masters()
    return Reloaded(after_s, tuple(site for site in plan.sites if site not in masters))


def _restart(services: Services, now: Conditions, *, keep_flows: bool) -> None:
    """A crashed controller loads the new app when it is healed. A frozen one is frozen anew.

    The orbits may not wait for `changing`, so nothing slow is done under it.
    """
    controllers, damage = services.controllers, now.damage
    sites = [site for site in now.plan.controllers if site not in damage.crashed]
    with services.changing:
        for site in sites:
            controllers.kill(site)
    try:
        if not keep_flows:
            on = (each for s, each in services.switches.items() if s not in damage.switches_off)
            in_parallel(OpenVSwitch.empty_tables, on)
    finally:
        for site in sites:
            controllers.start(site)
    try:
        controllers.wait_listening()
    finally:
        controllers.freeze(damage.frozen)


def _wait_for_masters(observer: Observer, services: Services, now: Conditions) -> bool:
    """And for the standbys, or a fault that follows at once would find none."""
    history, controllers = observer.history, services.controllers
    since, deadline = observer.recorder.time(), clock.now() + now.plan.timers.patience_s

    def is_back() -> bool:
        state, held = observer.probes.state(), controllers.roles()
        awake = [c for c in now.plan.controllers if c not in now.damage.silent_controllers]
        for switch, master in state.masters.items():
            for controller in set(awake).intersection(now.plan.sites[switch].ranking):
                wanted = "master" if controller == master else "slave"
                reaches = state.model.control_path(controller, switch)
                if reaches and held.get(controller, {}).get(switch) != wanted:
                    return False
        return observer.wait(lambda: all_answer(history, state, since), 0)

    while not is_back():
        if clock.now() > deadline:
            return False
        observer.wait(lambda: False, 0.1)
    return True
