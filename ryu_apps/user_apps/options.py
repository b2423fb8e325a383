"""The options of `--app-config`. One exists only once an app has registered it."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Iterator
from typing import Any


def _sections(options: Any) -> dict[str, dict[str, list[str]]]:
    from oslo_config.cfg import ConfigParser

    sections: dict[str, dict[str, list[str]]] = {}
    for file in options.config_file if "config_file" in options else ():
        ConfigParser(file, sections).parse()
    return sections


def _group(section: str) -> str | None:
    return None if section.upper() == "DEFAULT" else section.lower()


def _registering(name: str, group: str | None) -> str:
    in_group = f", group={group!r}" if group else ""
    return f"cfg.CONF.register_opt(cfg.StrOpt({name!r}){in_group})"


def _unregistered() -> Iterator[tuple[str, str | None]]:
    from os_ken.cfg import CONF

    for section, values in _sections(CONF).items():
        known = CONF
        if group := _group(section):
            known = next((known[name] for name in known if name.lower() == group), ())
        yield from ((name, group) for name in values if name not in known)


def unused_options() -> str | None:
    """A sentence about those that the file sets in vain. Call it once the apps have started."""
    if not (unused := list(_unregistered())):
        return None
    names = ", ".join(f"{group}.{name}" if group else name for name, group in unused)
    return (
        f"--app-config sets {names}, which the app did not register as it started, so cfg.CONF "
        f"has no such option. Check the spelling, or register it: {_registering(*unused[0])}"
    )


def about_options(error: BaseException) -> str | None:
    """In words, if the error is about an option. Its traceback lies mostly in oslo.config."""
    cfg: Any = sys.modules.get("oslo_config.cfg")
    if cfg and isinstance(error, (cfg.ConfigFileParseError, cfg.ConfigFileValueError)):
        return f"the file of --app-config needs mending. {error}"
    if not (cfg and isinstance(error, cfg.NoSuchOptError)):
        return None
    name, group = error.opt_name, error.group and error.group.name
    if isinstance(cause := error.__context__, cfg.NoSuchOptError) and cause.opt_name != name:
        return (
            f"the value of {name} in --app-config has ${cause.opt_name}, which stands for another "
            "option; write $$ for a dollar sign"
        )
    frames = traceback.extract_tb(error.__traceback__)
    *_, reader = (frame for frame in frames if "/oslo_config/" not in frame.filename)
    # `CONF.section.option` fails at the section already.
    if not group and (inside := [n for n, of in _unregistered() if of == name.lower()]):
        name, group = inside[0], name
    return (
        f"{reader.filename}, line {reader.lineno}, reads the option {name}, which the app never "
        "registered. Setting it in --app-config is not enough. The app must register it first: "
        f"{_registering(name, group)}, or IntOpt, FloatOpt or BoolOpt"
    )
