"""GraphML, as the Topology Zoo, NetworkX, Gephi and yEd write it."""

from __future__ import annotations

from topologies.attributes import link_meaning, node_meaning
from topologies.draft import FORMAT, Attributes, Draft, check_version
from topologies.errors import InputError
from topologies.formats.xmltree import Element


class _Keys:
    """The file's <key> declarations, which give each <data> its name and default."""

    def __init__(self, root: Element) -> None:
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        for key in root.all("key"):
            key_id = key.attributes.get("id", "")
            name = self._names[key_id] = key.attributes.get("attr.name", key_id)
            for kind, meaning in (("node", node_meaning(name)), ("edge", link_meaning(name))):
                # yEd gives every numeric property a default of 0, which is no node's real position.
                usable = meaning and meaning.key not in ("lat", "lon") and key.text_of("default")
                if usable and key.attributes.get("for", "all") in (kind, "all"):
                    self._defaults[kind][name] = key.text_of("default")

    def attributes(self, element: Element) -> Attributes:
        given = []
        for data in element.all("data"):
            key_id = data.attributes.get("key", "")
            if data.text:
                given.append((self._names.get(key_id, key_id), data.text))
            elif data.children and element.tag == "node":
                given += _yed_graphics(data)
        named = dict(given)
        defaults = self._defaults.get(element.tag, {})
        return given + [(name, text) for name, text in defaults.items() if name not in named]


def _yed_graphics(data: Element) -> Attributes:
    labels = [("name", label.text) for label in data.below("NodeLabel") if label.text]
    geometry = next((shape.attributes for shape in data.below("Geometry")), {})
    return labels[:1] + [(axis, geometry[axis]) for axis in "xy" if axis in geometry]


def read(source: str, root: Element) -> Draft:
    graphs = root.all("graph")
    if len(graphs) != 1:
        raise InputError(f"{source} holds {len(graphs)} graphs; give a file with exactly one")
    keys, draft = _Keys(root), Draft(source)
    about = dict(keys.attributes(graphs[0]))
    if about.get("format") == FORMAT:
        check_version(source, FORMAT, about.get("version"))
    groups = set()
    # yEd saves a group of nodes as a node with a graph inside it.
    for graph in root.below("graph"):
        directed = "true" if graph.attributes.get("edgedefault") == "directed" else "false"
        for element in graph.children:
            place, own = f"{source}, line {element.line}", element.attributes
            if element.tag == "node":
                draft.add_node(place, own.get("id"), keys.attributes(element))
                if element.all("graph"):
                    groups.add(draft.nodes[-1].id)
            elif element.tag == "edge":
                draft.add_link(
                    place,
                    own.get("source"),
                    own.get("target"),
                    keys.attributes(element),
                    directed=own.get("directed", directed) in ("true", "1"),
                )
            elif element.tag == "hyperedge":
                raise InputError(f"{place}: a hyperedge has no delay; draw it as a node with links")
    groups -= {end for link in draft.links for end in (link.source, link.target)}
    draft.nodes = [node for node in draft.nodes if node.id not in groups]
    return draft
