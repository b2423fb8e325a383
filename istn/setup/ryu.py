"""Ryu 4.34, in an environment of its own because it needs a setuptools that nothing else wants."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path

from istn.setup import locations
from istn.setup.pins import OLDEST_PYTHON
from istn.setup.steps import attempt, step
from topologies.errors import InputError

VERSION = "4.34"

_PIP_RUNS = (
    # Ryu's build calls easy_install.get_script_args, which later releases of setuptools lack;
    # those before 66.1 don't run on Python 3.12. Ryu also takes distutils from it at run time.
    ("setuptools==67.6.1", "wheel", "pbr"),
    ("--no-build-isolation", f"ryu=={VERSION}", "eventlet<0.42"),
    ("networkx", "numpy"),  # Many apps import them.
)
REQUIREMENTS = [word for words in _PIP_RUNS for word in words if not word.startswith("-")]
CONSTRAINTS = Path(__file__).resolve().with_name("ryu-constraints.txt")

# ryu.app.wsgi imports ALREADY_HANDLED, which eventlet has dropped; controllers define it likewise.
_CHECK = f"""
import eventlet.wsgi
vars(eventlet.wsgi).setdefault("ALREADY_HANDLED", object())
import ryu, ryu.app.wsgi, ryu.app.ofctl_rest
assert ryu.version == "{VERSION}", "this is Ryu " + ryu.version
"""
_OLDER_PYTHONS = ("python3.11", "python3.10")


def ryu_python(requested: str | None) -> Path:
    """An interpreter that has Ryu 4.34, which is installed on first use.

    `requested` is an interpreter that has Ryu already, or one to make Ryu's environment from.
    """
    if requested is not None:
        python = _usable(requested)
        if attempt([python, "-I", "-c", _CHECK]).returncode == 0:
            return python
        bases = [python]
    elif ready := installed_python():
        return ready
    else:
        older = filter(None, map(shutil.which, _OLDER_PYTHONS))
        bases = [Path(sys.executable), *(Path(path) for path in older if _version(path))]

    failures = []
    for base in dict.fromkeys(path.resolve() for path in bases):
        try:
            return _install(base, chosen=requested is not None)
        except InputError as error:
            failures.append(f"Ryu {VERSION} could not be installed on {base}: {error}")
    raise InputError(
        f"{failures[0]}\nIf Ryu does not support this Python, pass `--ryu-python PATH`, with an "
        "interpreter that has Ryu or a Python 3.10 or 3.11 to install it for"
    )


def installed_python() -> Path | None:
    """The interpreter of Ryu's environment, if that is whole."""
    environment = locations.side_environment("ryu", REQUIREMENTS)
    return environment.python if environment.holds(REQUIREMENTS) else None


def _install(base: Path, *, chosen: bool) -> Path:
    # A chosen Python gets a folder of its own, so that runs on the usual one are not disturbed.
    name = "ryu-{}.{}".format(*_version(base)) if chosen else "ryu"
    environment = locations.side_environment(name, REQUIREMENTS)
    with environment.locked():
        if not environment.holds(REQUIREMENTS):
            with step(f"Installing Ryu {VERSION} in {environment.folder}"):
                try:
                    environment.install(
                        REQUIREMENTS, _PIP_RUNS, base=base, check=_CHECK, constraints=CONSTRAINTS
                    )
                except InputError:
                    # Without its interpreter the environment is made again, from the next base.
                    environment.python.unlink(missing_ok=True)
                    raise
    return environment.python


def _version(python: str | Path) -> tuple[int, ...]:
    """Major and minor version; empty for what is no Python, such as an idle pyenv shim."""
    code = "import sys; print('%d %d' % sys.version_info[:2])"
    words = attempt([python, "-c", code]).stdout.split()
    return tuple(map(int, words)) if len(words) == 2 and "".join(words).isdigit() else ()


def _usable(requested: str) -> Path:
    found = shutil.which(os.path.expanduser(requested))
    version = _version(found) if found else ()
    if not found or not version:
        raise InputError(
            f"--ryu-python {requested} is not a Python interpreter; "
            "give the path of one, such as /usr/bin/python3.11 or VENV/bin/python"
        )
    if version < OLDEST_PYTHON:
        raise InputError(
            "--ryu-python {} is Python {}.{}, and the controller app needs {}.{} or later; "
            "name a newer one, or leave the option out".format(requested, *version, *OLDEST_PYTHON)
        )
    # Not resolved: following a virtual environment's link would leave that environment.
    return Path(found).absolute()
