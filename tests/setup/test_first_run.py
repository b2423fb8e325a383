"""The scripts in a fresh clone, with the real pip but one small requirement in place of ours."""

import os
import pty
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest

CALLER = 54321
FAKE_CLI = """
import sys

def main():
    import six
    print(sys.prefix, *sys.argv[1:], sep="|")
    return 5
"""


def require(clone, *requirements):
    config = clone / "setup.cfg"
    lines = "".join(f"    {requirement}\n" for requirement in requirements)
    config.write_text(
        re.sub(r"(install_requires =\n)(?: .*\n)+", rf"\1{lines}", config.read_text(), count=1)
    )


def shrink(clone):
    require(clone, "six")
    (clone / "istn/cli.py").write_text(FAKE_CLI)
    return clone


def start(clone, *arguments, script="place.py", env=(), **options):
    # -S hides this environment's packages, as a bare system Python would have none.
    return subprocess.Popen(
        [sys.executable, "-S", clone / "scripts" / script, *arguments],
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "", "COLUMNS": "100", **dict(env)},
        text=True,
        **{
            "cwd": clone.parent,
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
            **options,
        },
    )


def finish(process):
    output, errors = process.communicate(timeout=300)
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def run(*arguments, **options):
    return finish(start(*arguments, **options))


@pytest.fixture(scope="module")
def first_runs(shared_clone):
    """Two first runs at once, under sudo."""
    clone = shrink(shared_clone)
    subprocess.run(["chown", "-R", f"{CALLER}:{CALLER}", clone], check=True)
    sudo = {"SUDO_UID": str(CALLER), "SUDO_GID": str(CALLER)}
    processes = [start(clone, "--topo", "a b", env=sudo) for _ in range(2)]
    results = [finish(process) for process in processes]
    not_callers = [path for path in clone.rglob("*") if path.lstat().st_uid != CALLER]
    return results, not_callers


@pytest.fixture
def ready(shared_clone, first_runs):
    return shared_clone


def test_two_first_runs_install_once_and_both_carry_on(shared_clone, first_runs):
    results, _ = first_runs
    for result in results:
        assert result.returncode == 5, result.stderr
        assert result.stdout == f"{shared_clone / '.venv'}|place|--topo|a b\n"
    errors = "".join(result.stderr for result in results)
    assert f"in {shared_clone / '.venv'}: six" in errors
    assert errors.count("Installing Python packages") == 1


def test_files_made_under_sudo_belong_to_the_caller(shared_clone, first_runs):
    assert (shared_clone / "istn/__pycache__").is_dir()
    assert first_runs[1] == []


def test_a_later_run_is_silent_and_keeps_its_own_flags(ready):
    result = run(ready, "exec", "--yes", "h1", "--no-setup", "--", "--yes", "-h", script="istn")
    assert (result.returncode, result.stderr) == (5, "")
    assert result.stdout.endswith("|exec|h1|--|--yes|-h\n")


def test_no_setup_alone_reports_a_ready_checkout(ready):
    result = run(ready, "--no-setup")
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "Nothing is missing.\n")


def test_a_module_in_the_working_folder_shadows_nothing(ready, tmp_path):
    (tmp_path / "six.py").write_text("raise SystemExit(9)")
    assert run(ready, "-k", "1", cwd=tmp_path).returncode == 5


def test_a_new_requirement_is_noticed_and_failing_to_get_it_breaks_nothing(ready):
    require(ready, "six", "iniconfig")
    assert "iniconfig" in run(ready, "--no-setup").stderr

    offline = run(ready, env={"PIP_NO_INDEX": "1"})
    assert offline.returncode == 2
    assert "check the network connection" in offline.stderr
    assert "Traceback" not in offline.stderr
    require(ready, "six")
    assert run(ready, "--no-setup").returncode == 0

    require(ready, "six", "iniconfig")
    assert run(ready).returncode == 5
    assert list(ready.glob(".venv/lib/*/site-packages/iniconfig"))


def test_an_uninstalled_package_is_noticed(ready, tmp_path):
    (metadata,) = ready.glob(".venv/lib/*/site-packages/six-*.dist-info")
    shutil.move(metadata, tmp_path / "aside")
    try:
        assert run(ready, "--no-setup").returncode == 2
    finally:
        shutil.move(tmp_path / "aside", metadata)


def test_a_killed_installation_is_done_over_and_a_moved_one_mended(clone):
    process = start(shrink(clone), start_new_session=True)
    deadline = time.monotonic() + 120
    while not list(clone.glob(".venv/lib/*/site-packages/six-*.dist-info")):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.002)
    os.killpg(process.pid, signal.SIGKILL)
    assert finish(process).returncode == -signal.SIGKILL
    for module in clone.glob(".venv/lib/*/site-packages/six.py"):
        module.write_text("half a fi")
    (clone / ".venv/notes.txt").write_text("the user's")
    assert run(clone).returncode == 5

    moved = clone.rename(clone.with_name("moved"))
    result = run(moved)
    assert (result.returncode, result.stdout) == (5, f"{moved / '.venv'}|place\n")
    assert (moved / ".venv/notes.txt").read_text() == "the user's"


def test_no_setup_lists_what_is_missing_and_installs_nothing(clone):
    result = run(clone, "--topo", "Agis", "--no-setup")
    assert result.returncode == 2
    assert "numpy" in result.stderr
    assert not (clone / ".venv").exists()


@pytest.mark.parametrize("answer", [b"n\n", b"\x04"])
def test_a_user_at_a_terminal_is_asked_and_can_refuse(clone, answer):
    ours, terminal = pty.openpty()
    os.write(ours, answer)
    assert run(clone, stdin=terminal, stderr=terminal).returncode == 2
    shown = os.read(ours, 4096).decode()
    os.close(ours)
    os.close(terminal)
    assert "Go on? [Y/n]" in shown
    assert not (clone / ".venv").exists()


@pytest.mark.parametrize("command", ["place", "deploy"])
def test_help_before_set_up_is_the_real_help(clone, command):
    early = run(clone, "--help", script=f"{command}.py")
    real = subprocess.check_output(
        [sys.executable, "-m", "istn", command, "--help"],
        cwd=clone,
        env={**os.environ, "COLUMNS": "100"},
        text=True,
    )
    assert early.returncode == 0, early.stderr
    assert early.stdout.startswith(real)
    assert "--no-setup" in early.stdout
    assert not (clone / ".venv").exists()


def test_every_command_has_help_before_set_up(clone):
    from istn.cli import COMMANDS

    for command in COMMANDS:
        result = run(clone, command, "-h", script="istn")
        assert result.stdout.startswith(f"usage: istn {command}"), result.stderr


def test_a_mistyped_command_installs_nothing(clone):
    result = run(clone, "plaec", script="istn")
    assert result.returncode == 2
    assert "invalid choice" in result.stderr
    assert not (clone / ".venv").exists()


@pytest.mark.parametrize("script", ["deploy.py", "test.sh", "stock_kernel.py"])
def test_not_being_root_is_answered_before_set_up(clone, script):
    # In an unmapped user namespace we are nobody, yet can still read our own files.
    result = subprocess.run(
        ["unshare", "--user", clone / "scripts" / script, "--yes"],
        env={**os.environ, "PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 2
    assert re.search(rf"needs root.*`sudo .*{script}' --yes`", result.stderr)
    assert not (clone / ".venv").exists()


def mounted(clone, option, script):
    """Run the shell `script` in the clone, mounted with `option`, over an empty /var/cache."""
    mounts = f'mount -t tmpfs cache /var/cache && mount --bind -o {option} "$0" "$0" && cd "$0"'
    command = ["unshare", "--mount", "sh", "-c", f"{mounts} && {script}", clone, sys.executable]
    return subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)


def with_windows_line_ends(clone):
    for path in clone.rglob("*"):
        if path.is_file() and b"\0" not in (content := path.read_bytes()):
            path.write_bytes(content.replace(b"\n", b"\r\n"))
    return clone


@pytest.mark.parametrize(
    ("option", "reason"),
    [
        ("ro", "cannot be written to"),
        ("noexec", "may not be run"),
        ("nosymfollow", "cannot hold symbolic links"),
    ],
)
def test_the_plan_says_why_the_environment_goes_elsewhere(clone, option, reason):
    before = sorted(clone.iterdir())
    result = mounted(clone, option, '"$1" -S scripts/place.py --no-setup')
    assert re.search(rf"(?s)in /var/cache/istn-testbed/.*because .*{reason}", result.stderr)
    assert sorted(clone.iterdir()) == before


def test_with_no_place_for_an_environment_nothing_is_installed(clone):
    script = 'mount -o remount,noexec /var/cache && "$1" -S scripts/deploy.py'
    result = mounted(clone, "ro", script)
    assert result.returncode == 2
    assert result.stderr.startswith("error: there is no place for the Python packages")


@pytest.mark.slow
def test_a_read_only_clone_with_windows_line_ends_gets_the_pinned_version(clone):
    (clone / "constraints.txt").write_text("six==1.16.0\n")
    place = '"$1" -S scripts/place.py'
    script = f"{place}; {place}; ls /var/cache/istn-testbed/*/venv/lib/*/site-packages"
    result = mounted(with_windows_line_ends(shrink(clone)), "ro,noexec", script)
    assert result.stdout.count("/venv|place\n") == 2, result.stderr
    assert result.stderr.count("Installing Python packages") == 1
    assert "six-1.16.0.dist-info" in result.stdout


@pytest.mark.parametrize("script", ["istn", "deploy.py", "test.sh"])
def test_a_script_with_windows_line_ends_starts(clone, script):
    env = {**os.environ, "PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}
    command = [with_windows_line_ends(clone) / "scripts" / script, "--help"]
    assert subprocess.check_output(command, env=env, text=True).startswith("usage: ")


def test_an_old_python_prints_the_recipe_and_then_finds_a_new_one(clone, tmp_path):
    as_old = (
        "import runpy, sys; sys.version_info = (3, 8, 10); del sys.argv[0]; "
        "sys.path.insert(0, 'scripts'); runpy.run_path(sys.argv[0])"
    )
    folder = tmp_path / "bin"
    folder.mkdir()
    # This machine may have followed the recipe.
    entry = clone / "scripts/_entry.py"
    entry.write_text(entry.read_text().replace("/opt/istn-python", "/no/such/folder"))
    script = f'PATH="{folder}" "$1" -c "{as_old}" scripts/place.py --no-setup'
    result = mounted(clone, "rw", script)
    assert result.returncode == 2
    assert f"sudo python3 '{clone}/scripts/get_python.py'" in result.stderr

    (folder / "python3.12").symlink_to(os.path.realpath(sys.executable))
    assert "error: missing:" in mounted(clone, "rw", script).stderr


@pytest.mark.parametrize("script", ["istn", "place.py"])
def test_the_version_is_known_before_set_up(clone, script):
    result = run(clone, "--version", script=script)
    assert result.returncode == 0
    assert re.fullmatch(r"istn \d+\.\d+\.\d+\n", result.stdout)
    assert not (clone / ".venv").exists()
