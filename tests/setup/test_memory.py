import subprocess
import sys

import pytest

from placement.model import memory

MB = 2**20
MACHINE = {
    "proc/meminfo": "MemTotal: 9000000 kB\nMemAvailable:  8192000 kB\nSwapFree: 1024000 kB\n"
}
V2 = {
    "proc/self/cgroup": "0::/jobs/one\n",
    "sys/fs/cgroup/jobs/one/memory.max": "max\n",
    "sys/fs/cgroup/jobs/memory.max": f"{2000 * MB}\n",
    "sys/fs/cgroup/jobs/memory.stat": f"anon_thp 7\nanon {300 * MB}\nfile {999 * MB}\nshmem {MB}\n",
}
# As in a container: the path is the host's, and the container's own group is the mount's root.
V1 = {
    "proc/self/cgroup": "5:cpu,cpuacct:/\n4:memory:/docker/abc\n0::/\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": f"{1000 * MB}\n",
    "sys/fs/cgroup/memory/memory.stat": f"rss 1\ntotal_rss_huge 7\ntotal_rss {100 * MB}\n",
}
ULIMIT = {
    "proc/self/limits": f"Max data size  unlimited  unlimited\nMax address space  {500 * MB}  1\n",
    "proc/self/status": "VmSize:\t  204800 kB\nVmData:\t  1024 kB\n",
}


@pytest.mark.parametrize(
    ("files", "together_mb", "alone_mb", "fix"),
    [
        ({}, 8000, 9000, "machine"),
        (V2, 1699, 1699, "container"),
        (V1, 900, 900, "container"),
        (V1 | ULIMIT, 900, 300, "ulimit -v"),
    ],
)
def test_the_nearest_limit_counts(tmp_path, files, together_mb, alone_mb, fix):
    for name, text in (MACHINE | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.available_mb(tmp_path) == together_mb
    room, advice = memory.process_room(tmp_path)
    assert room == alone_mb * MB
    assert fix in advice


@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_a_network_too_large_for_a_real_ulimit_is_refused(tmp_path, flag):
    line = tmp_path / "line.csv"
    line.write_text("source,target,delay_ms\n" + "".join(f"{n},{n + 1},1\n" for n in range(8999)))
    limited = ["sh", "-c", f'ulimit {flag} 2000000; OPENBLAS_NUM_THREADS=1 exec "$@"', "sh"]
    place = [sys.executable, "-m", "istn", "place", "--topo", line, "-k", "2", "-m", "2"]
    done = subprocess.run([*limited, *place], capture_output=True, text=True)
    assert done.returncode == 2
    assert "9,000 nodes, needs about 3,090 MB" in done.stderr
    assert f"`ulimit {flag}`" in done.stderr
