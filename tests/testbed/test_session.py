"""Commands that overlap, the stream of events, and runs that are cut short."""

import signal

import pytest

import istn
from emulation import commands
from emulation.analysis.findings import Measured
from emulation.faults.catalogue import parse_fault
from emulation.network.registry import running_testbeds
from emulation.sandbox.agent import Cancelled
from emulation.trace import files, marks
from emulation.trace.records import Event
from tests import ring, sky
from tests.testbed.checks import by_switch, check_record, eventually
from tests.testbed.session import started

pytestmark = pytest.mark.side_by_side


def until(news, kind, seen):
    """Read the events up to the next of that kind."""
    for each in news:
        seen.append(each)
        if isinstance(each, kind):
            return each
    raise AssertionError(f"no {kind.__name__} came")


def test_commands_overlap_and_their_events_come_in_order(testbed):
    session, seen = testbed._session, []
    with session.events() as events:
        endless = session.start(commands.MeasureLatency(commands.MAX_SAMPLES))
        begun = until(events, marks.LatencyBegun, seen)
        crash = session.start(commands.Inject(parse_fault(session.plan, "controller-crash:A")))
        injected = until(events, marks.Changed, seen)
        latency = session.do(commands.MeasureLatency(2))
        report = crash.result(60)
        assert not endless.future.done()
        endless.cancel()
        with pytest.raises(Cancelled):
            endless.result(60)
    seen += events

    assert report.at_s == injected.at < latency.at_s < report.at_s + report.observed_s
    assert [fault.target for fault in latency.faults] == ["A"]
    assert by_switch(report)["B"].new_master == "D"
    ends = {each.number: each for each in seen if isinstance(each, marks.Ended)}
    assert [number for number, end in ends.items() if end.interrupted] == [begun.number]
    figures = [each for each in seen if isinstance(each, Measured)]
    assert len(figures) == 2 and all(found in (latency, report) for _, found in figures)
    assert all(seen.index(ends[each.number]) < seen.index(each) for each in figures)
    [number] = injected.injected
    own = [type(each) for each in seen if getattr(each, "number", None) == number]
    steps = [marks.FaultArmed, marks.Exposed, marks.Sampling, marks.Closed, marks.Ended, Measured]
    assert [kind for kind in own if kind is not marks.StreamBegun] == steps
    claims = [each for each in seen if isinstance(each, Event) and each.event == "master"]
    assert ("D", "B") in [
        (each.controller, each.switch) for each in claims if each.at > injected.at
    ]
    assert len(testbed.result["latency_rounds"]) == len(testbed.result["faults"]) == 1


def test_a_healing_that_another_fault_overtakes_has_no_time(testbed):
    session, cut = testbed._session, parse_fault(testbed._session.plan, "link-down:D,F")
    session.do(commands.Change(inject=(parse_fault(session.plan, "controller-crash:A"),)))
    with session.events() as events:
        healing = session.start(commands.Heal())
        until(events, marks.Changed, [])  # A controller takes far longer to start than this does.
        session.do(commands.Change(inject=(cut,)))
        assert healing.result(60) is None


def saved_claims(folder, controller=None):
    """The changes of master in the whole batches of a trace that is still being written."""
    events = (event for batch in files.read_batches(folder) for event in batch.events)
    claims = (event for event in events if event.event == "master" and event.at > 0)
    return [claim for claim in claims if controller in (None, claim.controller)]


def test_a_run_that_is_killed_in_a_fault_gives_that_fault_by_replay(tmp_path):
    scenario, out = tmp_path / "long.yaml", tmp_path / "run"
    scenario.write_text("faults: [{at: 0, kind: controller-crash, target: A, duration: 600}]")
    flags = *ring.FLAGS, "--routing", "static", "--scenario", scenario
    with started(out, *flags, until="Playing") as launcher:
        eventually(lambda: "B" in {claim.switch for claim in saved_claims(out, "D")})
        launcher.kill()
    eventually(lambda: out not in [each.folder for each in running_testbeds()])
    assert ring.result_in(out)["faults"] == []
    ring.command("report", out, "--replay")
    [fault] = istn.load_result(out / "replayed")["faults"]
    assert (fault["kind"], fault["target"], fault["interrupted"]) == ("controller-crash", "A", True)
    [b] = (row for row in fault["switches"] if row["switch"] == "B")
    assert b["new_master"] == "D" and b["failover_ms"] > b["floor_ms"]


def test_ctrl_c_in_a_watch_keeps_the_changes_of_master_so_far(tmp_path):
    flags = ["--constellation", sky.SHELL, "--controllers", "Lisboa,Angra", "--start", 510]
    flags += ["--duration", 300, "--routing", "static", "--assignment", "follow", "--fault", "none"]
    with started(tmp_path, *sky.FLAGS, *flags, until="Watching") as launcher:
        eventually(lambda: saved_claims(tmp_path))
        claims = saved_claims(tmp_path)
        launcher.send_signal(signal.SIGINT)
        launcher.communicate(timeout=60)
    result = ring.result_in(tmp_path)
    assert (launcher.returncode, result["error"]) == (130, "interrupted")
    motion = result["motion"]
    assert motion["samples"] and motion["end_s"] < 510 + 300
    kept = {(change["switch"], change["new_master"]) for change in motion["master_changes"]}
    assert {(claim.switch, claim.controller) for claim in claims} <= kept
    check_record(tmp_path)


def saved_drops(folder):
    events = (event for batch in files.read_batches(folder) for event in batch.events)
    return sum(event.amount for event in events if event.event == "dropped")


def test_ctrl_c_under_overload_keeps_the_requests_that_were_dropped(tmp_path):
    flags = "--load", 700, "--controller-rate", 20, "--samples", 1, "--fault", "none"
    with started(tmp_path, *ring.FLAGS, *flags, until="new flows") as launcher:
        eventually(lambda: saved_drops(tmp_path))
        launcher.send_signal(signal.SIGINT)
        launcher.communicate(timeout=60)
    dropped = saved_drops(tmp_path)
    periods = ring.result_in(tmp_path)["periods"]
    assert sum(period["flows_unanswered"] for period in periods) >= dropped > 0
    check_record(tmp_path)
