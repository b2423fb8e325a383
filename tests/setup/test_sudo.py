"""A deployment as a user starts it: from an ordinary account, through the real sudo.

The account and its rule exist only in a private mount namespace, in files bound over the machine's.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests import ring
from tests.nonempty import every

STUDENT = 54321
ACCOUNT_FILES = [Path("/etc", name) for name in ("passwd", "group", "shadow", "sudoers")]
SUDOERS = """\
Defaults env_reset, !fqdn
Defaults secure_path="/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
istn-student ALL=(ALL) NOPASSWD: ALL
"""
# The checkout is read-only, or its byte code would be handed to the student.
AS_STUDENT = f"""
set -e
for name in passwd group sudoers; do mount --bind "$1/$name" "/etc/$name"; done
mount --bind -o ro "$2" "$2"
shift 2
exec setpriv --reuid {STUDENT} --regid {STUDENT} --clear-groups --reset-env "$@"
"""


@pytest.fixture
def home():
    # Only root may enter pytest's own folder. And each site has a /var/tmp of its own, which must
    # not hide the working folder.
    with tempfile.TemporaryDirectory(prefix="istn student ", dir="/var/tmp") as folder:
        os.chown(folder, STUDENT, STUDENT)
        yield Path(folder)


@pytest.mark.side_by_side
@pytest.mark.slow
def test_a_student_deploys_through_sudo_and_owns_the_results(home, tmp_path):
    before = [path.read_bytes() for path in ACCOUNT_FILES]
    account = f"istn-student:*:{STUDENT}:{STUDENT}::{home}:/bin/sh\n"
    (tmp_path / "passwd").write_text(Path("/etc/passwd").read_text() + account)
    (tmp_path / "group").write_text(Path("/etc/group").read_text() + f"istn-student:*:{STUDENT}:\n")
    (tmp_path / "sudoers").write_text(SUDOERS)
    (tmp_path / "sudoers").chmod(0o440)
    as_student = ["unshare", "--mount", "sh", "-c", AS_STUDENT, "sh", tmp_path, ring.ROOT]
    deploy = [sys.executable, ring.ROOT / "scripts/deploy.py", "--no-setup", *ring.FLAGS]

    done = subprocess.run(
        [*as_student, "sudo", "--non-interactive", *deploy, "--fault", "none", "--json"],
        cwd=home,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )

    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert {row["switch"] for row in result["latency"] if row["rtt_ms"]} == set(ring.RTT_MS)
    assert {"numpy", "scipy", "topohub", "frr"} <= set(result["environment"]["versions"])
    assert len(list(home.glob("results/*/report.html"))) == 1
    assert every(path.lstat().st_uid == STUDENT for path in home.rglob("*"))
    assert [path.read_bytes() for path in ACCOUNT_FILES] == before
