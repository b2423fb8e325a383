"""How long a measurement goes on, by replay."""

from emulation.analysis.findings import Analysis
from emulation.measure.pacing import State
from emulation.measure.waiting import all_answer, all_known
from tests.analysis.traces import Trace


def over_at(trace, text, *lost, giving_up=True):
    """When a fault from 100 to 101 s has nothing more to tell."""
    number = trace.fault(text, closed=101)
    trace.stream(number, *lost, interval_s=0.05)
    analysis = Analysis(trace.plan)
    for batch in trace.batches(0.1, killed_at=trace.end):
        analysis.add(batch)
        history, view = analysis.history, analysis.views[number]
        if periods := view.periods:
            state = State(history.model.predict(0, periods[0].damage)) if giving_up else None
            if all_known(history, view.streams, periods, state):
                return batch.until
    return None


def test_a_harmless_fault_is_over_as_soon_as_it_closes():
    assert over_at(Trace(), "link-down:A,B") == 101.1


def test_a_silence_is_waited_for_until_it_ends():
    assert over_at(Trace().silent("B", 100.5, 105), "link-down:A,B") == 105.1


def test_one_that_begins_after_the_close_is_not():
    assert over_at(Trace().silent("B", 101.02), "link-down:A,B") == 101.1


def test_one_that_is_beyond_help_is_given_up_after_three_seconds():
    assert over_at(Trace().silent("G", 100), "link-down:F,G") == 103.1
    assert over_at(Trace().silent("G", 100), "link-down:F,G", giving_up=False) is None


def test_a_loss_at_the_close_is_waited_for_until_it_is_known():
    assert over_at(Trace(), "link-down:A,B", (100.9, 101)) == 102


def test_a_switch_answers_only_if_it_has_since_the_change_and_goes_on():
    trace = Trace().silent("B", 101)
    analysis, found = Analysis(trace.plan), []
    for batch in trace.batches(0.1, killed_at=102):
        analysis.add(batch)
        history = analysis.history
        if all_answer(history, State(history.model.predict(0, None)), since=100.3):
            found.append(batch.until)
    assert found == [100.6, 100.7, 100.8, 100.9, 101]
