"""A trace on disk, and `istn report --replay`."""

import gzip
import json
import time

import pytest

from emulation.trace import files, marks
from emulation.trace.recorder import Recorder
from emulation.trace.records import Batch, Event, Flow, Request
from istn.cli import main
from istn.results.record import Record
from tests import ring
from tests.analysis.traces import Trace


def write(folder, batches):
    (folder / files.FOLDER).mkdir()
    parts = [*files.headings(), *(part for batch in batches for part in files.additions([batch]))]
    for name, content in parts:
        with (folder / files.FOLDER / name).open("ab") as file:
            file.write(content)


def test_what_is_read_is_what_was_written_and_an_id_stays_text(tmp_path):
    site = '=cmd|"a,b"\n'
    events = [Event(site, "links", 1.5, down=(1, 2)), Event("é", "master", 2.0, site, 2**40, 1.9)]
    batch = Batch(
        2.0, [marks.Rerouted(1.0, (site,))], events, [], [], [Flow(site, None, 1, 1, None)]
    )
    write(tmp_path, [batch, Batch(3.0, [], [], [], [], [])])
    assert list(files.read_batches(tmp_path)) == [batch, Batch(3.0, [], [], [], [], [])]
    assert "'=cmd" in gzip.decompress((tmp_path / "trace/events.csv.gz").read_bytes()).decode()


def test_the_recorder_keeps_each_echo_once_and_a_very_late_one_twice(tmp_path):
    recorder, now = Recorder(tmp_path), time.monotonic()
    recorder.begin(now - 100, [])
    quick, late, never, young = (Request("A", "B", "echo", now - s, 0.01) for s in (9, 8, 7, 1))
    answers = [quick._replace(answered_at=now - 8.9), late._replace(answered_at=now - 5)]
    future = Event("A", "paused", now + 60)
    recorder.sources = [lambda: [quick, late, never, young, *answers, future]]
    batch = recorder.collect()
    assert [(r.sent_at, r.answered_at) for r in batch.requests] == [
        (91, 91.1),
        (92, None),
        (92, 95),
        (93, None),
    ]
    assert batch.events == []
    recorder.save()
    assert list(files.read_batches(tmp_path)) == [batch]


def crash():
    trace = Trace().silent("B", 100, 100.05).claim("E", "B", 100.05).flows(99, 101, None)
    return trace.stream(trace.fault("controller-crash:A"), (100, 100.3), interval_s=0.05)


@pytest.fixture
def folder(tmp_path):
    write(tmp_path, crash().batches(0.5))
    Record(tmp_path, crash().run(0.5)).save()
    return tmp_path


def replay(folder, capsys):
    status = main(["report", str(folder), "--replay"])
    return status, "".join(capsys.readouterr())


def test_a_result_is_what_its_trace_gives(folder, capsys):
    status, shown = replay(folder, capsys)
    assert status == 0 and "controller-crash A" in shown
    assert (folder / "report.html").exists() and not (folder / "replayed").exists()


@pytest.mark.parametrize(
    ("path", "name"),
    [
        (("faults", 0, "switches", 0, "failover_ms"), "faults[0].switches[0].failover_ms"),
        (("faults", 0, "streams", 0, "lost"), "faults[0].streams[0].lost"),
        (("periods", 1, "flows_unanswered"), "periods[1].flows_unanswered"),
    ],
)
def test_a_figure_that_differs_is_named(folder, capsys, path, name):
    stored = part = ring.result_in(folder)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] += 1
    (folder / "result.json").write_text(json.dumps(stored))
    status, shown = replay(folder, capsys)
    assert status == 1 and f"{name} is {part[path[-1]]} in the result" in shown


def test_a_killed_run_gives_its_figures_though_its_files_were_cut_off(tmp_path, capsys):
    write(tmp_path, crash().batches(0.5, killed_at=103))
    for name, content in files.additions([list(crash().batches(0.5))[9]]):
        with (tmp_path / files.FOLDER / name).open("ab") as file:
            file.write(content[:12])
    Record(tmp_path, crash().blank_run()).save(partial=True)
    before = (tmp_path / "result.json").read_text()
    assert replay(tmp_path, capsys)[0] == 0
    [fault] = ring.result_in(tmp_path / "replayed")["faults"]
    assert (fault["switches"][0]["failover_ms"], fault["interrupted"]) == (50, True)
    assert (tmp_path / "result.json").read_text() == before


@pytest.mark.parametrize("name", ["requests.csv.gz", files.MARKS, files.BATCHES])
@pytest.mark.parametrize("damage", ["removed", "not gzip", "other text", "shortened"])
def test_a_damaged_trace_is_refused_by_name(folder, capsys, name, damage):
    file = folder / files.FOLDER / name
    text = gzip.decompress(file.read_bytes())
    if damage == "removed":
        file.unlink()
    else:
        half = b"".join(text.splitlines(keepends=True)[:4])
        other = gzip.compress(b"a,b\n1,x\n" * 9 if damage == "other text" else half)
        file.write_bytes(text if damage == "not gzip" else other)
    status, shown = replay(folder, capsys)
    assert status == 2 and str(folder / files.FOLDER) in shown


def test_a_release_that_recorded_too_little_says_so(capsys):
    status, shown = replay(ring.ROOT / "tests/release/d7ff3ec/run.json", capsys)
    assert status == 2 and "nothing to replay" in shown
