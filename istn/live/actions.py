"""What a browser or a script can ask of the testbed. All of it goes through the session."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from emulation import commands
from emulation.faults.catalogue import KINDS, make_fault, unit_of
from emulation.faults.effect import require_effect
from emulation.faults.fault import Fault
from emulation.plan.damage import Damage
from emulation.plan.plan import PlannedLink
from emulation.sandbox.remote import SandboxEnded
from istn.live import words
from istn.live.feed import Feed
from istn.report.drawing.shapes import printable
from istn.session import Session
from istn.words import fault_title
from topologies.errors import InputError, IstnError

T = TypeVar("T")

_MOST_AT_ONCE = 8
"""Each fault that is being measured has quick probes of its own."""
_CUT = ("link down", "link blackholed")


class NoSuchFault(InputError):
    pass


class Actions:
    """Use it in the server's thread."""

    def __init__(self, session: Session, feed: Feed) -> None:
        self._session, self.feed, self._plan = session, feed, session.plan
        self.stage: str | None = None
        """What the run is measuring by itself, and another fault would spoil."""
        self.ending: str | None = None
        self.injecting: dict[asyncio.Future[Any], Fault] = {}
        """Until their figures are known."""
        self._changed = asyncio.Event()
        self._one_injection, self._few_looks = asyncio.Lock(), asyncio.Semaphore(2)

    def wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    async def until(self, condition: Callable[[], object]) -> None:
        while not condition():
            if self.ending:
                raise SandboxEnded("the run has ended")
            await self._changed.wait()

    def _start(self, command: commands.Command[T]) -> asyncio.Future[T]:
        return asyncio.wrap_future(self._session.start(command).future)

    # Looking

    def state(self) -> dict[str, Any]:
        plan, situation = self._plan, self.feed.situation
        switches = [
            {"id": id_, "name": site.name, "label": site.label, "master": situation.master(id_)}
            for id_, site in plan.sites.items()
        ]
        links = [{"a": link.a, "b": link.b, "up": self._is_up(link)} for link in plan.links]
        return {"switches": switches, "links": links, "faults": self.faults()}

    def _is_up(self, link: PlannedLink) -> bool:
        situation, ends = self.feed.situation, (link.a, link.b)
        moves = self._plan.motion and link.number >= self._plan.sky.first_link
        is_off = moves and situation.state("orbit", ends) == "link off"
        return not is_off and situation.state("link", ends) not in _CUT

    def faults(self) -> list[dict[str, Any]]:
        return [self._described(number, fault) for number, fault in self.feed.faults.items()]

    def _described(self, number: int, fault: Fault) -> dict[str, Any]:
        title = printable(fault_title(fault.kind, fault.sites, self._plan.names))
        return {"number": number, "kind": fault.kind, "sites": fault.sites, "title": title}

    async def _look(self, command: commands.Command[T]) -> T:
        async with self._few_looks:  # A class that clicks at once must not load the machine.
            future = self._start(command)
            future.add_done_callback(self._looked)
            await self.until(future.done)
            return future.result()

    def _looked(self, future: asyncio.Future[Any]) -> None:
        future.exception()  # Or asyncio would log one that came after the end.
        self.wake()

    async def site(self, name: str) -> dict[str, Any]:
        plan = self._plan
        site = plan.resolve(name)
        found = await self._look(commands.InspectSite(site))
        address = plan.sites[site].host_address
        return found._asdict() | {"host_address": address, "offers": list(self._offers([site]))}

    async def link(self, a: str, b: str) -> dict[str, Any]:
        ends = make_fault(self._plan, "link-down", [a, b], {}).sites  # It says if there is none.
        [link] = self._plan.links_on(ends)
        found = await self._look(commands.InspectLink(link.number))
        return found._asdict() | {"offers": list(self._offers(ends))}

    def _offers(self, sites: Sequence[str]) -> Iterator[dict[str, Any]]:
        """The faults that fit. Two sites are a link, which a partition is not."""
        for name, kind in KINDS.items():
            with contextlib.suppress(InputError):
                kind.check(self._plan, sites)
                if name != "partition" or len(sites) == 1:
                    settings = [[s, v, unit_of(name, s)] for s, v in kind.settings.items()]
                    yield {"kind": name, "settings": settings, "not": self._why_not(name, sites)}

    def _why_not(self, kind: str, sites: Sequence[str]) -> str | None:
        try:
            self._require_effect(make_fault(self._plan, kind, sites, {}))
        except InputError as error:
            return printable(str(error))
        return None

    async def ping(self, source: str, target: str) -> dict[str, Any]:
        plan = self._plan
        ping = commands.Ping(plan.resolve(source), plan.resolve(target))
        found = await self._look(ping)
        ways = {"there": found.there, "back": found.back}
        return {"words": words.of_ping(found, plan), "sent": found.sent, "rtt_ms": found.rtt_ms} | {
            name: {
                "sites": way.sites,
                "ending": way.ending,
                "words": words.of_way(way, plan, self._damage),
            }
            for name, way in ways.items()
        }

    # Breaking and healing

    @property
    def _damage(self) -> Damage:
        return sum((each.damage for each in self.feed.faults.values()), Damage())

    def _require_effect(self, fault: Fault) -> None:
        require_effect(self._plan, self._damage, fault)

    async def inject(self, fault: Fault) -> dict[str, Any]:
        """Return once it is in place. Its figures follow as news."""
        async with self._one_injection:
            self._require_effect(fault)
            if len(self.injecting) >= _MOST_AT_ONCE:
                raise InputError(f"{_MOST_AT_ONCE} faults are being measured; wait for one to end")
            before = set(self.feed.faults)
            future = self._start(commands.Inject(fault))
            self.injecting[future] = fault
            future.add_done_callback(self._ended)
            self.wake()
            number = await self._number(fault, before, future)
        return self._described(number, fault)

    async def _number(self, fault: Fault, before: set[int], future: asyncio.Future[Any]) -> int:
        def new() -> list[int]:
            return [n for n, each in self.feed.faults.items() if n not in before and each == fault]

        await self.until(lambda: new() or future.done())
        if not new():
            future.result()
            raise NoSuchFault("the fault was injected, but healed at once")
        return new()[0]

    async def heal(self, number: int) -> None:
        """Return once it is gone. The network recovers after that."""
        if number not in self.feed.faults:
            numbers = ", ".join(map(str, self.feed.faults)) or "none"
            raise NoSuchFault(f"no fault {number} is in place; those in place are: {numbers}")
        future = self._start(commands.Heal(number=number))
        future.add_done_callback(self._ended)
        # Its answer can overtake its news, so only a failure ends the wait early.
        await self.until(
            lambda: number not in self.feed.faults or (future.done() and future.exception())
        )
        if future.done():
            future.result()

    def _ended(self, future: asyncio.Future[Any]) -> None:
        self.injecting.pop(future, None)
        error = future.exception()
        if isinstance(error, IstnError) and not self.ending:
            self.feed.say("error", printable(f"Error: {error}"))
        self.wake()

    def status(self) -> dict[str, Any]:
        """What every message to a browser repeats."""
        names = self._plan.names
        titles = (fault_title(f.kind, f.sites, names) for f in self.injecting.values())
        measuring = list(map(printable, titles))
        stage = self.stage and printable(self.stage)
        return {"faults": self.faults(), "stage": stage, "measuring": measuring, "end": self.ending}
