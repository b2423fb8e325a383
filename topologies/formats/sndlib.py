"""SNDlib's network files, native and XML. Demands and capacity modules are not read."""

from __future__ import annotations

import io
import re

from topologies.draft import (
    MAX_VALUES,
    Attributes,
    Draft,
    check_limit,
    check_version,
    cut_off,
    quote,
)
from topologies.errors import InputError
from topologies.formats.xmltree import Element

_SECTION = re.compile(r"([A-Z_]+) ?\(( ?\))?")
_NODE = re.compile(r"([^ ()]+)(?: ?\( ?([^ ()]+) ([^ ()]+) ?\))?")
_LINK = re.compile(r"[^ ()]+ ?\( ?([^ ()]+) ([^ ()]+) ?\) ?([^ ()]*).*")
_LAYOUTS = {"NODES": "name ( longitude latitude )", "LINKS": "id ( source target ) ..."}
_UNITS = {"MBITPERSEC": "bandwidth_mbps", "GBITPERSEC": "bandwidth_gbps"}


def _installed(capacity: str, unit: str) -> Attributes:
    """A link's pre-installed capacity, if it has one and the file names the unit."""
    name = _UNITS.get(unit.strip().upper())
    return [(name, capacity)] if name and capacity.strip("0.") else []


def recognises_native(text: str) -> bool:
    return bool(re.search(r"^[ \t]*(\?SNDlib native|NODES[ \t]*\([ \t]*$)", text[:65536], re.M))


def read_native(source: str, text: str) -> Draft:
    check_limit(source, text.count("\n"), MAX_VALUES, "lines")
    draft, section, unit, place = Draft(source), None, "", source
    for number, raw in enumerate(io.StringIO(text), start=1):
        line = " ".join(raw.partition("#")[0].split())
        if not line:
            continue
        place = f"{source}, line {number}"
        if section is None and line.startswith("?"):
            _check_header(place, line)
        elif section is None and (match := _SECTION.fullmatch(line)):
            section = None if match[2] else match[1]
            if section == "ADMISSIBLE_PATHS" and draft.links:
                return draft  # The last section, and the only one that nests brackets over lines.
        elif section is not None and line == ")":
            section = None
        elif section == "META":
            key, _, value = line.partition("=")
            unit = value if key.strip() == "unit" else unit
        elif section == "NODES" and (match := _NODE.fullmatch(line)):
            position = [("pos", f"{match[2]} {match[3]}")] if match[2] else []
            draft.add_node(place, match[1], position)
        elif section == "LINKS" and (match := _LINK.fullmatch(line)):
            draft.add_link(place, match[1], match[2], _installed(match[3], unit))
        elif section is None or section in _LAYOUTS:
            if not raw.endswith("\n"):
                raise cut_off(place, "its last line is incomplete")
            expected = _LAYOUTS.get(section or "", "the start of a section, such as NODES (")
            raise InputError(f"{place}: cannot read {quote(line)}; expected {expected}")
    if section is not None:
        raise cut_off(place, f"the {section} section is not closed")
    return draft


def _check_header(place: str, line: str) -> None:
    fields = dict(re.findall(r"(type|version) ?: ?([^; ]+)", line))
    if fields.get("type", "network") != "network":
        raise InputError(f"{place}: this is an SNDlib {fields['type']} file; give the network file")
    check_version(place, "SNDlib format", fields.get("version", 1), known=1)


def recognises_xml(root: Element) -> bool:
    """Other planning tools call their root <network> too."""
    marked = "sndlib" in root.attributes.get("xmlns", "") or root.all("networkStructure")
    return root.tag == "network" and bool(marked)


def read_xml(source: str, root: Element) -> Draft:
    check_version(source, "SNDlib format", root.attributes.get("version", 1), known=1)
    structures = root.all("networkStructure")
    if not structures:
        raise InputError(f"{source} has no <networkStructure>; give SNDlib's network file")
    draft = Draft(source)
    unit = "".join(meta.text_of("unit") for meta in root.all("meta"))
    for nodes in structures[0].all("nodes"):
        kind = nodes.attributes.get("coordinatesType")
        for node in nodes.all("node"):
            x, y = node.text_of("x"), node.text_of("y")
            position = {
                "geographical": [("longitude", x), ("latitude", y)],
                "pixel": [("x", x), ("y", y)],
            }.get(kind or "", [("pos", f"{x} {y}")])
            draft.add_node(f"{source}, line {node.line}", node.attributes.get("id"), position)
    for link in structures[0].below("link"):
        capacity = "".join(module.text_of("capacity") for module in link.all("preInstalledModule"))
        draft.add_link(
            f"{source}, line {link.line}",
            link.text_of("source"),
            link.text_of("target"),
            _installed(capacity, unit),
        )
    return draft
