"""What each release wrote. A release's folder is never edited.

headers.json has the header of each CSV file, under the name of what wrote it: `run/faults.csv` came
with run.json. A stored sweep is resumed by the command in its sweep.json.
"""

import csv
import gzip
import json
import shlex
import shutil
from pathlib import Path

from tests.nonempty import some

HERE = Path(__file__).parent
RELEASES = sorted(file.parent for file in HERE.glob("*/surface.json"))


def found(*patterns):
    """The files that match, of every release."""
    return some(sorted(file for pattern in patterns for file in HERE.glob(f"*/{pattern}")))


def short_name(path):
    return path.relative_to(HERE).as_posix()


def rows_in(file):
    with (gzip.open if file.suffix == ".gz" else open)(file, "rt", encoding="utf-8") as text:
        return list(csv.reader(text))


def headers(writer):
    """The name and the header of each table that a release wrote for `writer`."""
    for file in found("headers.json"):
        for path, header in json.loads(file.read_text()).items():
            if path.startswith(f"{writer}/"):
                yield path.removeprefix(f"{writer}/"), header


def assert_columns_stay(writer, folder):
    """Programs may read a column by its place, so new columns can only follow the released ones."""
    for name, released in some(headers(writer)):
        header = rows_in(folder / name)[0]
        assert header[: len(released)] == released, f"{name} has {header}, and had {released}"


def copy_of_sweep(sweep, folder):
    """Copy a stored sweep and its network to `folder`. Return the arguments that resume it."""
    _, *words = shlex.split(json.loads((sweep / "sweep.json").read_text())["command"])
    shutil.copy(sweep.parent / words[words.index("--topo") + 1], folder)
    shutil.copytree(sweep, folder / sweep.name)
    return [*words, "--resume"]


def sweep_rows(sweep):
    header, *rows = rows_in(sweep / "sweep.csv")
    return [dict(zip(header, row, strict=True)) for row in rows]


def holds(new, old):
    """Whether `new` has all that `old` has."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old
