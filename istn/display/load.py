"""Response times under load, in the terminal."""

from __future__ import annotations

from collections.abc import Sequence

from emulation.results.load import LoadRound
from istn.display.terminal import out, say, table
from istn.results import load_sentences as words
from istn.results.load import by_rate
from istn.results.words import Names


def print_load(rounds: Sequence[LoadRound], names: Names) -> None:
    rounds = by_rate(rounds)
    say("", words.TITLE)
    if len(rounds) > 1:
        out.print(table(words.CURVE_COLUMNS, map(words.curve_cells, rounds)))
        say(words.knee_line(rounds), "")
    highest = rounds[-1]
    say(f"At {highest.offered_per_s:g} flows a second, for {highest.duration_s:g} s:")
    out.print(table(words.CONTROLLER_COLUMNS, words.controller_lines(highest, names)))
    say(*words.remarks(highest, names), *words.KEY)
