"""Install conda-forge's Python 3.12, for a system whose own Python is 3.8 or 3.9.

It goes into a folder of its own. Nothing else on the machine changes, and conda is not needed.
"""

# No annotations: an older Python must be able to read this file, to say that it is too old.
import argparse
import os
import shutil
import subprocess
import sys
import tempfile

_DEFAULT_FOLDER = "/opt/istn-python"
# The conda project's own library. Its wheel runs on Python 3.8, and Ubuntu 20.04's pip accepts it.
_RATTLER = "py-rattler==0.25.0"
_INSTALL = """
import asyncio, os, sys, rattler

async def install(folder):
    here = rattler.VirtualPackage.detect()
    packages = await rattler.solve(["conda-forge"], ["python=3.12"], virtual_packages=here)
    await rattler.install(packages, folder, show_progress=False)

asyncio.run(install(sys.argv[1]))
os._exit(0)  # The library's threads must not meet an interpreter that is shutting down.
"""


def _fail(message):  # type: (str) -> None
    sys.stderr.write("error: " + message + "\n")
    sys.exit(2)


def _install(folder, scratch):  # type: (str, str) -> None
    python = os.path.join(scratch, "bin", "python")
    offline = "; check the network connection, then run this again"
    for command, failure in (
        (
            [sys.executable, "-m", "venv", scratch],
            "this Python cannot make an environment; run `sudo apt-get install python3-venv`",
        ),
        ([python, "-m", "pip", "install", "--quiet", _RATTLER], "pip failed" + offline),
        ([python, "-I", "-c", _INSTALL, folder], "Python was not installed" + offline),
    ):
        settings = dict(
            os.environ,
            RATTLER_CACHE_DIR=os.path.join(scratch, "cache"),
            PIP_NO_CACHE_DIR="1",
            PIP_DISABLE_PIP_VERSION_CHECK="1",
        )
        if subprocess.call(command, env=settings):
            _fail(failure)


def main():  # type: () -> None
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default=_DEFAULT_FOLDER, help="default: %(default)s")
    folder = os.path.abspath(parser.parse_args().folder)
    if sys.version_info < (3, 8):  # noqa: UP036
        _fail("this needs Python 3.8 or later; use a newer system, such as Debian 12")
    if os.path.lexists(folder):
        _fail(folder + " exists and is never overwritten; delete it, or name another folder")
    os.umask(0o022)  # Everyone may run it, and only its owner may change it.
    try:
        os.makedirs(folder)
    except OSError as error:
        _fail("cannot make the folder (" + str(error) + "); use sudo, or name a folder of your own")
    # Not under /tmp, which hardened systems mount with noexec.
    scratch = tempfile.mkdtemp(dir=folder)
    print("Installing Python 3.12 in " + folder + " ...")
    try:
        _install(folder, scratch)
    except BaseException:
        shutil.rmtree(folder)
        raise
    shutil.rmtree(scratch)
    if folder == _DEFAULT_FOLDER:
        print("Done. The scripts now find it by themselves.")
    else:
        print("Done. Start the first script with " + os.path.join(folder, "bin", "python3"))


if __name__ == "__main__":
    main()
