"""Invented fleets that are as untidy as real ones, and whose shells and planes are known."""

import math
import random
from datetime import datetime, timedelta

from topologies.orbits.elements import DAY_S, Elements
from topologies.orbits.geometry import EQUATOR_KM, period_s

NOW = datetime(2026, 6, 1)


class Maker:
    """`shells` holds, for each shell made, its planes as sets of catalogue numbers.

    `either` holds the satellites that pass so close to a plane that they may count as in it.
    """

    def __init__(self, seed, days_old=2.0):
        self.random, self.days_old = random.Random(seed), days_old
        self.records, self.shells, self.either = [], [], set()

    def satellite(self, km, tilt, node, phase):
        """One that is at `node` and `phase` now, with elements from up to `days_old` before."""
        number, rate = len(self.records) + 1, DAY_S / period_s(EQUATOR_KM + km)
        days = self.random.uniform(0, self.days_old) if self.records else 0
        drift = Elements(number, "", NOW.isoformat(), rate, 1e-4, tilt, 0, 0, 0, 0).record()
        back = math.degrees(days * 1440)
        self.records.append(
            {
                "OBJECT_NAME": f"TEST-{number}",
                "NORAD_CAT_ID": number,
                "EPOCH": (NOW - timedelta(days=days)).isoformat(),
                "MEAN_MOTION": rate,
                "ECCENTRICITY": 1e-4,
                "INCLINATION": tilt,
                "RA_OF_ASC_NODE": (node - back * drift.nodedot) % 360,
                "ARG_OF_PERICENTER": 0,
                "MEAN_ANOMALY": (phase - back * (drift.mdot + drift.argpdot)) % 360,
                "BSTAR": 0,
            }
        )
        return number

    def shell(self, heights, tilt, nodes, sizes, *, km=0.1, node=0.05, lean=0.005, slot=0.03):
        """The keywords are standard deviations: of height, node, inclination and slot."""
        gauss, planes = self.random.gauss, []
        tilts = tilt if isinstance(tilt, list) else [tilt] * len(nodes)
        for height, each, centre, size in zip(heights, tilts, nodes, sizes, strict=True):
            first = self.random.random()
            planes.append(
                frozenset(
                    self.satellite(
                        height + self.bounded(km),
                        abs(each + self.bounded(lean)),
                        centre + self.bounded(node),
                        360 * (first + gauss(s, slot) / size),
                    )
                    for s in range(size)
                )
            )
        self.shells.append(set(planes))

    def bounded(self, deviation):
        return deviation * max(-2.5, min(2.5, self.random.gauss(0, 1)))

    def strays(self, count, low_km, high_km, tilt, nodes=None, *, either=False):
        """Satellites that rise, fall or wait: anywhere, or in the planes at `nodes`."""
        uniform = self.random.uniform
        for _ in range(count):
            node = self.random.choice(nodes) if nodes else uniform(0, 360)
            number = self.satellite(uniform(low_km, high_km), tilt, node, uniform(0, 360))
            self.either |= {number} if either else set()

    def nodes(self, count, spacing):
        first = self.random.uniform(0, 360)
        return [first + spacing * plane for plane in range(count)]

    def sizes(self, count, least, most):
        return [self.random.randint(least, most) for _ in range(count)]


def staggered(make):
    """As OneWeb: each plane at its own height, in any order, with spares and a rising batch."""
    pick = make.random.choice
    count, step, size = pick([6, 8, 12, 12, 18]), pick([2, 4, 4, 8]), pick([6, 12, 30, 52])
    heights = [1178 + step * plane for plane in range(count)]
    if pick([True, False]):
        make.random.shuffle(heights)
    nodes = make.nodes(count, 183 / count)
    tilts = [87.92 - 0.001 * (height - 1178) for height in heights]
    make.shell(heights, tilts, nodes, make.sizes(count, size, size + 4), km=pick([0.02, 0.3, 1]))
    make.strays(size // 3, 1100, 1160, 87.9, nodes)
    make.strays(size // 2, 600, 1100, 87.7)
    make.strays(size // 2, 599, 601, 87.4, [nodes[2] + 7])
    make.strays(1, heights[0], heights[0], 87.9, [nodes[-1] + 183 / count])


def close_shells(make):
    """As Starlink: two shells 7 km apart, two more, and satellites that pass through them all."""
    pick = make.random.choice
    count, size = pick([(24, 6), (36, 10), (72, 5), (72, 18)])
    untidy = {"km": pick([0.05, 0.3, 0.8]), "node": pick([0.02, 0.1, 0.3])}
    for height, tilt, least in ((547, 53.05, size + 3), (540, pick([53.05, 53.2, 53.2]), size - 1)):
        nodes = make.nodes(count, 360 / count)
        for _ in range(pick([0, 1, 2])):
            nodes.pop(make.random.randrange(len(nodes)))
        sizes = make.sizes(len(nodes), least, least + 3)
        make.shell([height] * len(nodes), tilt, nodes, sizes, **untidy)
    make.shell([547] * 12, 43, make.nodes(12, 30), make.sizes(12, 4, 6), **untidy)
    make.shell([563] * 4, 97.6, make.nodes(4, 12), make.sizes(4, 6, 8), **untidy)
    make.strays(count * size // 6, 300, 525, 53.1)
    make.strays(count * size // 20, 525, 560, 53.05, either=True)


def navigation(make):
    """As GPS: wide planes, uneven slots, and inclinations that the Sun and the Moon have spread."""
    tilts = [make.random.uniform(54, 56.5) for _ in range(6)]
    untidy = {"km": make.random.choice([1, 5]), "node": 3, "lean": 0.6, "slot": 0.3}
    make.shell([20_182] * 6, tilts, make.nodes(6, 60), make.sizes(6, 4, 7), **untidy)
    make.strays(3, 20_700, 21_700, 55)


def three_planes(make):
    """As Galileo: each plane has an inclination of its own, and one pair never arrived."""
    tilts = [make.random.uniform(54.5, 57.3) for _ in range(3)]
    sizes = make.sizes(3, 8, 11)
    make.shell([23_222] * 3, tilts, make.nodes(3, 120), sizes, node=0.4, lean=0.2, slot=0.3)
    make.strays(2, 21_600, 21_601, 49, [277])


def star(make):
    """As Iridium: spares wait below their planes."""
    nodes = make.nodes(6, 31.6)
    make.shell([778] * 6, 86.4, nodes, [11] * 6, km=make.random.choice([0.02, 1]), node=0.1)
    for count, height in ((1, 763), (6, 748), (5, 640)):
        make.strays(count, height, height + 1, 86.45, nodes)


def thin_planes(make):
    """As Globalstar: few satellites in wide planes, and old ones above them."""
    make.shell([1414] * 8, 52, make.nodes(8, 45), make.sizes(8, 2, 5), node=2)
    make.strays(make.random.choice([4, 30]), 1500, 2100, 52)


def rings(make):
    """As SES: geostationary satellites and O3b's, whose nodes are noise."""
    for height, size in ((35_786, make.random.randint(25, 60)), (8066, 20)):
        make.shell([height], 0.05, [0], [size], km=1, node=150, lean=0.03)
    make.strays(2, 36_100, 36_200, 3)


KINDS = (staggered, close_shells, navigation, three_planes, star, thin_planes, rings)
