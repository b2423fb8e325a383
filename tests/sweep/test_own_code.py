"""A sweep runs the user's files as they are now, here and on workers that have run others."""

import importlib
import os
import py_compile
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from istn import load_network, sweep
from istn.studies.sweep import belongings
from istn.studies.sweep.cluster import engine, shipping
from placement.own.function import from_function
from tests.ring import ROOT
from tests.sweep.tools import cluster, started, until

pytestmark = pytest.mark.slow

SITES = [node.id for node in load_network("Nsfnet").nodes]
# Five controllers, each from another kind of file.
MINE = """
import importlib, pathlib, eager
def place(problem, rng):
    from package.deep import lazy
    data = (pathlib.Path(__file__).parent / f"data{problem.k}.txt").read_text()
    chosen = [eager.N, lazy.N, importlib.import_module("named").N, int(data), OWN]
    return [], [problem.sites[n] for n in chosen]
"""
GONE = "def place(problem, rng):\n    import eager\n    return [], problem.sites[:5]\n"
POOLED = """
import multiprocessing, os
from concurrent.futures import ProcessPoolExecutor
def number(which):
    import eager
    return eager.N + which
def place(problem, rng):
    chosen = []
    for which, method in enumerate(["fork", "spawn", "forkserver"]):
        with multiprocessing.get_context(method).Pool(1) as pool:
            chosen.append(pool.apply_async(number, [which]).get(60))
    with ProcessPoolExecutor(1) as pool:
        chosen.append(pool.submit(number, 3).result())
    return [], [problem.sites[n] for n in [*chosen, 12]]
def crash(problem, rng):
    multiprocessing.Pool(1)
    os._exit(7)
def nested(problem, rng):
    multiprocessing.Pool(1).map(lambda n: n, [1])
"""


def write(folder, first):
    """An algorithm that chooses five sites from `first` on. Only the files' contents differ."""
    files = {
        "eager.py": f"N = {first}",
        "package/__init__.py": "",
        "package/deep/lazy.py": f"N = {first + 1}",
        "named.py": f"N = {first + 2}",
        "data0.txt": f"{first + 3}",
        "mine.py": f"{MINE}OWN = {first + 4}",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        os.utime(folder / name, (1e9, 1e9))
    return folder / "mine.py"


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """One worker under a nanny, as `dask worker` makes it, with old files on its import path."""
    folder = tmp_path_factory.mktemp("dask")
    write(folder, 8)
    path = os.pathsep.join(map(str, [folder, ROOT]))
    with cluster(folder, workers=1, nanny=True, PYTHONPATH=path) as (address, _):
        yield address
        until(lambda: not list(folder.glob("istn-sweep-*")))


@pytest.fixture(params=["here", "on a cluster"])
def where(request):
    return (
        {"jobs": 1} if request.param == "here" else {"scheduler": request.getfixturevalue("dask")}
    )


def chosen(algorithms, out, **where):
    """For each algorithm, the positions of its controllers, or why it failed."""
    how = {"algorithms": algorithms, "metrics": "satellite_coverage", "out": out}
    return {
        row["algorithm"]: row["status"]
        if row["status"] != "ok"
        else sorted(map(SITES.index, row["controllers"].split(";")))
        for row in sweep("Nsfnet", 0, 5, **how, **where).rows
    }


def test_each_algorithm_gets_its_own_files_as_they_are_now(where, tmp_path):
    mine = write(tmp_path / "a", 0)
    py_compile.compile(tmp_path / "a/eager.py")
    assert chosen(mine, tmp_path / "first", **where) == {"mine": [0, 1, 2, 3, 4]}

    (tmp_path / "c").mkdir()
    (gone := tmp_path / "c/mine.py").write_text(GONE)
    algorithms = {"gone": gone, "edited": write(tmp_path / "a", 1), "b": write(tmp_path / "b", 2)}
    found = chosen(algorithms, tmp_path / "second", **where)
    assert (found["edited"], found["b"]) == ([1, 2, 3, 4, 5], [2, 3, 4, 5, 6])
    assert found["gone"] == "gone raised ModuleNotFoundError: No module named 'eager'"


def test_two_sweeps_at_once_keep_apart(dask, tmp_path):
    def run(first):
        mine = write(tmp_path / str(first), first)
        return chosen(mine, tmp_path / f"out{first}", scheduler=dask)["mine"]

    with ThreadPoolExecutor() as threads:
        assert list(threads.map(run, [0, 3])) == [[0, 1, 2, 3, 4], [3, 4, 5, 6, 7]]


def test_a_function_takes_its_modules_and_the_working_folders_data_along(
    dask, tmp_path, monkeypatch
):
    write(tmp_path, 1)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    named = importlib.import_module("named")

    def mine(problem, rng):
        from package.deep import lazy

        chosen = [0, lazy.N, named.N, int(Path("data0.txt").read_text()), 7]
        return [], [problem.sites[n] for n in chosen]

    try:
        assert chosen(mine, "out", scheduler=dask) == {"mine": [0, 2, 3, 4, 7]}
    finally:
        del sys.modules["named"]


def test_an_algorithm_may_use_multiprocessing_whatever_its_file_is_called(where, tmp_path):
    write(tmp_path, 1)
    (file := tmp_path / "select.py").write_text(POOLED)
    found = chosen([f"{file}:crash", file, f"{file}:nested"], tmp_path / "out", **where)
    assert found["select"] == [1, 2, 3, 4, 12]
    assert found["crash"] == "the process that ran crash ended with status 7"
    assert "at the top level of a file" in found["nested"]


ENDLESS = """
import multiprocessing, os, time
def wait():
    open({note!r}, "w").write(f"{{os.getpid()}} {{os.getppid()}}")
    time.sleep(600)
def place(problem, rng):
    multiprocessing.Pool(1).apply(wait)
"""


def test_a_sweep_says_that_it_waits_and_a_killed_one_frees_its_worker(dask, tmp_path, monkeypatch):
    note, said = tmp_path / "pids", []
    (tmp_path / "endless.py").write_text(ENDLESS.format(note=str(note)))
    line = f"sweep --topo Nsfnet -k 0 -m 1 --algorithms endless.py --scheduler {dask}"
    monkeypatch.setattr(engine, "warn", said.append)
    monkeypatch.setattr(engine, "_WAIT_IN_SILENCE_S", 0.2)
    with (
        ThreadPoolExecutor() as threads,
        started("istn", *line.split(), cwd=tmp_path, stderr=subprocess.DEVNULL) as first,
    ):
        pids = until(lambda: note.exists() and note.read_text()).split()
        processes = [psutil.Process(int(pid)) for pid in pids]
        second = threads.submit(chosen, write(tmp_path / "a", 0), tmp_path / "out", scheduler=dask)
        assert "busy with other work" in until(lambda: said)[0]
        first.kill()
        assert second.result(120) == {"mine": [0, 1, 2, 3, 4]}
    until(lambda: not any(map(is_alive, processes)))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_the_dashboards_port_is_not_taken_for_the_schedulers(dask, istn, monkeypatch):
    with engine.Client(dask, set_as_default=False) as client:
        port = client.scheduler_info()["services"]["dashboard"]
    monkeypatch.setattr(engine, "_CONNECT_S", 0.5)
    status, _, said = istn(f"sweep --topo Agis -k 2 -m 2 --scheduler tcp://127.0.0.1:{port}")
    assert (status, "no scheduler answers" in said, "dashboard" in said) == (2, True, True)


def test_only_what_the_code_names_is_sent_and_not_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr(belongings, "MOST_DATA_BYTES", 100)
    mine = write(tmp_path, 0)
    wanted = {path for path in tmp_path.rglob("*.*") if path != mine}
    for name, size in ("private.txt", 1), ("unused.py", 1), ("large.npy", 101):
        (tmp_path / name).write_text("#" * size)
    found = belongings.Belongings()
    found.add_file(mine, mine.read_bytes() + b"\n'large.npy', '.', '..', '*', f'{1}'", tmp_path)
    assert (found.files, found.too_large) == (wanted, {tmp_path / "large.npy"})


def test_installed_code_of_the_users_own_must_match_on_the_workers(tmp_path, monkeypatch):
    for name in "from_a_folder", "from_an_index":
        (tmp_path / f"{name}.py").touch()
        (info := tmp_path / f"{name}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
        (info / "top_level.txt").write_text(name)
    (tmp_path / "from_a_folder-1.dist-info/direct_url.json").write_text("{}")
    monkeypatch.syspath_prepend(tmp_path)
    found = belongings.Belongings()
    found.add_file(tmp_path / "mine.py", b"import json, from_a_folder, from_an_index", None)
    checked = shipping.installed_code([from_function(pytest.approx)], found)
    assert (found.files, checked[5:]) == (set(), ["_pytest", "from_a_folder"])


def test_an_app_that_imports_relatively_takes_its_package_along(tmp_path):
    for name in "__init__.py", "limits.py":
        (tmp_path / name).touch()
    found = belongings.Belongings()
    found.add_file(tmp_path / "app.py", b"from . import limits", tmp_path)
    assert {path.name for path in found.files} == {"__init__.py", "limits.py"}
