"""`--resume` notices an edit of any file that an algorithm uses, and of no other."""

import json
from pathlib import Path

import pytest

from istn.studies.sweep.used_files import changed, used_files
from placement.own.file import SourceFile
from placement.own.function import from_function

BESIDE = "Path(__file__).parent"


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("code", "file", "verdict"),
    [
        ("from pkg import h\nimport lz", "own/lz.py", "refused"),
        ("from pkg import h", "own/pkg/h.py", "refused"),
        ("import_module('lz')", "own/lz.py", "refused"),
        ("import_module(f'pkg.{name}')", "own/pkg/h.py", "refused"),
        (f"sys.path.insert(0, {BESIDE} / 'lib'); import lh", "own/lib/lh.py", "refused"),
        (f"sys.path.append({BESIDE}.parent / 'far'); import fh", "far/fh.py", "refused"),
        (f"sys.path.append({BESIDE}.parent); import above", "above.py", "refused"),
        (f"({BESIDE} / 'w.txt').read_text()", "own/w.txt", "refused"),
        ("W = f'w{k}.csv'; np.loadtxt(W)", "w3.csv", "refused"),
        ("json.load(open('w.txt', 'rb'))", "w.txt", "refused"),
        ("open('log.txt', 'a')", "log.txt", "warned"),
        ("Path('log.txt').open(mode=how)", "log.txt", "warned"),
        ("basicConfig(filename='log.txt')", "log.txt", "warned"),
        ("C = 'c.npy'; np.load(C); np.save(C, 1)", "c.npy", "warned"),
        ("open('d/c.txt'); open(join('d', name), 'w')", "d/c.txt", "warned"),
        ("open(f'{name}.csv')", "own/unused.py", None),
        ("open('run/sweep.csv')", "run/sweep.csv", None),
    ],
)
def test_an_edited_file_is_noticed_however_it_is_reached(code, file, verdict):
    write("own/pkg/h.py", "")
    write(file, "1")
    source = SourceFile(str(Path("own/mine.py").resolve()), "place", code.encode())
    algorithm = source.as_algorithm("mine")
    before = used_files(algorithm, Path("run"))
    write(file, "2")
    found = changed(before, used_files(algorithm, Path("run"))).values()
    assert ["refused" if each.is_input else "warned" for each in found] == [verdict] * bool(verdict)


def test_a_functions_helper_counts_from_any_working_folder(tmp_path, monkeypatch):
    def mine(problem, rng):
        import edited_helper

        return edited_helper.V

    write("lib/edited_helper.py", "V = 1")
    monkeypatch.syspath_prepend(tmp_path / "lib")
    before = used_files(from_function(mine), Path("run"))
    monkeypatch.chdir("lib")
    assert not changed(before, used_files(from_function(mine), Path("run")))
    write("edited_helper.py", "V = 2")
    after = used_files(from_function(mine), Path("run"))
    assert list(changed(before, after)) == ["lib/edited_helper.py"]


LOGGING = """import chosen
def place(p, rng):
    open("log.txt", "a").write("called")
    return [], [p.sites[chosen.V]]
"""
# From the sweep.json that release ef17b48 wrote for LOGGING, with `V = 1` in chosen.py.
RELEASED_DIGEST = "a3dd2d8d23533769"


@pytest.mark.slow
def test_a_log_does_not_stop_a_resume_nor_does_a_releases_digest(istn):
    write("logs.py", LOGGING)
    write("chosen.py", "V = 1")
    write("log.txt", "")
    line = "sweep --topo Nsfnet -k 0 -m 1 --algorithms logs.py --out run --resume --jobs 1"
    line += " --metrics satellite_coverage"
    assert istn(line)[0] == 0
    status, _, said = istn(line)
    assert (status, "log.txt, which changed" in said) == (0, True)

    stored = json.loads(Path("run/sweep.json").read_text())
    del stored["used_files"]
    write("run/sweep.json", json.dumps(stored | {"algorithms": {"logs": RELEASED_DIGEST}}))
    for cause in "the code of the algorithm logs has changed", "chosen.py, which changed":
        write("chosen.py", "V = 2")
        status, _, said = istn(line)
        assert (status, cause in said) == (2, True)
        write("chosen.py", "V = 1")
        assert istn(line)[0] == 0
