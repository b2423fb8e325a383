"""These tests load AppArmor profiles, set the clock and fill the kernel's neighbour table."""

import socket

import pytest


@pytest.fixture(scope="session", autouse=True)
def _only_in_the_guest():
    if socket.gethostname() != "stock-kernel":
        pytest.exit("these tests change the whole machine; run scripts/stock_kernel.py", 2)


@pytest.fixture(scope="session", autouse=True)
def _no_report():
    """Its charts are slow to draw on an emulated processor, and depend on no kernel."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("istn.session.render_report", lambda result: "")
        yield
