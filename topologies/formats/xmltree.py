"""XML as a tree that knows its line numbers, read with no entity expanded."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from topologies.draft import MAX_LINKS, MAX_NESTING, MAX_NODES, MAX_VALUES, check_limit, cut_off
from topologies.errors import InputError

_ENDS_EARLY = (
    expat.errors.XML_ERROR_NO_ELEMENTS,
    expat.errors.XML_ERROR_UNCLOSED_TOKEN,
    expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
)
_COUNTED = {
    "node": (MAX_NODES, "nodes"),
    "edge": (MAX_LINKS, "links"),
    "link": (MAX_LINKS, "links"),
}


@dataclass(slots=True)
class Element:
    """`tag` has no namespace prefix."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)
    text: str = ""

    def all(self, tag: str) -> list[Element]:
        return [child for child in self.children if child.tag == tag]

    def below(self, tag: str) -> Iterator[Element]:
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.below(tag)

    def text_of(self, tag: str) -> str:
        return next((element.text for element in self.below(tag)), "")


def recognises(text: str) -> bool:
    return bool(re.match(r"\s*<", text))


def parse(source: str, text: str) -> Element:
    # XML allows nothing before its declaration, but a pasted file often starts with a blank line.
    start_at = text.index("<")
    skipped = text.count("\n", 0, start_at)
    if re.match(r"<(!doctype\s+)?html", text[start_at : start_at + 30], re.IGNORECASE):
        return Element("html", {}, 1)
    check_limit(source, text.count("<") - text.count("</"), MAX_VALUES, "elements")
    parser = expat.ParserCreate()
    parser.buffer_text = True
    stack: list[tuple[Element, list[str]]] = [(Element("", {}, 0), [])]
    counts: Counter[str] = Counter()

    def place() -> str:
        return f"{source}, line {parser.CurrentLineNumber + skipped}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber + skipped)
        if len(stack) > MAX_NESTING:
            check_limit(place(), len(stack), MAX_NESTING, "levels of nesting")
        if element.tag in _COUNTED:
            counts[element.tag] += 1
            check_limit(place(), counts[element.tag], *_COUNTED[element.tag])
        stack[-1][0].children.append(element)
        stack.append((element, []))

    def end(_tag: str) -> None:
        element, pieces = stack.pop()
        element.text = "".join(pieces).strip()

    def refuse_entities(*_: object) -> None:
        raise InputError(
            f"{place()}: the file defines or uses XML entities of its own, which are never "
            "expanded; remove its <!DOCTYPE> and write the values out"
        )

    def doctype(_name: str, _system: str | None, _public: str | None, defines: int) -> None:
        if defines:
            refuse_entities()

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = lambda piece: stack[-1][1].append(piece)
    parser.StartDoctypeDeclHandler = doctype
    parser.SkippedEntityHandler = refuse_entities
    try:
        parser.Parse(text[start_at:], True)
    except expat.ExpatError as error:
        where, cause = f"{source}, line {error.lineno + skipped}", expat.ErrorString(error.code)
        if cause in _ENDS_EARLY:
            raise cut_off(where, f"<{stack[-1][0].tag or 'xml'}> is not closed") from None
        raise InputError(
            f"{where}, column {error.offset + 1}: broken XML, {cause}; check that tags are "
            "closed, and that & and < in text are written &amp; and &lt;"
        ) from None
    return stack[0][0].children[0]
