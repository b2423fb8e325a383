"""`istn deploy --cli` in another process, as a student leaves it running in a terminal."""

import contextlib
import subprocess

from tests import ring


@contextlib.contextmanager
def started(out, *flags, until="Type `help`"):
    """Yield the launcher once it has printed `until`."""
    command = [*ring.ISTN, "deploy", *map(str, flags), "--samples", "2", "--out", out]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, cwd=ring.ROOT, **pipes) as launcher:
        try:
            seen = ""
            while until not in seen:
                line = launcher.stdout.readline()
                assert line, seen
                seen += line
            yield launcher
        finally:
            launcher.kill()
