import subprocess
import sys
from pathlib import Path

import pytest

from tests.sweep.tools import cluster, rows, started, until, untimed

# The first worker to reach seed 5 gives its pid and waits to be killed.
MINE = """
import os, time
from pathlib import Path
def place(problem, rng):
    import my_helper
    if problem.seed == 5 and not Path({note!r}).exists():
        Path({note!r}).write_text(str(os.getpid()))
        time.sleep(600)
    return [], my_helper.first(problem)
"""
HELPER = "def first(problem):\n    return problem.sites[: problem.m]\n"


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_rows_of_one_machine(istn, tmp_path):
    note, own = tmp_path / "pid", tmp_path / "own"
    own.mkdir()
    (own / "mine.py").write_text(MINE.format(note=str(note)))
    (own / "my_helper.py").write_text(HELPER)
    line = "sweep --topo Nsfnet -k 0 -m 1..2 --seeds 0..19 --metrics satellite_coverage"
    line += " --algorithms {}/mine.py,swap --out {}"
    with cluster(tmp_path / "dask") as (address, workers):
        words = *line.format("own", "there").split(), "--scheduler", address
        with started("istn", *words, stderr=subprocess.PIPE, text=True) as sweep:
            pid = int(until(lambda: note.exists() and note.read_text()))
            own.rename("gone")  # So the other worker can only have the files that were sent.
            (victim,) = (worker for worker in workers if worker.pid == pid)
            victim.kill()
            _, said = sweep.communicate(timeout=120)
        assert sweep.returncode == 0, said
    assert list(Path("dask").glob("istn-sweep-*/**/my_helper.py"))
    assert [row["status"] for row in rows("there/sweep.csv")] == ["ok"] * 80
    assert istn(line.format("gone", "here") + " --jobs 1")[0] == 0
    assert untimed("there/sweep.csv") == untimed("here/sweep.csv")


def test_without_dask_the_error_says_how_to_get_it(istn, tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "istn.studies.sweep.cluster", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = istn("sweep --topo Agis -k 2 -m 2 --scheduler tcp://127.0.0.1:0")
    assert (status, "pip install 'dask[distributed]'" in err) == (2, True)
    assert not list(tmp_path.iterdir())
