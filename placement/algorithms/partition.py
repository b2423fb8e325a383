"""Algorithm 1 of the paper: partition-based k-means, on shortest-path delay.

SAPKM partitions nearly the same nodes at every step: all but the gateways of the moment. So the
sub-domains around a set of centres are worked out once, on all the nodes, and each keeps the summed
delay from its members to every candidate. Leaving a gateway out is then one subtraction. Delays are
whole numbers, so the outcome is exactly that of starting afresh.

Sets of nodes are bit masks, which intersect and hash faster than anything else that Python has.
"""

from __future__ import annotations

import numpy as np

from placement.model.ground import Model, Sites

_CACHED_NUMBERS = 4_000_000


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


class _Domain(dict[int, int]):
    """A sub-domain: a map, filled on demand, from the members left out to the centroid."""

    __slots__ = ("_sums", "_without", "members")

    def __init__(self, members: int, sums: np.ndarray, without: _Without) -> None:
        self.members, self._sums, self._without = members, sums, without

    def __missing__(self, absent: int) -> int:
        sums = self._sums - self._without[absent] if absent else self._sums
        centroid = self[absent] = int(sums.argmin())
        return centroid


class _Domains(dict[int, _Domain]):
    """The sub-domain of each set of members, made on demand."""

    def __init__(self, delay_ns: np.ndarray, free: np.ndarray, without: _Without) -> None:
        self._delay_ns, self._free, self._without = delay_ns, free, without

    def __missing__(self, members: int) -> _Domain:
        n = len(self._free)
        packed = np.frombuffer(members.to_bytes(n // 8 + 1, "little"), np.uint8)
        inside = np.unpackbits(packed, count=n, bitorder="little").view(bool)
        # A product is the quicker call; on a large network, reading the members' rows alone wins.
        sums = inside.dot(self._delay_ns) if n < 100 else self._delay_ns[inside].sum(axis=0)
        sums[~(inside & self._free)] = np.inf
        domain = self[members] = _Domain(members, sums, self._without)
        return domain


class _Nearer(dict[tuple[int, int], int]):
    """For two centres, the nodes that go to the first: it wins ties, but not the second itself."""

    def __init__(self, delay_ns: np.ndarray) -> None:
        self._delay_ns = delay_ns

    def __missing__(self, centres: tuple[int, int]) -> int:
        first, second = centres
        packed = np.packbits(self._delay_ns[first] <= self._delay_ns[second], bitorder="little")
        nodes = self[centres] = int.from_bytes(packed.tobytes(), "little") & ~(1 << second)
        return nodes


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
        self._closed = np.where(free, 0.0, np.inf)
        self._without = _Without(delay_ns, absent_weight)
        self._domains = _Domains(delay_ns, free, self._without)
        self._nearer = _Nearer(delay_ns)
        self._around: dict[tuple[int, ...], list[_Domain]] = {}
        self._farthest: dict[tuple[int, ...], list[int]] = {}
        self._whole = self._domains[(1 << len(free)) - 1]

    def centroids(self, without: Sites = ()) -> tuple[int, ...]:
        """Algorithm 1 on all the nodes but those in `without`."""
        fixed, around, count = self._fixed, self._around, self._count
        if not count:
            return ()
        if (len(self._domains) + len(self._without)) * len(self._closed) > _CACHED_NUMBERS:
            for cache in (self._domains, around, self._without, self._nearer):
                cache.clear()
        absent = 0
        for node in without:
            absent |= 1 << node
        # Steps 1 and 2: whichever node is drawn, one sub-domain has the centroid of all.
        centres = fixed or (self._whole[absent],)
        while len(centres) < count:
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
        nearness = self._closed - np.minimum.reduce(self._delay_ns.take(centres, 0))
        nearness.put(centres, np.inf)
        ranked = self._farthest[centres] = nearness.argsort(kind="stable")[: spare + 1].tolist()
        return ranked

    def _split(self, centres: tuple[int, ...]) -> list[_Domain]:
        """The sub-domains of the centres that may move. Each centre takes from those before it."""
        cells: list[int] = []
        for centre in centres:
            own = self._whole.members
            for slot, cell in enumerate(cells):
                theirs = self._nearer[centres[slot], centre]
                cells[slot], own = cell & theirs, own & ~theirs
            cells.append(own)
        domains = self._around[centres] = [self._domains[c] for c in cells[len(self._fixed) :]]
        return domains


def gateway_partition(model: Model) -> Partition:
    return Partition(model.delay_ns, model.k, model.fixed_gateways, model.free_for_gateway)


def controller_partition(model: Model) -> Partition:
    return Partition(model.delay_ns, model.m, model.fixed_controllers, model.free_for_controller)
