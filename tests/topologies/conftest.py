from pathlib import Path

import pytest

from topologies import InputError, load_network


@pytest.fixture
def fixtures():
    """Three cities, Köln–Paris–Madrid, as each program would save them."""
    return Path(__file__).parent / "fixtures"


@pytest.fixture
def save(tmp_path):
    """Write a file whose name says nothing of its format."""

    def save(content, name="net.dat"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def load(save):
    def load(content, nodes=None, **options):
        table = None if nodes is None else save(nodes, "nodes.dat")
        return load_network(save(content), nodes=table, **options)

    return load


@pytest.fixture
def refusal(load):
    """The message for a bad file, which must name the file."""

    def refusal(content, **options):
        with pytest.raises(InputError, match=r"(net|nodes)\.dat") as caught:
            load(content, **options)
        return str(caught.value)

    return refusal
