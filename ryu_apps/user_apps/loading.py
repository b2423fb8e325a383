"""Imports users' apps, as `ryu-manager` would."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ryu_apps.config import OPENFLOW_1_3, OPENFLOW_VERSIONS, Config
from ryu_apps.framework import mend_ovsdb_client
from ryu_apps.user_apps.importing import import_files
from ryu_apps.user_apps.troubles import app_traceback

_PIP_NAMES = {"sklearn": "scikit-learn", "yaml": "pyyaml", "PIL": "pillow", "zmq": "pyzmq"}
_SIGNS_OF_PYTHON_2 = ("Missing parentheses", "must be parenthesized", "inconsistent use of tabs")


class Refusal(Exception):
    """The apps cannot run as asked. The message says why, and needs no traceback."""


def why_not(error: BaseException) -> str:
    """What to tell the user of an error that stopped the apps from starting."""
    if isinstance(error, Refusal):
        return str(error)
    why = app_traceback(error)
    if isinstance(error, ModuleNotFoundError) and (top := str(error.name).partition(".")[0]):
        if top == "pox":
            return "it is written for POX, another controller. Only Ryu and os-ken apps run here"
        if top == "eventlet":
            return f"{why}\nOnly Ryu has eventlet; deploy this app with --framework ryu"
        if top not in ("ryu", "os_ken", *sys.modules):
            why += (
                f"\nIf {top} is a file of yours, put it in the app's folder. If it is a package, "
                f"install it with --app-package {_PIP_NAMES.get(top, top)}"
            )
    elif isinstance(error, SyntaxError) and any(sign in error.msg for sign in _SIGNS_OF_PYTHON_2):
        why += "\nThis app seems to be written for Python 2. Convert it to Python 3 first"
    return why


def require_files(config: Config) -> None:
    """They were there when the testbed was built, but a controller may start much later."""
    for file in (*(app for app in config.apps if app.endswith(".py")), config.app_config):
        if file and not Path(file).is_file():
            raise Refusal(f"there is no file {file} any more; put it back")


def load(app_manager: Any, config: Config) -> None:
    """Load apps given as files or as module names, and those that they require."""
    manager, required = app_manager.AppManager.get_instance(), list[str]()
    # Its own looks up the stack for the app that asks, and under an alias finds another module.
    app_manager.require_app = lambda app_name, api_style=False: required.append(app_name)
    sys.path[:0] = config.app_path
    sys.dont_write_bytecode = True  # Root leaves nothing among the user's files.
    modules = _import(config.apps)
    for module in modules:
        if manager.load_app(module) is None:
            app = sys.modules[module].__file__
            raise Refusal(f"{app} defines no subclass of app_manager.RyuApp")
    for name in required:  # It may grow meanwhile.
        modules += _import([name])
    manager.load_apps(list(dict.fromkeys(modules)))
    mend_ovsdb_client()


def _import(apps: Sequence[str]) -> list[str]:
    """Import apps ourselves, because the framework's loader hides the reason for a failure."""
    files = import_files([Path(app) for app in apps if app.endswith(".py")])
    return [files.get(Path(app)) or importlib.import_module(app).__name__ for app in apps]


def openflow_version(classes: Iterable[Any], controllers: int) -> int:
    """The version that all these apps speak: 1.3 if they can, and otherwise their newest."""
    spoken = {
        cls.__name__: set(cls.OFP_VERSIONS) for cls in classes if getattr(cls, "OFP_VERSIONS", None)
    }
    common = set(OPENFLOW_VERSIONS).intersection(*spoken.values())
    if OPENFLOW_1_3 in common:
        return OPENFLOW_1_3
    who = "; ".join(
        f"{name} speaks OpenFlow {', '.join(f'1.{number - 1}' for number in sorted(numbers))}"
        for name, numbers in spoken.items()
        if OPENFLOW_1_3 not in numbers or not common
    )
    if not common:
        raise Refusal(f"the apps have no version in common, by their OFP_VERSIONS: {who}")
    if controllers > 1:
        raise Refusal(
            f"{who} only, by its OFP_VERSIONS. Controllers here share out the switches with "
            "the role requests of OpenFlow 1.3, so this app needs a single controller; use -m 1"
        )
    return max(common)
