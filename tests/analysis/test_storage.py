"""A trace comes back from its files as it went in."""

import gzip

from emulation.analysis import storage
from emulation.analysis.trace import Datagram, Event, Request


def stored(folder, kind, *parts, origin=0.0):
    (folder / "trace").mkdir(exist_ok=True)
    content = storage.heading(kind) + b"".join(storage.packed(part, origin) for part in parts)
    (folder / "trace" / storage.FILES[kind]).write_bytes(content)
    return list(storage.read_trace(folder, kind))


def test_records_added_in_parts_are_read_as_one_file(tmp_path):
    for records in (
        [Request("A", "7", "echo", 1.5, 0.01, 1.508, True), Request("A", "7", "role", 2.0, 0.25)],
        [Event("A", "master", 1.0, "São, Paulo", 3, 0.9), Event("A", "links", 2.0, down=(0, 3))],
        [Datagram(1, 1.0, 1.004, 1.005, "arrived"), Datagram(1, 1.005, 1.01, None, "lost")],
    ):
        assert stored(tmp_path, type(records[0]), records[:1], records[1:]) == records


def test_moments_count_from_the_origin(tmp_path):
    [found] = stored(tmp_path, Request, [Request("A", "B", "echo", 101, 0.5, 102)], origin=100)
    assert (found.sent_at, found.interval_s, found.answered_at) == (1, 0.5, 2)


def test_an_id_that_looks_like_a_formula_stays_text(tmp_path):
    records = [Request("=1+1", "'quoted", "echo", 1.0, 0.01)]
    assert stored(tmp_path, Request, records) == records
    assert "\n'=1+1," in gzip.decompress((tmp_path / "trace/requests.csv.gz").read_bytes()).decode()
