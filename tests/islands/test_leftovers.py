"""What a run leaves on the machine, when it ends and when it is killed, and who can reach its private Ray."""

import contextlib
import os
import signal
import stat
import subprocess
import sys

import psutil
import pytest

import islands
from tests.cases import solve
from tests.commands import ISLANDS, ROOT, python, wait_until

# It kills itself in place of giving the n-th file its name.
KILLED_AT_A_WRITE = """
import os, pathlib, signal, sys
import islands
from tests.islands.test_leftovers import USES

replace, writes = pathlib.Path.replace, []

def dying(path, target):
    writes.append(path)
    if pathlib.Path(target).suffix == ".json" or len(writes) == int(sys.argv[3]):
        os.kill(os.getpid(), signal.SIGKILL)
    return replace(path, target)

pathlib.Path.replace = dying
USES[sys.argv[1]]("taillard:1", sys.argv[2])
"""


def search(problem, out):
    search = islands.Search(islands.Real([0], [1]), out=out)
    search.tell(search.ask(), 1.0)
    return search.result


USES = {
    "run": lambda problem, out: solve(problem, algorithms="annealing", evaluations=500, out=out),
    "comparison": lambda problem, out: islands.compare(
        problem, runs=2, islands=2, algorithms="annealing", evaluations=2000, engine="inline", seed=1, out=out
    ),
    "search": search,
}


@pytest.mark.slow
@pytest.mark.parametrize(("use", "write"), [("run", 1), ("run", 9), ("comparison", 9), ("search", 9)])
def test_a_folder_that_was_killed_before_it_had_a_record_can_be_used_again(use, write, tmp_path):
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_A_WRITE, use, tmp_path, str(write)], cwd=ROOT)
    assert killed.returncode == -signal.SIGKILL
    assert list(tmp_path.rglob("*.partial"))
    assert USES[use]("taillard:2", tmp_path).folder == tmp_path
    assert not list(tmp_path.rglob("*.partial"))
    if use == "run":  # the instance of the killed run must not pass for that of the new one
        assert islands.resume(tmp_path, engine="inline", evaluations=600).problem == islands.load("taillard:2").name


@pytest.mark.parametrize("name", ["checkpoint/state-000007.npz", "checkpoint/model.npz", "notes.partial"])
def test_other_files_are_never_taken_for_leftovers(name, tmp_path):
    (tmp_path / "checkpoint").mkdir()
    for each in (name, ".run.json.partial"):
        (tmp_path / each).write_text("kept")
    with pytest.raises(islands.InputError, match="is not empty"):
        solve("sphere:2", out=tmp_path)
    assert (tmp_path / name).read_text() == (tmp_path / ".run.json.partial").read_text() == "kept"


def command_of(process):
    """Empty for a process that has ended."""
    with contextlib.suppress(psutil.Error):
        return " ".join(process.cmdline()) if process.is_running() else ""
    return ""


def kill_on_seeing(word, command, **environment):
    """Kills the driver once a process has the word in its command. Returns when all that it had started have ended."""
    driver, started = psutil.Popen(list(map(str, command)), env=os.environ | environment, cwd=ROOT), set()

    def seen():
        assert driver.poll() is None
        started.update(driver.children(recursive=True))
        return any(word in command_of(each) for each in started)

    try:
        wait_until(seen)
        driver.kill()
        wait_until(lambda: not any(map(command_of, started)), seconds=30)
    finally:
        for process in (driver, *started):
            with contextlib.suppress(psutil.Error):
                process.kill()
        driver.wait()


@pytest.mark.slow
def test_a_driver_that_is_killed_while_ray_starts_leaves_no_process_and_no_file(tmp_path):
    command = [*ISLANDS, "run", "sphere:2", "--engine", "ray", "--time", 900, "--no-save", "--quiet"]
    kill_on_seeing("--worker-id", command, RAY_TMPDIR=str(tmp_path))
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_killed_driver_takes_with_it_what_a_program_has_started(file):
    program = (
        '[variables]\nx = [0.0, 1.0]\n[program]\ncommand = ["sh", "-c", "sleep 0.5; sleep $((900 + 1)); echo {x}"]\n'
    )
    command = [*ISLANDS, "run", path := file(program, "slow.toml"), "--engine", "inline", "--no-save", "--quiet"]
    kill_on_seeing("sleep 901", command, TMPDIR=str(path.parent))


ENDLESS_HELPER = """
import contextlib, functools, subprocess, time
from islands.backends import compiling

class Endless:
    def miniature(self):
        return self

    def __reduce__(self):
        return exec, ("import subprocess, time; subprocess.run(['sh', '-c', 'sleep $((0 + 1))']); time.sleep(900)",)

compiling._without_search = lambda job: []
compiling._start_helpers(stack := contextlib.ExitStack(), [(Endless(), None)], 1)
time.sleep(900)
"""


@pytest.mark.slow
def test_a_helper_that_compiles_ends_with_the_driver_in_the_middle_of_its_work(file):
    kill_on_seeing("sleep 1", [sys.executable, file(ENDLESS_HELPER, "driver.py")])


AUTHENTICATES = """
import os, pathlib, subprocess, sys
import ray
from ray._private.authentication.authentication_utils import is_token_auth_enabled
import islands
from islands.backends.ray.connection import connected
from islands.config.settings import check_settings

assert not is_token_auth_enabled()
with connected(check_settings({"engine": "ray", "cpus": 1}, islands.load("sphere:2"))):
    assert is_token_auth_enabled()
    assert ray.get(ray.remote(is_token_auth_enabled).remote())
    assert len(os.environ["RAY_AUTH_TOKEN"]) == 64
    (folder,) = pathlib.Path(sys.argv[1]).iterdir()
    print(folder.stat().st_mode)
assert not is_token_auth_enabled()
"""


@pytest.mark.slow
def test_a_private_ray_authenticates_whatever_the_environment_says_and_has_a_private_folder(tmp_path):
    done = python("-c", AUTHENTICATES, tmp_path, RAY_AUTH_MODE="disabled", RAY_AUTH_TOKEN="a", RAY_TMPDIR=str(tmp_path))
    assert stat.S_IMODE(int(done.stdout)) == 0o700
    assert not list(tmp_path.iterdir())
