"""Why an app could not open a switch's database. Tutorials expect one for all, at 127.0.0.1."""

from __future__ import annotations

import traceback

from ryu_apps.config import Config


def about_database(error: BaseException, config: Config) -> str | None:
    """One line in place of the traceback, if the error came from `OVSBridge.init`."""
    if isinstance(error, ValueError) and error.__context__:  # As `rest_qos` passes it on.
        error = error.__context__
    bridges = (
        frame.f_locals["self"]
        for frame, _ in traceback.walk_tb(error.__traceback__)
        if frame.f_code.co_name == "init" and frame.f_code.co_filename.endswith("/ovs/bridge.py")
    )
    if not (bridge := next(bridges, None)):
        return None
    if not (switch := {s.number: s for s in config.switches.values()}.get(bridge.datapath_id)):
        return None
    name, given = switch.name, str(bridge.ovsdb_addr)
    failed = f"The app could not open {name}'s database at {given}"
    if type(error).__name__ == "Timeout" and f":{switch.address}:" in given:
        return (
            f"{failed} within {bridge.timeout} s. Put `ovsdb_timeout = {10 * bridge.timeout}` "
            "under [DEFAULT] in a file for --app-config."
        )
    return (
        f"{failed}. Run `{name} ovs-vsctl set-manager ptcp:6632` first, and then give the app "
        f"the address tcp:{switch.address}:6632."
    )
