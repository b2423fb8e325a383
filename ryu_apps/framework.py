"""Makes os-ken and Ryu interchangeable: whichever is in use answers to both names."""

from __future__ import annotations

import functools
import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import sys
import warnings
from types import ModuleType
from typing import Any


class _Alias(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Answers an import under `alias` with the very module that `real` has at that place."""

    def __init__(self, alias: str, real: str) -> None:
        self._alias, self._real = alias, real

    def find_spec(self, name: str, *_: Any, **__: Any) -> importlib.machinery.ModuleSpec | None:
        if name.partition(".")[0] != self._alias:
            return None
        if importlib.util.find_spec(self._real_name(name)) is None:
            return None
        return importlib.machinery.ModuleSpec(name, self)

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._real_name(module.__name__))

    def _real_name(self, name: str) -> str:
        return self._real + name.removeprefix(self._alias)


class _OnlyInRyu(importlib.abc.MetaPathFinder):
    """Asked last, about what os-ken has dropped: the web server and Ryu's sample apps."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> None:
        if name.startswith("os_ken.app."):
            # Not ModuleNotFoundError, whose text `from package import module` would swallow.
            lacking = name.replace("os_ken", "ryu", 1)
            raise ImportError(f"os-ken has no {lacking}; run this app with --framework ryu")


def _use_os_ken() -> str:
    from importlib.metadata import version

    sys.meta_path[:] = _Alias("ryu", "os_ken"), *sys.meta_path, _OnlyInRyu()
    # Ryu's own order: these two modules import each other, and the other order fails.
    from os_ken import exception
    from os_ken.base import app_manager

    app_manager.RyuApp = app_manager.OSKenApp
    exception.RyuException = exception.OSKenException
    return f"os-ken {version('os-ken')}"


def _use_ryu() -> str:
    with warnings.catch_warnings():  # Eventlet's advice to migrate is for Ryu's authors.
        warnings.simplefilter("ignore")
        import eventlet.wsgi

    # Ryu 4.34 imports this name, which eventlet dropped in 0.30.3.
    if not hasattr(eventlet.wsgi, "ALREADY_HANDLED"):
        eventlet.wsgi.ALREADY_HANDLED = object()
    import ryu
    from ryu.lib import hub

    hub.patch()  # Threads too: ours share sockets and queues with the apps.
    sys.meta_path.insert(0, _Alias("os_ken", "ryu"))
    from ryu.base import app_manager

    app_manager.OSKenApp = app_manager.RyuApp
    return f"ryu {ryu.version}"


def mend_ovsdb_client() -> None:
    """Both frameworks' `lib.ovs.vsctl` call a function that the `ovs` package no longer has.

    It turned a UUID into its row. A row is written as its UUID, so the UUID serves as well.
    """
    if idl := sys.modules.get("ovs.db.idl"):
        vars(idl).setdefault("_uuid_to_row", lambda atom, base: atom)


@functools.cache
def use(framework: str) -> str:
    """Load "os-ken" or "ryu", before anything imports either. Return its name and version."""
    return _use_ryu() if framework == "ryu" else _use_os_ken()
