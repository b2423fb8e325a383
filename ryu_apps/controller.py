"""One controller: the framework, our coordinator, the user's apps and the REST server."""

from __future__ import annotations

import gc
import logging
import os
import sys
import traceback
from pathlib import Path
from typing import NoReturn

from ryu_apps import framework
from ryu_apps.config import OPENFLOW_PORT, Config


def _serve(config: Config) -> None:
    version = framework.use(config.framework)

    from os_ken import cfg
    from os_ken.base.app_manager import AppManager
    from os_ken.controller import ofp_handler
    from os_ken.lib import hub

    from ryu_apps import guests, rest
    from ryu_apps.coordinator import Coordinator

    options = ["--ofp-listen-host", config.controllers[config.site]]
    options += ["--ofp-tcp-listen-port", str(OPENFLOW_PORT)]
    manager = AppManager.get_instance()
    # By its real name, which is the one that apps require it by, or it would be loaded twice.
    manager.load_apps([ofp_handler.__name__])
    guests.load(manager, config.apps)
    if "observe_links" in cfg.CONF:
        options.append("--observe-links")
    cfg.CONF(args=options, default_config_files=[], default_config_dirs=[])

    # This is `AppManager.run_apps` taken apart, so that the coordinator is in place before the
    # first switch can connect.
    contexts = manager.create_contexts()
    coordinator = manager.instantiate(Coordinator, config)
    services = manager.instantiate_apps(**contexts)
    if config.framework == "ryu":
        from ryu.app import wsgi

        if web := wsgi.start_service(manager):
            services.append(hub.spawn(web))
    # A full collection over everything imported so far would hold up heartbeats and echoes.
    gc.freeze()
    gc.enable()
    rest.serve(coordinator, version)


def run(config_file: Path) -> NoReturn:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", stream=sys.stderr)
    # A thread that is busy computing then delays a heartbeat by 1 ms, not 5.
    sys.setswitchinterval(0.001)
    config = Config.from_json(config_file.read_text())
    try:
        _serve(config)
    except BaseException as error:
        # An app's traceback starts in the app, not in what imported it.
        frames = error.__traceback__
        while frames and frames.tb_frame.f_code.co_filename not in config.apps:
            frames = frames.tb_next
        traceback.print_exception(type(error), error, frames or error.__traceback__)
    # os-ken's threads are not daemons, and would keep a broken controller alive.
    os._exit(1)
