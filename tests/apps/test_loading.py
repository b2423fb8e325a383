"""Apps that lie in packages, and options that they did not register."""

import subprocess
import sys

import pytest
from oslo_config import cfg

from emulation.plan.options import Options
from istn.apps.prepare import outgrown, prepare
from ryu_apps.user_apps.loading import why_not
from ryu_apps.user_apps.options import unused_options
from tests import ring

IMPORT = """
import sys
from pathlib import Path
from ryu_apps.user_apps.importing import import_files
print(*(sys.modules[name].FOUND for name in import_files([*map(Path, sys.argv[1:])]).values()))
"""
RELATIVE = "from . import limits\nFOUND = limits.N"
COUNTING = "import sys\nFOUND = sys.loads = getattr(sys, 'loads', 0) + 1"
LAYOUTS = {
    "package": ({"p/__init__.py": "", "p/limits.py": "N = 5", "p/app.py": RELATIVE}, "5"),
    "no __init__": ({"p/limits.py": "N = 5", "p/app.py": RELATIVE}, "5"),
    "no identifier": ({"lab-1.b/limits.py": "N = 5", "lab-1.b/app.py": RELATIVE}, "5"),
    "named as a library": (
        {"json/limits.py": "import json\nN = json.loads('5')", "json/app.py": RELATIVE},
        "5",
    ),
    "two levels": (
        {"p/__init__.py": "N = 5", "p/apps/app.py": "from .. import N as FOUND"},
        "5",
    ),
    "by the package's name": (
        {
            "p/__init__.py": "",
            "p/limits.py": "N = 5",
            "p/app.py": "from p.limits import N as FOUND",
        },
        "5",
    ),
    "an __init__ that nothing needs": ({"p/__init__.py": "1 / 0", "p/app.py": "FOUND = 5"}, "5"),
    "one app imports the other": (
        {"p/b_app.py": COUNTING, "p/app.py": "from .b_app import FOUND"},
        "1 1",
    ),
}


def write(folder, files):
    for name, source in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(source)


@pytest.mark.parametrize(("files", "found"), LAYOUTS.values(), ids=LAYOUTS)
def test_an_app_imports_what_lies_round_it(tmp_path, files, found):
    write(tmp_path, files)
    apps = [tmp_path / name for name in files if name.endswith("app.py")]
    command = [sys.executable, "-B", "-c", IMPORT, *apps]
    assert subprocess.check_output(command, cwd=ring.ROOT, text=True).strip() == found


def test_a_module_is_found_from_the_working_folder_and_an_edit_may_outgrow_it(
    tmp_path, monkeypatch
):
    write(tmp_path, {"p/__init__.py": "", "p/app.py": "import p.web", "p/web.py": ""})
    monkeypatch.chdir(tmp_path)
    options, _ = prepare(Options(apps=("p.app",)))
    assert (options.apps, outgrown(options)) == ((str(tmp_path / "p/app.py"),), [])
    write(tmp_path, {"p/web.py": "from ryu.app import wsgi"})
    [sentence] = outgrown(options)
    assert "ryu.app.wsgi" in sentence and "deploy again" in sentence


@pytest.fixture
def options(tmp_path, monkeypatch):
    text = "[DEFAULT]\nmetric = hops\nperiod = often\nprice = $five\n[Web]\nport = 80\n"
    (tmp_path / "app.conf").write_text(text)
    options = cfg.ConfigOpts()
    options(["--config-file", str(tmp_path / "app.conf")], default_config_files=[])
    options.register_opts([cfg.IntOpt("period"), cfg.StrOpt("price")])
    monkeypatch.setattr("os_ken.cfg.CONF", options)
    return options


@pytest.mark.parametrize(
    ("reading", "said"),
    [
        ("CONF.metric", "app.py, line 1, reads the option metric, which the app never registered"),
        ("CONF['metric']", "cfg.StrOpt('metric'))"),
        ("CONF.web.port", "cfg.StrOpt('port'), group='web')"),
        ("CONF.period", "period"),
        ("CONF.price", "write $$"),
    ],
)
def test_a_mistake_with_an_option_is_one_line(options, reading, said):
    with pytest.raises(cfg.Error) as raised:
        eval(compile(reading, "app.py", "eval"), {"CONF": options})
    [line] = why_not(raised.value).splitlines()
    assert said in line


def test_options_that_are_set_in_vain_are_named(options):
    assert "sets metric, web.port, which" in unused_options()
    options.register_opt(cfg.StrOpt("metric"))
    options.register_opt(cfg.IntOpt("port"), group="Web")
    assert unused_options() is None
