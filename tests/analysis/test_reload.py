"""What a reload of the app costs is in its own period, and nothing else is blamed for it."""

import pytest

import istn
from emulation.measure.reloading import Turns
from emulation.trace import marks
from istn.report.doubts import doubts
from istn.report.verdict import run_alarms
from tests.analysis.traces import Trace


def reloaded(trace, at=103.0, until=104.5):
    """The echoes that were under way are lost too, and the restart holds the machine up."""
    trace.silent(trace.plan.sites, at - 0.008, until - 0.3).claim("D", "B", until - 0.3)
    trace.flows(at - 0.5, at - 0.05, 0.01).flows(at - 0.005, at + 0.995, None)
    return trace.add(marks.ReloadBegun(at), marks.Stalled(at + 0.3, 200), marks.ReloadEnded(until))


@pytest.mark.parametrize("fault_at", [None, 100.0, 104.6])
def test_a_reload_keeps_its_own_losses(fault_at):
    trace = reloaded(Trace(109))
    if fault_at:
        number = trace.fault("link-down:C,D", on_path="C", at=fault_at, closed=fault_at + 2)
        trace.add(marks.Ended(fault_at + 2.4, number))  # It stays in force.
    run = trace.run()
    [own] = [period for period in run.periods if period.cause == "reload"]
    assert (own.from_s, own.to_s, own.flows_unanswered, own.master_changes) == (103, 104.5, 100, 1)
    assert set(own.lost_control) == set(trace.plan.sites)
    others = [period for period in run.periods if period is not own]
    assert not any(p.lost_control or p.flows_unanswered or p.master_changes for p in others)
    assert list(doubts(run)) == []
    assert run_alarms(run) == [
        "100 of 145 requests were not answered (while the app was reloaded)."
    ]


def test_a_reload_is_refused_while_something_is_measured():
    turns = Turns()
    with turns.taken(alone=False), pytest.raises(istn.InputError), turns.taken(alone=True):
        pass
    with turns.taken(alone=True):
        pass
