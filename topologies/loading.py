"""From a name or a file to a network."""

from __future__ import annotations

import contextlib
import gc
import os
from collections.abc import Iterator
from pathlib import Path

from topologies.attributes import LINK_UNITS
from topologies.draft import quote, tidy
from topologies.errors import InputError
from topologies.network import Network

__all__ = ["load_network"]


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """The garbage collector would walk all that is read so far, again and again, in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def load_network(
    name_or_path: str | Path,
    *,
    nodes: str | Path | None = None,
    encoding: str | None = None,
    xy_degrees: bool = False,
    link_unit: str | None = None,
    link_delay_ms: float | None = None,
    unlocated: str = "auto",
    disconnected: str = "largest",
    parallel_links: str = "merge",
    self_loops: str = "drop",
    direction: str = "ignore",
) -> Network:
    """Load a network of the catalogue or from a file, and clean it up.

    A string is looked up in the catalogue first; a `Path` is always a file. The options are those
    of the command line, described in docs/reference.md. Nothing is printed: what clean-up altered
    is in the result's `changes`. Anything wrong with the input raises `InputError`.

    >>> network = load_network("agis")
    >>> network.name, len(network.nodes), len(network.links)
    ('Agis', 25, 30)
    """
    # Every module of the project imports this package, and most never load a network.
    from topologies import catalogue
    from topologies.assemble import assemble
    from topologies.cleanup import CHOICES, clean_up
    from topologies.values import MAX_DELAY_MS

    choices = {
        "unlocated": unlocated,
        "disconnected": disconnected,
        "parallel_links": parallel_links,
        "self_loops": self_loops,
        "direction": direction,
    }
    for option, choice in choices.items():
        if choice not in CHOICES[option]:
            raise InputError(f"{option} cannot be {choice!r}; use {', '.join(CHOICES[option])}")
    if link_unit is not None and link_unit not in LINK_UNITS:
        raise InputError(f"link_unit cannot be {link_unit!r}; use {', '.join(LINK_UNITS)}")
    if link_delay_ms is not None and not 0 <= link_delay_ms <= MAX_DELAY_MS:
        raise InputError(
            f"--link-delay cannot be {link_delay_ms:g}; give ms, from 0 to {MAX_DELAY_MS:,.0f}"
        )

    key = catalogue.find(name_or_path) if isinstance(name_or_path, str) else None
    if key is not None:
        name, draft, node_table = catalogue.display_name(key), catalogue.read(key), None
        if os.path.isfile(name_or_path):
            draft.notes.append(
                f"used the catalogue's network; for your file, write ./{name_or_path}"
            )
    elif os.path.lexists(name_or_path) or not _may_be_a_name(name_or_path):
        from topologies import files  # Slow to import, and the catalogue needs no format.

        name = Path(files.split_part(name_or_path)[0]).stem
        draft, node_table = files.read_network(name_or_path, encoding)
    else:
        raise _unknown(str(name_or_path), catalogue.nearest(str(name_or_path)))
    if nodes is not None:
        from topologies.files import read_nodes

        node_table = read_nodes(nodes, encoding)
    graph = assemble(
        draft, node_table, xy_degrees=xy_degrees, link_unit=link_unit, link_delay_ms=link_delay_ms
    )
    return clean_up(tidy(draft.source, name), graph, choices)


def _may_be_a_name(name_or_path: str | Path) -> bool:
    return (
        isinstance(name_or_path, str)
        and not os.path.isabs(name_or_path)
        and not os.path.splitext(name_or_path)[1]
    )


def _unknown(name: str, nearest_names: list[str]) -> InputError:
    near = nearest_names + _files_like(name)
    hint = f"did you mean {', '.join(near)}? " if near else ""
    return InputError(
        f"no network or file is called {quote(name)}; {hint}`istn topologies` lists the names. "
        "Zoo networks that are not among them load from their GraphML or GML files."
    )


def _files_like(name: str) -> list[str]:
    """Files whose name is `name` with an extension, which file managers hide."""
    folder, stem = os.path.split(name)
    try:
        files = os.listdir(folder or ".")
    except (OSError, ValueError):
        return []
    same_stem = [file for file in files if Path(file).stem.casefold() == stem.casefold()]
    return [os.path.join(folder, file) for file in sorted(same_stem)[:3]]
