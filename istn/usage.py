"""An argument parser whose errors name the one wrong thing, in place of the whole usage text.

`doctor` uses it before the .venv exists, so it imports no third-party package.
"""

from __future__ import annotations

import argparse
import difflib
import re
from collections.abc import Iterable
from typing import Any, NoReturn

_PLAINER = (
    (r"argument (\S+): invalid int value: (.*)", r"\1 needs a whole number, not \2"),
    (r"argument (\S+): invalid float value: (.*)", r"\1 needs a number, not \2"),
    (r"argument (\S+): expected (?:at least )?one argument", r"\1 needs a value"),
    (r"argument (\S+): expected (\d+) arguments", r"\1 needs \2 values"),
    (r"the following arguments are required: (.*)", r"missing \1"),
    (r"argument (\S+: .*)", r"\1"),
)


def guess(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(known), n=1, cutoff=0.75)
    return f"did you mean {close[0]}?" if close else ""


class Parser(argparse.ArgumentParser):
    def parse_known_args(self, *args: Any, **kwargs: Any) -> Any:
        """Refuse leftovers here: the top parser knows neither a command's flags nor its name."""
        parsed, leftovers = super().parse_known_args(*args, **kwargs)
        if not leftovers:
            return parsed, leftovers
        word = leftovers[0]
        if not re.match(r"--?[^\W\d]", word):
            self.error(f"unexpected word {word!r}; put a value that has spaces in quotes")
        flag = word.partition("=")[0]
        advice = guess(flag, self._option_string_actions)
        self.error(f"unknown option {flag}" + (f"; {advice}" if advice else ""))

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            known = [str(choice) for choice in action.choices]
            advice = guess(str(value), known) or f"choose from {', '.join(known)}"
            raise argparse.ArgumentError(action, f"invalid choice {value!r}; {advice}")

    def error(self, message: str) -> NoReturn:
        for pattern, plainer in _PLAINER:
            if match := re.fullmatch(pattern, message):
                message = match.expand(plainer)
                break
        printable = "".join(char if char.isprintable() else repr(char)[1:-1] for char in message)
        self.exit(2, f"error: {printable}\nFor help, run `{self.prog} --help`.\n")
