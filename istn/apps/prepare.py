"""Finds users' apps, chooses what they run on, and installs what they need."""

from __future__ import annotations

import hashlib
import importlib.util
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from emulation.plan.options import Options
from istn.apps.imports import MININET_MAC, imported_by, needing_ryu
from istn.setup import locations
from istn.setup.ryu import ryu_python
from istn.setup.steps import step
from ryu_apps.user_apps.importing import top_folder
from topologies.errors import InputError


def prepare(options: Options) -> tuple[Options, tuple[str, ...]]:
    """The options with nothing left to choose, and a sentence for each choice that was made."""
    options = replace(
        options,
        apps=tuple(_app(name, options) for name in options.apps),
        app_config=options.app_config and _config_file(options.app_config),
    )
    names = _names_used(options)
    framework, why_framework = _framework(options, names)
    flooding, why_flooding = _flooding(options, names)
    mac, why_mac = _mac(options, names)
    python = str(ryu_python(options.ryu_python)) if framework == "ryu" else None
    path = _installed_packages(options.app_packages, Path(python or sys.executable))
    options = replace(
        options,
        framework=framework,
        flooding=flooding,
        mac=mac,
        ryu_python=python,
        app_path=tuple(str(visible(folder)) for folder in path),
    )
    return options, tuple(filter(None, (why_framework, why_flooding, why_mac)))


def outgrown(options: Options) -> list[str]:
    """A sentence for each choice of `prepare` that an edited app would have made otherwise."""
    names = _names_used(options)
    lacking = options.framework != "ryu" and needing_ryu(names)
    needs = {
        f"uses {lacking}, which only Ryu has": lacking,
        "runs a spanning tree, for which floods must go over all links": (
            options.flooding != "all" and _runs_stp(names)
        ),
        "names a MAC address of `mn --mac`, which no host has": _mac(options, names)[1],
    }
    return [
        f"The app {what}. `reload` cannot change that; `exit`, and deploy again."
        for what, is_needed in needs.items()
        if is_needed
    ]


def _names_used(options: Options) -> list[str]:
    files = [Path(app) for app in options.apps if app.endswith(".py")]
    folders = [*(file.parent for file in files), *(t.parent for t in map(top_folder, files) if t)]
    return imported_by(options.apps, [*folders, *_module_folders(options)])


def _runs_stp(names: Sequence[str]) -> bool:
    return any(".lib.stplib" in name or ".app.simple_switch_stp" in name for name in names)


def _framework(options: Options, names: Sequence[str]) -> tuple[str, str | None]:
    if options.ryu_python and options.framework == "os-ken":
        raise InputError("--ryu-python is for Ryu itself; leave it out, or --framework os-ken")
    if options.framework != "auto":
        return options.framework, None
    if options.ryu_python:
        return "ryu", None
    if name := needing_ryu(names):
        return "ryu", f"The app runs on Ryu, because it needs {name}, which os-ken lacks."
    return "os-ken", "The app runs on os-ken, the successor of Ryu." if options.apps else None


def _flooding(options: Options, names: Sequence[str]) -> tuple[str, str | None]:
    has_stp = _runs_stp(names)
    if has_stp and options.flooding == "auto":
        return "all", "Floods go over all links, because the app runs a spanning tree of its own."
    if has_stp and options.flooding == "tree":
        return "tree", "The app's spanning tree cannot settle beside ours; use --flooding all."
    return "tree" if options.flooding == "auto" else options.flooding, None


def _mac(options: Options, names: Sequence[str]) -> tuple[bool, str | None]:
    if not options.mac and (named := next(filter(MININET_MAC.fullmatch, names), None)):
        return True, f"Hosts have the MAC addresses of `mn --mac`, because the app names {named}."
    return options.mac, None


def _module_folders(options: Options) -> list[Path]:
    """Where the apps that are given by a module's name lie, other than the frameworks' own."""
    tops = {app.partition(".")[0] for app in options.apps if not app.endswith(".py")}
    specs = (importlib.util.find_spec(top) for top in sorted(tops - {"ryu", "os_ken"}))
    return [
        Path(spec.origin).parents[bool(spec.submodule_search_locations)]
        for spec in specs
        if spec and spec.origin and spec.has_location
    ]


def _app(name: str, options: Options) -> str:
    """A file's full path, or the name of a module such as `ryu.app.ofctl_rest`."""
    path = Path(name)
    if path.is_file() and path.suffix == ".py":
        return str(visible(path))
    if path.suffix != ".py" and all(part.isidentifier() for part in name.split(".")):
        top = name.partition(".")[0]
        here = Path(*name.split(".")).with_suffix(".py")
        if here.is_file() and top not in ("ryu", "os_ken"):  # As `python -m` would find it.
            return str(visible(here))
        if top in ("ryu", "os_ken") or options.app_packages or importlib.util.find_spec(top):
            return name
    raise InputError(f"there is no app {name}; give a .py file, or a module's name")


def _config_file(name: str) -> str:
    if not Path(name).is_file():
        raise InputError(f"there is no file {name}; give --app-config a file of the app's options")
    return str(visible(Path(name)))


def visible(path: Path) -> Path:
    if path.resolve().is_relative_to("/run"):
        raise InputError(f"the testbed has a /run of its own and cannot see {path}; move it")
    return path.resolve()


def _installed_packages(packages: Sequence[str], python: Path) -> list[Path]:
    """The folders from which `python` can import these packages, installed on first use.

    They are kept apart from those that the testbed runs on.
    """
    if not packages:
        return []
    for name in packages:
        if not name.strip() or name.lstrip().startswith("-"):
            raise InputError(
                f"--app-package takes a name, such as scipy or scipy==1.11: not {name!r}"
            )
    wanted, base = sorted(set(packages)), python.resolve()
    name = f"apps-{hashlib.sha256(ascii((str(base), wanted)).encode()).hexdigest()[:12]}"
    environment = locations.side_environment(name, wanted)
    if not environment.holds(wanted):
        with environment.locked(), step(f"Installing {', '.join(wanted)} in {environment.folder}"):
            if not environment.holds(wanted):
                environment.install(wanted, [wanted], base=base)
    return list(environment.folder.glob("lib/python*/site-packages"))
