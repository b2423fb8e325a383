"""`istn deploy --cli` in another process, as a student leaves it running in a terminal."""

import contextlib
import subprocess

from tests import ring

INTERRUPTIBLE = "env", "--default-signal=INT"
"""A shell that starts the tests in the background has them, and all they start, ignore Ctrl-C."""


@contextlib.contextmanager
def started(out, *flags, until="Type `help`"):
    """Yield the launcher once it has printed `until`."""
    command = [
        *INTERRUPTIBLE,
        *ring.ISTN,
        "deploy",
        *map(str, flags),
        "--samples",
        "2",
        "--out",
        out,
    ]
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
