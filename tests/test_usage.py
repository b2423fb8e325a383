import subprocess
import sys
from pathlib import Path

import pytest

from istn.cli import COMMANDS, main

SCRIPTS = Path(__file__).parents[1] / "scripts"


def refusal(capsys, *words):
    with pytest.raises(SystemExit) as stop:
        main(words)
    assert stop.value.code == 2
    out, err = capsys.readouterr()
    assert not out
    return err.splitlines()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_answers_in_two_lines(capsys, command):
    problem, advice = refusal(capsys, command, "--zzz")
    assert problem.startswith(("error: unknown option --zzz", "error: missing "))
    assert advice == f"For help, run `istn {command} --help`."


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("", "missing COMMAND"),
        ("plaec", "COMMAND: invalid choice 'plaec'; did you mean place?"),
        ("place --topo Agis -k two", "-k needs a whole number, not 'two'"),
        ("place --time-limit soon", "--time-limit needs a number, not 'soon'"),
        ("place --topo", "--topo needs a value"),
        ("place --pareto reliability", "--pareto needs 2 values"),
        ("place --algoritm=exact --sede 1", "unknown option --algoritm; did you mean --algorithm?"),
        ("place --isl x", "--isl: invalid choice 'x'; choose from grid, none"),
        ("place --topo My net", "unexpected word 'net'; put a value that has spaces in quotes"),
        ("place --z\x1b[2J", r"unknown option --z\x1b[2J"),
    ],
)
def test_the_one_wrong_thing_is_named(capsys, line, problem):
    assert refusal(capsys, *line.split())[0] == f"error: {problem}"


def test_an_action_points_to_its_own_help(capsys):
    assert "`istn topologies show --help`" in refusal(capsys, "topologies", "show", "--zzz")[1]


def test_doctor_answers_the_same_from_a_checkout():
    command = [sys.executable, SCRIPTS / "istn", "doctor", "--fx"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.splitlines()[0] == "error: unknown option --fx; did you mean --fix?"
