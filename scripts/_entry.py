"""Makes the checkout importable for the scripts beside it, on a Python that can run it."""

import os
import sys

if sys.version_info < (3, 10):  # noqa: UP036
    sys.stderr.write(
        "error: istn-testbed needs Python 3.10 or later, and this is "
        + sys.version.split()[0]
        + "; run the script with a newer one\n"
    )
    sys.exit(2)

sys.path.insert(0, os.path.dirname(os.path.dirname(os.path.realpath(__file__))))

from istn.setup import launch

__all__ = ["launch"]
