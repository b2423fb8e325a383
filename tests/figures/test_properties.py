"""The properties of figures, over results drawn at random and over those that releases stored."""

import random
from pathlib import Path

import pytest

from istn.results.reading import open_result
from tests.figures import properties
from tests.figures.generated import random_run, worse_runs
from tests.results import made

STORED = sorted(Path(__file__).parents[1].glob("release/*/run*"))


@pytest.mark.parametrize("first_seed", [0, 10, 20, 30])
def test_a_worse_result_never_has_a_better_headline(first_seed):
    for seed in range(first_seed, first_seed + 10):
        run = random_run(random.Random(seed))
        properties.assert_no_headline_is_better(run, *worse_runs(run))


def test_a_better_headline_is_noticed():
    slow, quick = (made.run(made.fault(made.switch("B", ms))) for ms in (90, 40))
    with pytest.raises(AssertionError, match="recovery_max_ms fell from 90"):
        properties.assert_no_headline_is_better(slow, quick)


@pytest.mark.parametrize("first_seed", [0, 50])
def test_all_outputs_agree_and_no_cell_holds_a_repr(first_seed):
    for seed in range(first_seed, first_seed + 50):
        run = random_run(random.Random(seed))
        properties.assert_outputs_agree(run)
        properties.assert_cells_are_plain(run)


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_same_holds_for_what_the_releases_stored(path):
    run = open_result(path)
    properties.assert_outputs_agree(run)
    properties.assert_cells_are_plain(run)
