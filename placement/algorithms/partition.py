"""Algorithm 1 of the paper: partition-based k-means, on shortest-path delay.

SAPKM partitions nearly the same nodes at every step: all but the gateways of the moment. So the
sub-domains around a set of centres are worked out once, on all the nodes, and each keeps the summed
delay from its members to every candidate. Leaving a gateway out is then one subtraction. Delays are
whole numbers, so the outcome is exactly that of starting afresh.
"""

from __future__ import annotations

import numpy as np

from placement.model import Model, Sites

__all__: list[str] = []

_CACHED_NUMBERS = 4_000_000


class _Domain(dict[int, int]):
    """A sub-domain: a map, filled on demand, from the members left out to the centroid.

    Sets of nodes are bit masks, which intersect and hash faster than anything else Python has.
    """

    __slots__ = ("_sums", "_without", "members")

    def __init__(self, members: int, sums: np.ndarray, without: _Without) -> None:
        self.members, self._sums, self._without = members, sums, without

    def __missing__(self, absent: int) -> int:
        sums = self._sums - self._without[absent] if absent else self._sums
        centroid = self[absent] = int(sums.argmin())
        return centroid


class _Without(dict[int, np.ndarray]):
    """What to subtract from the summed delays to drop a set of nodes, as members and candidates."""

    def __init__(self, delay_ns: np.ndarray, absent_weight: np.ndarray | None) -> None:
        self._delay_ns, self._absent_weight = delay_ns, absent_weight

    def __missing__(self, absent: int) -> np.ndarray:
        node = absent.bit_length() - 1
        others = absent ^ (1 << node)
        if others:
            row = self[others] + self[1 << node]
        else:
            row = self._delay_ns[node].copy()
            if self._absent_weight is not None:
                row = np.rint(row * (1 - self._absent_weight[node]))
            row[node] = -np.inf
        self[absent] = row
        return row


class Partition:
    """Splits the network into `count` sub-domains whose centroids are `fixed` or `free` sites.

    A node that is left out is never a centroid. It counts as a member `absent_weight` times, by
    default not at all.
    """

    def __init__(
        self,
        delay_ns: np.ndarray,
        count: int,
        fixed: Sites,
        free: np.ndarray,
        *,
        absent_weight: np.ndarray | None = None,
    ) -> None:
        self._delay_ns, self._count, self._fixed = delay_ns, count, tuple(fixed)
        self._free = free
        self._without = _Without(delay_ns, absent_weight)
        self._domains: dict[int, _Domain] = {}
        self._around: dict[tuple[int, ...], list[_Domain]] = {}
        self._farthest: dict[tuple[int, ...], list[int]] = {}
        self._whole = self._domain(np.ones(len(delay_ns), dtype=bool))

    def centroids(self, without: Sites = ()) -> tuple[int, ...]:
        """Algorithm 1 on all the nodes but those in `without`."""
        self._limit_memory()
        absent = 0
        for node in without:
            absent |= 1 << node
        fixed, around = self._fixed, self._around
        if len(fixed) == self._count:
            return fixed
        # Steps 1 and 2: whichever node is drawn, one sub-domain has the centroid of all.
        centres = fixed or (self._whole[absent],)
        while len(centres) < self._count:
            for node in self._farthest.get(centres) or self._rank(centres, len(without)):
                if not absent >> node & 1:
                    break
            else:
                del self._farthest[centres]  # It was ranked for fewer absent nodes.
                continue
            moved, centres = (*centres, node), ()  # Steps 4 and 5.
            while moved != centres:  # Step 6, until no centroid moves.
                centres, moved = moved, fixed
                for domain in around.get(centres) or self._split(centres):
                    moved += (domain[domain.members & absent],)
        return centres

    def _rank(self, centres: tuple[int, ...], spare: int) -> list[int]:
        """The candidates farthest from their centres, enough that one is not absent."""
        reach = np.where(self._free, -np.minimum.reduce(self._delay_ns.take(centres, 0)), np.inf)
        reach.put(centres, np.inf)
        ranked = self._farthest[centres] = reach.argsort(kind="stable")[: spare + 1].tolist()
        return ranked

    def _split(self, centres: tuple[int, ...]) -> list[_Domain]:
        """The sub-domains of the centres that may move."""
        slots = np.arange(len(centres))
        owner = self._delay_ns.take(centres, 0).argmin(axis=0)
        owner.put(centres, slots)  # Of two centres at one spot, each keeps itself.
        domains = [self._domain(row) for row in owner == slots[len(self._fixed) :, None]]
        self._around[centres] = domains
        return domains

    def _domain(self, inside: np.ndarray) -> _Domain:
        members = int.from_bytes(np.packbits(inside, bitorder="little").tobytes(), "little")
        domain = self._domains.get(members)
        if domain is None:
            sums = np.add.reduce(self._delay_ns.compress(inside, 0))
            sums = np.where(inside & self._free, sums, np.inf)
            domain = self._domains[members] = _Domain(members, sums, self._without)
        return domain

    def _limit_memory(self) -> None:
        if (len(self._domains) + len(self._without)) * len(self._delay_ns) > _CACHED_NUMBERS:
            for cache in (self._domains, self._around, self._without):
                cache.clear()


def gateway_partition(model: Model) -> Partition:
    return Partition(model.delay_ns, model.k, model.fixed_gateways, model.free_for_gateway)


def controller_partition(model: Model) -> Partition:
    return Partition(model.delay_ns, model.m, model.fixed_controllers, model.free_for_controller)
