"""Lists what a program can rely on: public names, their parameters, and each command's flags.

Run it in a checkout of a release to pin that release:

    python -m tests.release.surface > tests/release/COMMIT/surface.json
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import re
from pathlib import Path

PACKAGES = ("emulation", "istn", "placement", "ryu_apps", "topologies")


def parameters(function):
    """Name, kind and default of each. A default of None here means that it must be given."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(thing):
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)}
    found = {"bases": [base.__name__ for base in thing.__mro__], "members": {}}
    if not issubclass(thing, Exception):
        found["parameters"] = parameters(thing)
    if dataclasses.is_dataclass(thing):
        found["fields"] = [field.name for field in dataclasses.fields(thing)]
    for name, member in inspect.getmembers(thing):
        if not (name.startswith("_") or hasattr(Exception, name)):
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            found["members"][name] = parameters(member) if is_method else None
    return found


def public_modules():
    for package in PACKAGES:
        for file in sorted(Path(package).rglob("*.py")):
            if re.search(r"^__all__ = ", file.read_text(), re.MULTILINE):
                yield ".".join(file.with_suffix("").parts).removesuffix(".__init__")


def _flags(parser, command):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from _flags(inner, f"{command} {name}")
        else:
            choices = action.choices and sorted(action.choices)
            for name in action.option_strings or [action.dest]:
                yield f"{command} {name}", {"takes_value": action.nargs != 0, "choices": choices}


def flags():
    found = {}
    for command in importlib.import_module("istn.cli").COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"istn.commands.{command}").add_arguments(parser)
        found.update(_flags(parser, command))
    return found


def main():
    modules = {name: importlib.import_module(name) for name in public_modules()}
    names = {
        f"{path}:{name}": describe(getattr(module, name))
        for path, module in modules.items()
        for name in module.__all__
    }
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in (names | flags()).items())
    print("{\n" + ",\n".join(lines) + "\n}")


if __name__ == "__main__":
    main()
