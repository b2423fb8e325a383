"""A failed run's folder can be used again, and nothing is ever lost by that."""

from dataclasses import replace

import pytest

import istn
from emulation.trace import marks
from istn.results.record import Record
from istn.results.retry import run_folder
from istn.results.types import Comparison
from tests.analysis.traces import Trace


def leave(folder, run=None, error="the app failed to load"):
    (folder / "logs").mkdir(parents=True)
    (folder / "logs/s1-controller.log").write_text(str(error))
    Record(folder, replace(run or Trace().blank_run(), partial=True)).save(error=error)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_each_failure_moves_aside_whole(tmp_path):
    for number in (1, 2):
        leave(tmp_path, Trace().run(), error=f"failure {number}")
        before = {p: text for p, text in contents(tmp_path).items() if "failed" not in str(p)}
        assert run_folder(tmp_path, "") == tmp_path
        assert contents(tmp_path / f"failed-{number}") == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["failed-1", "failed-2"]


def test_so_does_a_comparison_whose_first_run_failed(tmp_path):
    Record(tmp_path, Comparison()).save(error="failed")
    leave(tmp_path / "sapkm")
    run_folder(tmp_path, "")
    assert (tmp_path / "failed-1/sapkm/logs/s1-controller.log").exists()


def measured():
    return Trace().add(marks.LatencyBegun(100, 1, 2), marks.Ended(102, 1)).run()


def with_a_file_of_the_users(folder):
    leave(folder)
    (folder / "latency.csv").write_text("mine")


def compared_in_part(folder):
    Record(folder, Comparison()).save(error="interrupted")
    leave(folder / "sapkm", measured())


@pytest.mark.parametrize(
    "fill",
    [
        lambda folder: leave(folder, measured()),
        lambda folder: leave(folder, error=None),  # It may still be running.
        lambda folder: (folder / "result.json").write_text("{}"),
        with_a_file_of_the_users,
        compared_in_part,
    ],
)
def test_anything_else_is_left_as_it_is(tmp_path, fill):
    fill(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(istn.InputError, match="never overwritten"):
        run_folder(tmp_path, "")
    assert contents(tmp_path) == before
