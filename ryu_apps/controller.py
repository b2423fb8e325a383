"""One controller: the framework, our own app, the user's apps and the REST server."""

from __future__ import annotations

import contextlib
import gc
import logging
import os
import re
import sys
from pathlib import Path
from typing import Any, NoReturn

from ryu_apps import clock, framework
from ryu_apps.config import FRAMEWORK_LOG_MARK, OPENFLOW_PORT, OWN_LOG_MARK, WHY_STOPPED, Config
from ryu_apps.user_apps import loading
from ryu_apps.user_apps.options import unused_options
from ryu_apps.user_apps.troubles import Troubles, log_raised

_FRAMEWORK_LOGGER = re.compile(r"(os_ken|ryu)\.(base|controller|ofproto|topology)\b|OFPHandler$")


def _read_options(options: Any, config: Config) -> None:
    """Before any app is imported, as `ryu-manager` does: an app may read an option at once."""
    words = ["--ofp-listen-host", config.controllers[config.site]]
    words += ["--ofp-tcp-listen-port", str(OPENFLOW_PORT)]
    words += ["--config-file", config.app_config] if config.app_config else []
    options(args=words, default_config_files=[], default_config_dirs=[])
    # It is now too late for a new flag, so one that an app declares is read from the file alone.
    options.register_cli_opt = options.register_opt


def _build(config: Config, troubles: Troubles) -> Any:
    """`AppManager.run_apps` taken apart, so that the adapter is ready for the first switch."""
    from os_ken import cfg
    from os_ken.base import app_manager
    from os_ken.controller import ofp_handler
    from os_ken.lib import hub

    from ryu_apps.adapter import Adapter
    from ryu_apps.user_apps.pitfalls import watch_link_requests

    loading.require_files(config)
    _read_options(cfg.CONF, config)
    manager = app_manager.AppManager.get_instance()
    # By its real name, which is the one that apps require it by, or it would be loaded twice.
    manager.load_apps([ofp_handler.__name__])
    loading.load(app_manager, config)
    if "observe_links" in cfg.CONF:
        cfg.CONF.set_default("observe_links", True)
    classes = [*manager.applications_cls.values(), *manager.contexts_cls.values()]
    Adapter.OFP_VERSIONS = (loading.openflow_version(classes, len(config.controllers)),)
    if len(config.controllers) > 1 and any(
        cls.__module__.endswith(".topology.switches") for cls in classes
    ):
        troubles.note(
            "topology",
            f"The app uses ryu.topology, and there are {len(config.controllers)} controllers. "
            "Each sees only its own part of the network: the switches that it is master of, and "
            "the links between them. For the whole network, use -m 1.",
        )
    contexts = manager.create_contexts()
    adapter = manager.instantiate(Adapter, config, troubles)
    manager.instantiate_apps(**contexts)
    if unused := unused_options():
        troubles.note("options", unused)
    for app in manager.applications.values():
        if type(app).__module__.endswith(".topology.switches"):
            watch_link_requests(app, troubles)
    if config.framework == "ryu":
        from ryu.app import wsgi

        if web := wsgi.start_service(manager):
            hub.spawn(web)
    return adapter


def _serve(config: Config) -> None:
    version = framework.use(config.framework)

    from ryu_apps import rest
    from ryu_apps.user_apps.pitfalls import watch_handlers

    troubles = Troubles(config)
    with contextlib.ExitStack() as building:
        if config.apps:
            troubles.watch(config.framework, _log_level(config))
        if config.apps and config.framework == "os-ken":
            from ryu_apps.user_apps import green_threads

            building.enter_context(green_threads.installed())
        adapter = _build(config, troubles)
    if config.apps:
        watch_handlers(config.framework, troubles)
    # A full collection over everything imported so far would hold up heartbeats and echoes.
    gc.freeze()
    gc.enable()
    rest.serve(adapter, version)


def _log_level(config: Config) -> int:
    return logging.DEBUG if config.verbose else logging.INFO


class _AppFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        if record.levelno > logging.DEBUG or not _FRAMEWORK_LOGGER.match(record.name):
            return super().formatMessage(record)
        return f"{record.asctime} {FRAMEWORK_LOG_MARK} {record.message}"


def _start_logging(level: int) -> None:
    theirs = logging.StreamHandler()
    theirs.setFormatter(_AppFormatter("%(asctime)s %(message)s"))
    logging.basicConfig(level=level, handlers=[theirs])
    marked = logging.StreamHandler()
    marked.setFormatter(logging.Formatter(f"%(asctime)s {OWN_LOG_MARK} %(message)s"))
    own = logging.getLogger("ryu_apps")
    own.addHandler(marked)
    own.setLevel(logging.INFO)
    own.propagate = False
    # Output to a file is otherwise held back, and a killed controller would never write it.
    sys.stdout = open(1, "w", buffering=1, encoding="utf-8", errors="replace")  # noqa: SIM115


def run(config_file: Path) -> NoReturn:
    config = Config.from_json(config_file.read_text())
    _start_logging(_log_level(config))
    # A thread that is busy computing then delays a heartbeat by 1 ms, not 5.
    sys.setswitchinterval(0.001)
    clock.slow_down(config.slow_motion)
    try:
        _serve(config)
    except BaseException as error:
        why = loading.why_not(error)
        log_raised(why)
        Path(config.folder, WHY_STOPPED).write_text(why)
    # os-ken's threads are not daemons, and would keep a broken controller alive.
    os._exit(1)
