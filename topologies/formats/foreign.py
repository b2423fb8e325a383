"""Formats that are not read. Each is named for what it is, with a way to go on."""

from __future__ import annotations

import re

from topologies.errors import InputError

_LIST = "write its links as a table, with the columns source, target and delay_ms"
_ORBITS = "give it with --constellation, and the ground network with --topo"
_MAP = "convert it to GeoJSON, for example with QGIS or ogr2ogr"

_TEXT = (
    (r"^1 [ \dA-Z]{4}\d[UCS] .{50,}\n2 ", "a list of satellites' orbits (TLE)", _ORBITS),
    (r"\bMEAN_MOTION\b", "a list of satellites' orbits (OMM)", _ORBITS),
    (
        r'^[ \t]*(strict\s+)?(di)?graph\s*("[^"\n]*"|\w+)?\s*\{',
        "a Graphviz drawing (DOT)",
        f"save it as GraphML with NetworkX, or {_LIST}",
    ),
    (r"^[ \t]*set\s+\w+\s+\[(new Simulator|\$ns node)", "an ns-2 script", _LIST),
    (r"^[ \t]*connections[ \w]*:$(?s:.*)-->", "OMNeT++'s NED", _LIST),
    (r"^-?\d+ @\S+ .*->", "a Rocketfuel map (.cch)", "give its latencies.intra instead"),
    (r"^GRAPH \(#nodes #edges", "a GT-ITM graph", _LIST),
    (r"^\* GraphBase graph", "a GT-ITM graph", _LIST),
    (r"^p (sp|edge|max|min|col) \d+ \d+", "a DIMACS graph", _LIST),
    (r"^(NODE_COORD|EDGE_WEIGHT)_SECTION", "a TSPLIB problem", _LIST),
    (r"\A(#.*\n)*(\d+\|\d+\|0.*\n)*\d+\|\d+\|-1\b", "CAIDA's list of AS relationships", _LIST),
    (r"^\w+ ?= ?\{", "a program's cell array or dictionary", "save its rows as CSV"),
    (r"\A%%MatrixMarket matrix array", "a dense Matrix Market file", _LIST),
    (r"^nodedef>", "a GUESS graph (GDF)", "export it from Gephi as GraphML"),
    (r"^[ \t]*#include\s*[<\"]", "a C or C++ program", _LIST),
    (r"^(import \w[\w., ]*|from [\w.]+ import .+|def \w+\(.*:)$", "a Python program", _LIST),
    (
        r"^[ \t]*(- )?(\{ ?)?(at|kind): .*\b(at|kind|target): ",
        "a scenario",
        "give it with --scenario",
    ),
    (r"^[\w-]+:[ \t]*\n([ \t]*#.*\n)*([ \t]+[\w-]+:\s|[ \t]*- )", "YAML", _LIST),
    (r"\A([#;].*\n|\n)*\[+[\w .-]+\]+[ \t]*\n\s*[\w.*-]+ ?=", "a file of settings (INI)", _LIST),
)
_XML = {
    "gexf": ("Gephi's GEXF", "export the network as GraphML"),
    "kml": ("a Google Earth map (KML)", _MAP),
    "gpx": ("a GPS track (GPX)", _MAP),
    "osm": ("an OpenStreetMap extract", _MAP),
    "mxfile": ("a draw.io drawing", _LIST),
    "svg": ("a picture (SVG)", _LIST),
    "html": ("a web page", "download the raw file instead"),
}


def refuse(source: str, text: str) -> None:
    """Raise if the text has the marks of one of these formats."""
    for mark, name, advice in _TEXT:
        if re.search(mark, text[:65536], re.MULTILINE):
            raise _not_read(source, name, advice)


def of_xml(source: str, root: str) -> InputError:
    unknown = f"XML with the root <{root}>, and neither GraphML nor SNDlib"
    return _not_read(
        source, *_XML.get(root.lower(), (unknown, f"export it as GraphML, or {_LIST}"))
    )


def _not_read(source: str, name: str, advice: str) -> InputError:
    return InputError(f"{source} is not read as a network: it is {name}; {advice}")
