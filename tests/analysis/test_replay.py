"""A trace on disk, and `istn report --replay`."""

import gzip
import json
import time
from dataclasses import replace

import pytest

from emulation.trace import files, marks
from emulation.trace.recorder import Recorder
from emulation.trace.records import Batch, Event, Flow, Request
from istn.cli import main
from istn.results.record import Record
from istn.results.replay import Replayed, differences
from istn.results.types import as_json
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
    assert "agrees with its trace. Not checked: the placement and the start-up time" in shown
    assert (folder / "report.html").exists() and not (folder / "replayed").exists()


@pytest.mark.parametrize(
    ("path", "name"),
    [
        (("faults", 0, "switches", 0, "failover_ms"), "faults[0].switches[0].failover_ms"),
        (("faults", 0, "streams", 0, "lost"), "faults[0].streams[0].lost"),
        (("faults", 0, "happenings", 2, "at_s"), "faults[0].happenings[2].at_s"),
        (("faults", 0, "before", 0, "at_s"), "faults[0].before[0].at_s"),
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


def test_a_result_without_its_happenings_agrees_only_if_it_is_from_before_them(folder, capsys):
    stored = ring.result_in(folder)
    [fault] = stored["faults"]
    fault["happenings"] = []
    (folder / "result.json").write_text(json.dumps(stored))
    status, shown = replay(folder, capsys)
    assert status == 1 and "faults[0].happenings is a list of 0 in the result" in shown
    del fault["happenings"], fault["before"], fault["orbit_s"]
    (folder / "result.json").write_text(json.dumps(stored))
    assert replay(folder, capsys)[0] == 0


def test_only_an_earlier_release_may_lack_the_time_to_restore_of_an_early_healing():
    trace = Trace()
    run = trace.add(marks.Restored(101.5, (trace.fault(healed=101),), 0.5)).run()
    stored, again = json.loads(as_json(run)), Replayed(run, whole=True)
    stored["faults"][0]["restored_s"] = None
    assert list(differences(stored, again)) == [
        "faults[0].restored_s is null in the result, and 0.5 by the trace"
    ]
    del stored["faults"][0]["happenings"]
    assert list(differences(stored, again)) == []


@pytest.mark.parametrize("written", [1, 12])
def test_a_killed_run_gives_its_figures_though_its_files_were_cut_off(tmp_path, capsys, written):
    write(tmp_path, crash().batches(0.5, killed_at=103))
    for name, content in files.additions([list(crash().batches(0.5))[9]]):
        with (tmp_path / files.FOLDER / name).open("ab") as file:
            file.write(content[:written])
    Record(tmp_path, crash().blank_run()).save(partial=True)
    before = (tmp_path / "result.json").read_text()
    assert replay(tmp_path, capsys)[0] == 0
    [fault] = ring.result_in(tmp_path / "replayed")["faults"]
    assert (fault["switches"][0]["failover_ms"], fault["interrupted"]) == (50, True)
    assert (tmp_path / "result.json").read_text() == before


def cut(file, size):
    file.write_bytes(file.read_bytes()[:size])


def test_a_trace_that_is_cut_at_any_byte_gives_its_first_batches(tmp_path):
    batches = [Batch(until, [marks.Ended(until, 1)], [], [], [], []) for until in (1.0, 2.0)]
    write(tmp_path, batches)
    file = tmp_path / files.FOLDER / files.BATCHES
    for size in reversed(range(file.stat().st_size)):
        cut(file, size)
        found = list(files.read_batches(tmp_path))
        assert found == batches[: len(found)]


@pytest.mark.parametrize("error", [None, "interrupted", "ospfd died"])
@pytest.mark.parametrize("size", [0, 300, -30])
def test_a_run_that_saved_its_end_needs_its_whole_trace(tmp_path, capsys, error, size):
    write(tmp_path, crash().batches(0.5))
    Record(tmp_path, crash().run(0.5)).save(partial=bool(error), error=error)
    assert "Not checked: the placement" in replay(tmp_path, capsys)[1]
    page = (tmp_path / "report.html").read_bytes()
    cut(tmp_path / files.FOLDER / files.BATCHES, size)
    status, shown = replay(tmp_path, capsys)
    assert status == 2 and "ends before the run did" in shown
    assert (tmp_path / "report.html").read_bytes() == page


@pytest.mark.parametrize("error", [None, "interrupted", "ospfd died"])
@pytest.mark.parametrize("trace_ends", [103, 200])
def test_a_result_that_lacks_the_end_is_only_partly_checked(tmp_path, capsys, error, trace_ends):
    write(tmp_path, crash().batches(0.5, killed_at=trace_ends))
    saved = replace(crash().run(0.5, killed_at=101), faults=[])
    Record(tmp_path, saved).save(partial=True, error=error)
    status, shown = replay(tmp_path, capsys)
    assert status == 0 and "only partly checked" in shown
    recovered = ring.result_in(tmp_path / "replayed")
    assert len(recovered["faults"]) == 1 and (error or "killed") in recovered["error"]
    assert [page.parent.name for page in tmp_path.rglob("report.html")] == ["replayed"]


def test_a_killed_run_whose_trace_is_behind_its_result_is_not_called_checked(tmp_path, capsys):
    write(tmp_path, crash().batches(0.5, killed_at=101))
    Record(tmp_path, crash().run(0.5, killed_at=106)).save(partial=True)
    status, shown = replay(tmp_path, capsys)
    assert status == 0 and "nothing was checked" in shown and "agrees" not in shown


def test_a_run_that_was_killed_before_it_began_its_trace_replays(tmp_path, capsys):
    Record(tmp_path, crash().blank_run()).save(partial=True, ready_s=None)
    assert replay(tmp_path, capsys)[0] == 0


DAMAGE = {
    "not gzip": lambda text: text,
    "gzipped twice": lambda text: gzip.compress(gzip.compress(text)),
    "other text": lambda text: gzip.compress(b"a,b\n1,x\n" * 9),
    "shortened": lambda text: gzip.compress(b"".join(text.splitlines(keepends=True)[:4])),
    "doubled": lambda text: gzip.compress(text + text.split(b"\n", 1)[1]),
    "wrong checksum": lambda text: gzip.compress(text)[:-8] + bytes(8),
}


@pytest.mark.parametrize("name", ["requests.csv.gz", files.MARKS, files.BATCHES])
@pytest.mark.parametrize("damage", ["removed", *DAMAGE])
def test_a_damaged_trace_is_refused_and_no_sound_file_is_blamed(folder, capsys, name, damage):
    file = folder / files.FOLDER / name
    if damage == "removed":
        file.unlink()
    else:
        file.write_bytes(DAMAGE[damage](gzip.decompress(file.read_bytes())))
    status, shown = replay(folder, capsys)
    assert status == 2 and str(folder / files.FOLDER) in shown
    assert ".gz" not in shown.replace(name, "") and "release" not in shown


def test_batches_that_list_too_many_lines_blame_no_other_file(folder, capsys):
    file = folder / files.FOLDER / files.BATCHES
    file.write_bytes(gzip.compress(b"heading\n1.0,0,9999,0,0,0\n"))
    status, shown = replay(folder, capsys)
    assert status == 2 and "has files of another run" in shown and ".gz" not in shown


@pytest.mark.parametrize("stored", ["d7ff3ec/run.json", "1ddae1f/run-traced"])
def test_a_release_that_recorded_too_little_says_only_that(capsys, stored):
    status, shown = replay(ring.ROOT / "tests/release" / stored, capsys)
    assert status == 2 and "earlier releases" in shown and "whole folder" not in shown
