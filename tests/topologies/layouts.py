"""Random networks, written in each layout of plain text that people use."""

import itertools
from typing import NamedTuple

TOWNS = ["Oslo", "Bergen", "Bodø", "Lima", "Perth", "Kyiv", "Nuuk", "Apia", "Suva"]
NAMINGS = [
    "012345678",
    "123456789",
    "ABCDEFGHI",
    TOWNS,
    [f"s{n}" for n in range(1, 10)],
    ["701", "1239", "3356", "174", "2914", "6453", "209", "7018", "3257"],
    [f"10.0.0.{n}" for n in range(1, 10)],
]
UNNAMED = "012345678"


class Case(NamedTuple):
    """`delays` is by pair of names. None stands for the delay of `--link-delay`."""

    text: str
    delays: dict
    nodes: set


class Writer:
    """One random connected network, and one person's way of typing it."""

    def __init__(self, chance):
        self.chance, self.size = chance, chance.choice([2, 3, 3, 3, 4, 4, 5, 7, 9])
        self.names = chance.choice(NAMINGS)[: self.size]
        order = chance.sample(range(self.size), self.size)
        pairs = [(order[chance.randrange(n)], order[n]) for n in range(1, self.size)]
        for _ in range(chance.choice([0, 1, self.size, 3 * self.size])):
            a, b = chance.sample(order, 2)
            pairs += [(a, b)] * ((a, b) not in pairs and (b, a) not in pairs)
        pairs = sorted(map(tuple, map(sorted, pairs))) if chance.random() < 0.5 else pairs
        top, digits = chance.choice([(4, None), (9, None), (400, None), (60, 1), (60, 2)])
        self.ms = {pair: round(chance.uniform(1, top), digits) for pair in pairs}
        self.between = chance.choice([" ", "   ", "\t", ",", ", ", ";"])

    def lines(self, rows):
        return "".join(self.between.join(map(str, row)) + "\n" for row in rows)

    def case(self, text, names=None, *, delays=True):
        names = names or self.names
        by_name = {frozenset(names[n] for n in pair): ms for pair, ms in self.ms.items()}
        return Case(text, by_name if delays else dict.fromkeys(by_name), set(names[: self.size]))

    def links(self, *, delays=True):
        return [[self.names[a], self.names[b], *[ms] * delays] for (a, b), ms in self.ms.items()]

    def square(self, diagonal=lambda: 0, none=None):
        none = self.chance.choice([0, "inf", -1]) if none is None else none
        return [
            [
                diagonal() if a == b else self.ms.get((a, b), self.ms.get((b, a), none))
                for b in range(self.size)
            ]
            for a in range(self.size)
        ]

    def beside(self, rows):
        return [[name, *row] for name, row in zip(self.names, rows, strict=True)]

    def counts(self):
        return (
            self.chance.choice([" ", self.between, "\n"]).join(map(str, (self.size, len(self.ms))))
            + "\n"
        )

    def nodes(self):
        top, digits = self.chance.choice([(9, None), (1000, None), (80, 2)])
        return self.beside(
            [round(self.chance.uniform(0, top), digits) for _ in "xy"] for _ in self.names
        )

    def speeds(self):
        return [self.chance.choice([100, 1000, 10000]) for _ in self.ms]

    def small(self):
        return self.chance.choice([0.1, 0.2, 0.35])


def edge_list(w):
    return w.case(w.lines(w.links()))


def both_ways(w):
    rows = w.links() + [[b, a, ms] for a, b, ms in w.links()]
    return w.case(
        w.chance.choice(["", w.counts()]) + w.lines(w.chance.choice([rows, sorted(rows)]))
    )


def counted_list(w):
    return w.case(w.counts() + w.lines(w.links()))


def list_with_a_header(w):
    header = w.chance.choice([["source", "target", "delay"], ["u", "v", "weight"]])
    return w.case(w.lines([header, *w.links()]))


def pairs(w):
    return w.case(w.lines(w.links(delays=False)), delays=False)


def counted_pairs(w):
    return w.case(w.counts() + w.lines(w.links(delays=False)), delays=False)


def mixed_separators(w):
    first, second = w.chance.sample([" ", "\t", ",", ";"], 2)
    return w.case("".join(f"{a}{first}{b}{second}{ms}\n" for a, b, ms in w.links()))


def _space_then_tabs(w):
    rows = zip(w.links(), w.speeds(), strict=True)
    return "".join(f"{a} {b}\t{speed}\t{ms}\n" for (a, b, ms), speed in rows)


def bandwidth_then_delay(w):
    return w.case(_space_then_tabs(w))


def header_over_space_then_tabs(w):
    between = w.chance.choice(" \t")
    return w.case(f"source{between}target\tbw\tdelay\n{_space_then_tabs(w)}")


def numbered_rows(w):
    return w.case(w.lines([n, *row] for n, row in enumerate(w.links())))


def tuples(w):
    rows = [tuple(int(c) if str(c).isdigit() else c for c in row) for row in w.links()]
    return w.case(w.chance.choice([f"edges = {rows}\n", f"{rows}", "\n".join(map(str, rows))]))


def neighbours(w):
    once, colon = w.chance.random() < 0.5, w.chance.choice(["", ":"])
    text = ""
    for a, name in enumerate(w.names):
        others = [b for b in range(w.size) if (a, b) in w.ms or (b, a) in w.ms]
        text += " ".join([name + colon, *(w.names[b] for b in others if b > a or not once)]) + "\n"
    return w.case(text, delays=False)


def matrix(w):
    return w.case(w.chance.choice(["", f"{w.size}\n"]) + w.lines(w.square()), UNNAMED)


def adjacency_matrix(w):
    rows = [[int(cell > 0) for cell in row] for row in w.square(none=0)]
    return w.case(w.lines(rows), UNNAMED, delays=False)


def measured_matrix(w):
    return w.case(w.lines(w.square(w.small)), UNNAMED)


def named_matrix(w):
    corner = w.chance.choice(["ms", "node", "from/to"])
    rows = w.beside(w.square(w.chance.choice([w.small, int])))
    return w.case(w.lines([[corner, *w.names], *rows]))


def matrix_with_named_rows(w):
    return w.case(w.lines(w.beside(w.square(w.chance.choice([w.small, int])))))


def matrix_with_a_number_for_infinity(w):
    w.ms = {pair: min(ms, 99) for pair, ms in w.ms.items()}
    return w.case(w.lines(w.square(none=w.chance.choice([999, 9999, 10000]))), UNNAMED)


def triangle(w):
    rows, lower = w.square(), w.chance.random() < 0.5
    return w.case(w.lines(r[: n + 1] if lower else r[n:] for n, r in enumerate(rows)), UNNAMED)


def triangle_with_no_diagonal(w):
    """Full, since one whose rows end in `no link` is the same text as a smaller triangle."""
    w.ms = dict.fromkeys(itertools.combinations(range(w.size), 2), 3) | {
        tuple(sorted(pair)): ms for pair, ms in w.ms.items()
    }
    rows, lower = w.square(), w.chance.random() < 0.5
    cut = (row[:n] if lower else row[n + 1 :] for n, row in enumerate(rows))
    return w.case(w.lines(filter(None, cut)), UNNAMED)


def matlab(w):
    end = w.chance.choice([";\n", "\n", "; ", " ; ...\n", "; % a row\n"])
    rows = end.join(w.chance.choice([" ", ", "]).join(map(str, r)) for r in w.square(none="Inf"))
    return w.case(f"% delays\nn = {w.size};\nD = [{rows}];\n", UNNAMED)


def inet(w):
    return w.case(w.counts() + w.lines(w.nodes() + w.links()))


def each_part_counted(w):
    nodes = w.chance.choice([w.nodes(), [[name] for name in w.names]])
    return w.case(w.lines([[w.size], *nodes, [len(w.ms)], *w.links()]))


def nodes_then_links(w):
    return w.case(w.lines(w.nodes() + w.links()))


def sections(w):
    above_nodes, above_links = w.chance.choice(
        [
            ("nodes", "links"),
            ("# Nodes", "# Edges"),
            (f"Nodes: ({w.size})", f"Edges: ({len(w.ms)}):"),
            (f"*Vertices {w.size}", "*Edges"),
        ]
    )
    return w.case(f"{above_nodes}\n{w.lines(w.nodes())}\n{above_links}\n{w.lines(w.links())}")


def ndnsim(w):
    nodes = [[name, "NA", y, x] for name, y, x in w.nodes()]
    links = [[a, b, "10Mbps", 1, f"{ms}ms", 20] for a, b, ms in w.links()]
    w.between = w.chance.choice([" ", "\t", " \t"])
    return w.case(f"router\n\n{w.lines(nodes)}\nlink\n\n{w.lines(links)}")


def stations(w):
    """No links at all."""
    hypatia = w.chance.random() < 0.5
    rows = [
        [*[n] * hypatia, name, *(round(w.chance.uniform(-top, top), 3) for top in (80, 180))]
        + [0] * hypatia
        for n, name in zip(itertools.count(), TOWNS[: w.size])
    ]
    return Case(w.lines(rows), {}, {str(row[0]) for row in rows})
