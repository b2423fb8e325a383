"""The versions of this program and of the libraries that shape its results."""

from __future__ import annotations

from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from istn.setup.machine import checkout, setup_config
from istn.setup.pins import package_name
from istn.setup.steps import attempt

PROJECT = "istn-testbed"


def own_version() -> str:
    # A checkout knows its version before anything is installed.
    if folder := checkout():
        return setup_config(folder)["metadata"]["version"]
    try:
        return metadata.version(PROJECT)
    except metadata.PackageNotFoundError:
        return "unknown"


def software_versions(ryu_python: str | None = None) -> dict[str, str]:
    """Each library that this program requires, and the commit of a clone.

    The packages of Ryu's environment, if that is in use, have `ryu:` before their names.
    """
    installed = _by_name(metadata.distributions())
    versions = {name: installed[name] for name in _requirements() if name in installed}
    if commit := _commit():
        versions["commit"] = commit
    if ryu_python:
        for name, version in installed_versions(Path(ryu_python).parents[1]).items():
            versions[f"ryu:{name}"] = version
    return versions


def installed_versions(environment: Path) -> dict[str, str]:
    """The packages of the virtual environment in that folder."""
    folders = [*environment.glob("lib/python*/site-packages"), environment / "Lib/site-packages"]
    return _by_name(metadata.distributions(path=list(map(str, folders))))


def _by_name(distributions: Iterable[metadata.Distribution]) -> dict[str, str]:
    versions: dict[str, str] = {}
    for distribution in distributions:
        fields = distribution.metadata
        if "Name" in fields:  # An installation that was cut short leaves none.
            # Of two with one name, Python imports the first.
            versions.setdefault(package_name(fields["Name"]), fields["Version"])
    return dict(sorted(versions.items()))


def _requirements() -> list[str]:
    try:
        required = metadata.requires(PROJECT) or []
    except metadata.PackageNotFoundError:
        return []
    return [package_name(line) for line in required if "extra ==" not in line]


def _commit() -> str | None:
    folder = checkout()
    if not folder or not (folder / ".git").exists():
        return None
    # Root may read the repository of the user who called sudo.
    done = attempt(["git", "-c", f"safe.directory={folder}", "rev-parse", "HEAD"], cwd=folder)
    return done.stdout.strip() if done.returncode == 0 else None
