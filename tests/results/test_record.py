"""Nothing measured is lost, and saving it does not get dearer as a run goes on."""

import contextlib
import json
import resource
from dataclasses import replace
from pathlib import Path

import pytest

import istn
from emulation.analysis.findings import Measured
from emulation.errors import TestbedError
from emulation.results import LatencyRound, NamedFault
from emulation.results.instrument import Instrument
from istn import session
from istn.cli import main
from istn.report.summary import print_summary, print_whereabouts
from istn.results import record as records
from istn.results.findings import Findings
from istn.results.reading import TORN_STEPS, open_result
from istn.results.record import Edit, Record
from istn.results.types import as_json
from tests.results.made import fault, latency, run, switch


@pytest.fixture
def record(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "LARGE_BYTES", 15_000)
    return Record(tmp_path, run(partial=True))


def add_faults(record, count):
    for _ in range(count):
        end = len(record.result.faults)
        record.change([Edit({}, "faults", end, [fault(switch("B", 100), at_s=100 + end)])])


def written_bytes():
    counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counts["wchar"])


@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="only Linux counts the bytes")
def test_a_late_step_costs_no_more_than_an_early_one(record):
    costs = []
    for _ in range(4):
        before = written_bytes()
        add_faults(record, 200)
        costs.append(written_bytes() - before)
    assert 0 < costs[3] <= 1.01 * costs[1] and costs[1] < costs[0]


def test_a_killed_run_opens_with_every_step_but_a_torn_one(record):
    add_faults(record, 40)
    record.change([Edit({}, "faults", 39, [fault(switch("C", 7), restored_s=2.5)])])
    steps = record.folder / "steps.jsonl"
    steps.write_text(steps.read_text() + '{"list": "faults", "sta')
    assert len(json.loads((record.folder / "result.json").read_text())["faults"]) < 40
    assert open_result(record.folder) == replace(record.result, notes=[TORN_STEPS])
    steps.write_text('{"list": "format"}\n')
    with pytest.raises(istn.InputError, match=r"steps\.jsonl: line 1 is damaged"):
        istn.load_result(record.folder)


def changed_steps(record, change):
    add_faults(record, 40)
    steps = record.folder / "steps.jsonl"
    steps.write_bytes(change(steps.read_bytes()))
    return record.folder


@pytest.mark.parametrize("change", [bytes.rstrip, lambda text: text.replace(b"\n", b"\r\r")])
def test_line_ends_lose_no_step(record, change):
    assert open_result(changed_steps(record, change)) == record.result


def test_the_report_tells_of_steps_that_were_cut_off(record, capsys):
    assert main(["report", str(changed_steps(record, lambda text: b""))]) == 0
    assert "steps.jsonl is cut off" in "".join(capsys.readouterr())
    assert TORN_STEPS in (record.folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.split(b"\n", 1)[1], ": a step before line 1 is missing"),
        (lambda text: text.replace(b'"B"', b'"elsewhere"'), " does not fit its result"),
    ],
)
def test_steps_that_do_not_follow_from_the_result_are_refused(record, change, message):
    with pytest.raises(istn.InputError, match=rf"steps\.jsonl{message}"):
        open_result(changed_steps(record, change))


def test_a_sweep_is_told_from_a_run(tmp_path, capsys):
    (tmp_path / "sweep.json").write_text("{}")
    assert main(["report", str(tmp_path)]) == 2
    assert str(tmp_path / "runs") in capsys.readouterr().err


def test_an_ended_run_is_whole_in_its_own_files(record):
    add_faults(record, 40)
    record.save(partial=False)
    assert not (record.folder / "steps.jsonl").exists()
    assert len(json.loads((record.folder / "result.json").read_text())["faults"]) == 40
    assert len((record.folder / "failover.csv").read_text().splitlines()) == 41


@pytest.mark.parametrize("earlier_faults", [0, 40])
def test_every_measurement_of_latency_is_kept(record, earlier_faults, capsys):
    add_faults(record, earlier_faults)
    cut = NamedFault(kind="link-down", target="D,F", sites=("D", "F"))
    rounds = [([], latency(rtt_ms=8)), ([], latency(rtt_ms=9)), ([cut], latency("ABCDE", 30))]
    for at_s, (faults, rows) in enumerate(rounds):
        found = LatencyRound(at_s=at_s, faults=faults, latency=rows, instrument=Instrument(busy=[]))
        record.change(Findings().edits(record.result, Measured(at_s, found)))
    result = open_result(record.folder)
    assert [(each.faults, each.latency) for each in result.latency_rounds] == rounds
    assert result.latency == latency(rtt_ms=9)
    print_summary(result)
    text = capsys.readouterr().out
    assert "At 2.0 s, with link-down D–F. No answer from F; G; Satellite." in text
    assert "Median round trip 30.00 ms." in text


@contextlib.contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(("room", "failure"), [(50_000, "report.html"), (100, "result.json")])
def test_a_report_that_was_not_written_is_not_named(record, room, failure, monkeypatch, capsys):
    monkeypatch.setattr(session, "render_report", lambda result: "x" * 60_000)
    message = f"cannot write {record.folder / failure}"
    with pytest.raises(istn.InputError, match=message), room_for(room), session.reported(record):
        pass
    print_whereabouts(record)
    assert "No report was written" in (text := capsys.readouterr().out)
    assert "report.html" not in text
    assert [file.name for file in record.folder.iterdir()] == ["result.json"]
    assert istn.load_result(record.folder)["partial"] == (failure == "result.json")


def test_a_full_disk_does_not_hide_why_the_run_ended(record):
    with pytest.raises(TestbedError, match="died"), room_for(100), session.reported(record):
        raise TestbedError("a daemon died")


def test_unknown_fields_survive_and_a_damaged_one_is_named(tmp_path):
    stored = json.loads(as_json(run(fault(switch("B", 100)))))
    stored["from_the_future"] = stored["faults"][0]["switches"][0]["newer"] = [1]
    (file := tmp_path / "result.json").write_text(json.dumps(stored))
    assert istn.load_result(file) == stored
    stored["faults"][0]["switches"][0]["outage_ms"] = "long"
    file.write_text(json.dumps(stored))
    with pytest.raises(istn.InputError) as refused:
        istn.load_result(file)
    assert f"{file}: faults[0].switches[0].outage_ms must be a number or null" in str(refused.value)
