"""Makes the checkout importable for the scripts beside it, on a Python that can run it.

Any Python must be able to read this file and those scripts, even 2.7, to say what to do.
"""

import os
import subprocess
import sys

SCRIPTS = os.path.dirname(os.path.realpath(__file__))
ROOT = os.path.dirname(SCRIPTS)

_NEWER_PYTHONS = (
    os.path.join(ROOT, ".venv", "bin", "python"),
    "/opt/istn-python/bin/python3",  # From get_python.py.
    "python3",
    "python3.14",
    "python3.13",
    "python3.12",
    "python3.11",
    "python3.10",
)
_RECIPE = """\
error: istn-testbed needs Python 3.10 or later, and this is {version}.
These commands put a newer one in /opt/istn-python, and leave the system's own Python as it is:

    sudo apt-get update && sudo apt-get install python3-venv
    sudo python3 {get_python}

Then run your command again; it finds that Python by itself.
"""


def _restart_on_a_newer_python():  # type: () -> None
    is_new_enough = "import sys; sys.exit(sys.version_info < (3, 10))"
    for python in _NEWER_PYTHONS:
        try:
            subprocess.check_output([python, "-c", is_new_enough], stderr=subprocess.STDOUT)
        except (OSError, subprocess.CalledProcessError):
            continue
        os.execvp(python, [python] + sys.argv)  # noqa: RUF005
    quoted = "'" + os.path.join(SCRIPTS, "get_python.py").replace("'", "'\\''") + "'"
    sys.stderr.write(_RECIPE.format(version=sys.version.split()[0], get_python=quoted))
    sys.exit(2)


if sys.version_info < (3, 10):  # noqa: UP036
    _restart_on_a_newer_python()

sys.path.insert(0, ROOT)

from istn.setup import launch  # noqa: E402

__all__ = ["launch"]
