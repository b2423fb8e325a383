import subprocess
import sys

import pytest

from istn.setup import ryu
from topologies import InputError


def test_the_interpreter_has_ryu_and_can_be_asked_for_by_path():
    python = ryu.ryu_python(None)
    code = "import ryu.ofproto.ofproto_v1_3_parser; print(ryu.version)"
    assert subprocess.check_output([python, "-W", "ignore", "-c", code], text=True) == "4.34\n"
    assert ryu.ryu_python(str(python)) == python


@pytest.mark.parametrize("path", ["/no/such/python", "/bin/true", "/etc", ""])
def test_a_path_that_is_no_python_is_refused(path):
    with pytest.raises(InputError, match="is not a Python interpreter"):
        ryu.ryu_python(path)


def test_a_python_too_old_for_the_controller_app_is_refused(tmp_path):
    old = tmp_path / "python"
    old.write_text("#!/bin/sh\necho 3 8")
    old.chmod(0o755)
    with pytest.raises(InputError, match=r"is Python 3\.8"):
        ryu.ryu_python(str(old))


def test_a_failed_installation_says_so_and_is_not_taken_for_done(monkeypatch, tmp_path):
    monkeypatch.setattr("istn.setup.locations.checkout", lambda: tmp_path)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    with pytest.raises(InputError, match=r"(?s)could not be installed on /.*--ryu-python PATH"):
        ryu.ryu_python(sys.executable)
    assert [path.name for path in tmp_path.iterdir()] == [f".venv-ryu-3.{sys.version_info.minor}"]
    assert ryu.installed_python() is None
