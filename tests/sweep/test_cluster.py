import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from istn.studies.sweep.cluster import exposure, runner
from placement.own.folder import OURS
from tests.ring import ROOT
from tests.sweep.tools import cluster, rows, started, until, untimed, worker

# The first worker to reach seed 5 gives its pid, this code's parent's, and waits to be killed.
MINE = """
import os, time
from pathlib import Path
def place(problem, rng):
    import my_helper
    if problem.seed == 5 and not Path({note!r}).exists():
        Path({note!r}).write_text(str(os.getppid()))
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
        until(lambda: not list(Path("dask").glob("istn-sweep-*")))
    assert [row["status"] for row in rows("there/sweep.csv")] == ["ok"] * 80
    assert istn(line.format("gone", "here") + " --jobs 1")[0] == 0
    assert untimed("there/sweep.csv") == untimed("here/sweep.csv")


def test_without_dask_the_error_says_how_to_get_it(istn, tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "istn.studies.sweep.cluster.engine", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = istn("sweep --topo Agis -k 2 -m 2 --scheduler tcp://127.0.0.1:0")
    assert (status, "pip install 'dask[distributed]'" in err) == (2, True)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_worker_with_other_code_is_refused_whenever_it_comes(istn, tmp_path, monkeypatch):
    for name in OURS:
        shutil.copytree(ROOT / name, tmp_path / "other" / name)
    edited = tmp_path / "other/placement/solver.py"
    same = edited.read_bytes()
    edited.write_bytes(same + b"# An edit.\n")
    line = "sweep --topo Nsfnet -k 0 -m 1 --algorithms swap --metrics satellite_coverage --out run"
    with cluster(tmp_path / "dask", workers=0) as (address, _):
        line += f" --resume --scheduler {address}"
        with started("istn", *line.split(), stderr=subprocess.PIPE, text=True) as sweep:
            assert "no worker yet" in sweep.stderr.readline()
            with worker(tmp_path / "dask", PYTHONPATH=str(tmp_path / "other")):
                late = sweep.communicate(timeout=120)[1]
                status, _, early = istn(line.replace("run", "never"))
                assert (sweep.returncode, status) == (2, 2)
                for said in late, early:
                    assert re.search(r"worker at tcp://\S+ its istn-testbed .* of placement", said)
                assert (rows("run/sweep.csv"), Path("never").exists()) == ([], False)

                edited.write_bytes(same.replace(b"\n", b"\r\n"))  # As Git for Windows has it.
                with monkeypatch.context() as patch:
                    patch.setattr(runner, "python_version", lambda: "3.9")
                    assert "this machine runs 3.9" in istn(line)[2]
                assert istn(line)[0] == 0
    assert [row["status"] for row in rows("run/sweep.csv")] == ["ok"]


# After the page's commands a careless worker joins, and a stranger has no certificate. The second
# sweep stops at its --out, which is taken, once it has met the workers.
AFTERWARDS = """
ss -Hltn > sockets
dask worker tls://10.0.0.5:8786 --tls-ca-file cluster.pem --tls-cert cluster.pem 2> careless &
until grep -q Registered careless; do sleep 0.1; done
istn sweep --topo Agis -k 3 -m 1 --scheduler tls://10.0.0.5:8786 --out run 2> warned || true
unset DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT
istn sweep --topo Agis -k 3 -m 1 --scheduler tls://10.0.0.5:8786 2> refused || echo $? >> refused
"""


@pytest.mark.slow
def test_the_pages_commands_make_a_closed_cluster_and_an_open_worker_is_told_of(tmp_path):
    page = (ROOT / "docs/sweep.md").read_text().partition("## On a cluster")[2]
    key, scheduler, workers, sweep = map(str.strip, re.findall(r"(?ms)^```sh\n(.*?)^```", page))
    script = [
        "ip link set lo up; ip address add 10.0.0.5 dev lo; ip address add 10.0.0.6 dev lo",
        "mount -t tmpfs own /dev/shm",
        key,
        f"{scheduler} 2> scheduler &",
        f"{workers} 2> workers &",
        "until grep -qs Registered workers; do sleep 0.1; done",
        f"{sweep} --metrics satellite_coverage 2> quiet",
        AFTERWARDS,
    ]
    # The namespaces are this test's own: nothing listens on the machine, and nothing outlives it.
    alone = "unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin:/sbin"
    env = os.environ | {"PATH": path, "TMPDIR": str(tmp_path)}
    # With one core the page's "a worker for each core" is one, on any machine.
    one_core = "taskset", "-c", str(min(os.sched_getaffinity(0)))
    command = [*one_core, *alone, "sh", "-ec", "\n".join(script)]
    subprocess.run(command, cwd=tmp_path, env=env, check=True, timeout=300)

    assert {row["status"] for row in rows(tmp_path / "run/sweep.csv")} == {"ok"}
    hosts = re.findall(r"(?m)^LISTEN +\d+ +\d+ +(\S+):\d+", (tmp_path / "sockets").read_text())
    assert set(hosts) == {"10.0.0.5", "10.0.0.6", "127.0.0.1"}
    assert "warning" not in (tmp_path / "quiet").read_text()
    (line,) = re.findall(r"the worker at .*", (tmp_path / "warned").read_text())
    assert "tls://10.0.0.5:" in line
    assert "every interface" in line
    assert re.search(r"TLS__CLIENT__CERT .*\n2\n$", (tmp_path / "refused").read_text())


@pytest.mark.parametrize(
    ("scheduler", "listens", "is_wider"),
    [
        ("127.0.0.1", "::1", False),
        ("127.0.0.1", "10.0.0.6", True),
        ("10.0.0.5", "10.0.0.6", False),
        ("10.0.0.5", "::", True),
        ("0.0.0.0", "0.0.0.0", False),
    ],
)
def test_loopback_is_narrower_than_one_interface_and_that_than_all(scheduler, listens, is_wider):
    said = exposure.warning([(scheduler, 8786)], {"tcp://a": [("127.0.0.1", 1), (listens, 2)]})
    assert (said is not None) == is_wider
