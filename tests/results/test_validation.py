"""What `validate` makes of trials whose outcome is known."""

import pytest

from emulation.results.validation import Trial
from istn.figures.aggregates import mean_interval
from istn.report.topics.validation import agreement, shares, wording
from istn.results.validation import validation_of


def trial(lost=(), model_lost=()):
    return Trial(failed_nodes=[], failed_links=[], probed=4, lost=lost, model_lost=model_lost)


def test_the_interval_matches_students_table():
    half = 2.776 * 2.5**0.5 / 5**0.5
    assert mean_interval([11, 12, 13, 14, 15]) == pytest.approx([13 - half, 13 + half], abs=1e-3)
    assert mean_interval([0, 0, 9])[0] == 0


def test_trials_that_lost_nothing_do_not_prove_certainty():
    found = validation_of([trial()] * 100, "static", 1.0)
    assert found.ci95 == pytest.approx([1 - 3 / 100, 1], abs=1e-3)  # The rule of three.
    assert agreement(found) == "100 of 100 trials lost exactly what the model says."


@pytest.mark.parametrize("routing", ["static", "ospf"])
def test_a_disagreement_and_the_worst_trial_are_shown(routing):
    found = validation_of([trial(), trial(["A", "B"], ["A"])], routing, 0.9)
    assert "disagree in 1 of 2 trials" in agreement(found)
    assert [share[:6] for _, share in shares(found)] == ["0.7500", "0.5000", "0.8750", "0.9000"]
    assert ("Measured" in wording(found).title) == (routing == "ospf")
