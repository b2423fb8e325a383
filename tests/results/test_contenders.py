"""What the placements of a comparison are called, and which of them need one run only."""

import argparse
from dataclasses import replace

import pytest

import istn
from istn.commands import compare
from istn.report.page import report_page
from istn.results.types import Comparison, NamedRun
from istn.studies.contenders import OWN, Contender, folders, named, same_testbed
from placement.result import stored_form
from tests import ring
from tests.results import made


def solved(m, algorithm="swap", k=1, **options):
    problem = istn.build_problem(istn.load_network(ring.FILE), k, m, **options)
    return istn.solve(problem, algorithm=algorithm)


def names(*files, beside=()):
    return list(named([*beside, *(Contender.saved(*each) for each in files)]))


def test_saved_placements_are_named_by_what_differs():
    assert names(*((solved(m), f"{m}.json") for m in (1, 2, 3))) == ["m=1", "m=2", "m=3"]
    assert names((solved(2), "a"), (solved(2, "sapkm"), "b")) == ["swap", "sapkm"]
    assert names((solved(2), "a"), (solved(3, objective="max-latency"), "b")) == [
        "m=2 reliability",
        "m=3 max-latency",
    ]
    assert names((solved(2, capacity=4), "a"), (solved(2), "b")) == ["capacity=4", "capacity=none"]


def test_without_files_the_names_are_those_of_the_algorithms():
    beside = [Contender(OWN, solved(2)), Contender("swap", solved(2))]
    assert names(beside=beside) == ["own", "swap"]
    assert names((solved(2), "old/result.json"), beside=beside) == ["own", "swap", "old"]


def test_where_only_the_sites_differ_the_file_gives_the_name():
    west, east = ring.placement("B", "A"), ring.placement("B", "D")
    assert names((west, "west.json"), (east, "x/east.json")) == ["west", "east"]
    assert names((west, "x/a.json"), (east, "y/A.json")) == ["a", "A-2"]


@pytest.mark.parametrize(
    ("algorithm", "name"), [("../up", "-up"), ("figure", "figure-2"), ("..", "unnamed")]
)
def test_a_stored_name_stays_in_its_folder_and_column(algorithm, name):
    assert names((replace(solved(2), algorithm=algorithm), "a"), (solved(2), "b"))[0] == name


@pytest.mark.parametrize(
    ("algorithms", "expected"),
    [
        ("", {"m=2": "own", "m=3": "file-1", "m=1": "file-2"}),
        (
            "sapkm",
            {"own m=2": "own", "sapkm m=2": "sapkm", "swap m=3": "file-1", "swap m=1": "file-2"},
        ),
    ],
)
def test_folders_follow_the_command_line_whatever_the_names(tmp_path, algorithms, expected):
    flags = ["--algorithms", algorithms]
    for flag, m in (("--placement", 2), ("--with", 3), ("--with", 1)):
        istn.save_placement(solved(m), tmp_path / f"{m}.json")
        flags += [flag, str(tmp_path / f"{m}.json")]
    compare.add_arguments(parser := argparse.ArgumentParser())
    contenders = compare._contenders(parser.parse_args(flags))
    assert dict(zip(named(contenders), folders(contenders), strict=True)) == expected


def test_an_algorithm_takes_no_other_runs_folder():
    one = solved(2)
    contenders = [Contender(name, one) for name in ("file-1", "report.html", "../up")]
    contenders.append(Contender.saved(one, "a.json", "file-1"))
    assert folders(contenders) == ["file-1-2", "report.html-2", "-up", "file-1"]


def test_equal_sites_are_one_testbed_however_they_were_found():
    best = solved(2, "exact", objective="avg-latency", forbidden=["G"])
    given = ring.placement(best.gateways, best.controllers[::-1])
    assert same_testbed(best, given)
    moved = dict.fromkeys(best.assignment, best.controllers[0])
    assert not same_testbed(best, replace(given, assignment=moved))
    assert not same_testbed(ring.placement("B", "A"), ring.placement("C", "A"))


def test_the_report_states_the_range_of_m_the_shared_run_and_the_satellite():
    def run(controllers):
        placement = stored_form(ring.placement("B", controllers))
        return replace(made.run(latency=made.latency()), placement=placement)

    runs = [NamedRun("a", run("A")), NamedRun("b", run("ADE"), folder="b")]
    runs.append(NamedRun("c", run("A"), "a", "file-1"))
    page = report_page(Comparison(runs=runs))
    assert "1 gateway · 1 to 3 controllers" in page
    assert "own files: c in file-1/." in page
    assert "c has the same sites as a" in page
    assert "the satellite is left out" in page
