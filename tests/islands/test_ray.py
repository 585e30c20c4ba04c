"""A private local Ray: the same answers as inline, any fitness, and clean endings."""

import ipaddress
import json
import os
import signal
import sys
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest
import ray

import islands
from algorithms.state import entries_under
from islands.backends.ray.backend import RayBackend
from islands.store.files import read_values
from scripts.tools.chaos import fingerprint
from scripts.tools.cluster import kill_session, session_of
from tests.cases import BUILT_IN, solve
from tests.commands import ISLANDS, result_of, run, script, start, wait_until

pytestmark = pytest.mark.slow
TEAM = "shade,aco,tabu,memetic,cellular"


def test_ray_and_inline_on_one_cpu_and_on_two_give_the_same_run(shared_ray, tmp_path):
    problem, options = (
        BUILT_IN["tsp EUC_2D"](200, 1).problem,
        {"algorithms": TEAM, "evaluations": 60_000, "interval": 1},
    )
    assert solve(problem, out=tmp_path / "inline", **options).migrations.num_rows
    for cpus in (1, 2):
        solve(problem, engine="ray", cpus=cpus, out=tmp_path / str(cpus), **options)
        assert fingerprint(tmp_path / str(cpus)) == fingerprint(tmp_path / "inline")


@pytest.fixture
def no_copies(shared_ray, monkeypatch):
    """A Ray that the caller has started counts as a cluster. This one's shelves have lost all snapshots."""
    asked = []
    monkeypatch.setattr("islands.backends.ray.shelves.Shelves.collect", lambda self, wanted: asked.extend(wanted))
    yield
    assert asked


@pytest.mark.parametrize("cooperation", ["merge", "pool"])
def test_strategies_and_checkpoints_get_snapshots_of_which_no_copy_is_left(cooperation, no_copies, tmp_path):
    options = {"algorithms": "de,de", "cooperation": cooperation, "evaluations": 300_001}
    for engine in ("inline", "ray"):
        solve("rastrigin:30", engine=engine, out=tmp_path / engine, **options)
    assert fingerprint(tmp_path / "ray") == fingerprint(tmp_path / "inline")
    np.testing.assert_equal(*(last_snapshots(tmp_path / engine) for engine in ("ray", "inline")))


def last_snapshots(folder):
    snapshots = entries_under(read_values(max(folder.glob("checkpoint/state-*"))), "private")
    assert "1.algorithm.members.solutions" in snapshots
    return snapshots


def test_a_timed_run_whose_snapshots_were_made_again_resumes_and_replays(no_copies, tmp_path):
    solve("rastrigin:30", algorithms="de,annealing", engine="ray", evaluations=None, time=0.5, out=tmp_path)
    first = last_snapshots(tmp_path)["0.steps"]
    result = islands.resume(tmp_path, engine="inline", time=60, callback=lambda result: True)
    assert last_snapshots(tmp_path)["0.steps"] > first
    assert islands.replay(tmp_path, engine="inline").best == result.best


def test_an_idle_island_whose_process_is_replaced_to_make_a_snapshot_counts_as_recovered(no_copies, monkeypatch):
    def fetch(backend, briefs, trials):
        ray.kill(backend._launcher.hosts[0].actor)
        return usual(backend, briefs, trials)

    usual = RayBackend.fetch
    monkeypatch.setattr(RayBackend, "fetch", fetch)
    result = solve("rastrigin:30", algorithms="de,de", engine="ray")
    assert [island.recoveries for island in result.islands] == [1, 0]


def test_snapshots_that_cannot_be_had_at_the_end_cost_the_last_checkpoint_but_not_the_answer(
    no_copies, tmp_path, monkeypatch
):
    def fail(self, calls):
        raise islands.RunError("its process died 6 times")

    monkeypatch.setattr("islands.backends.ray.launch.Launcher.call", fail)
    options = {"algorithms": "de,de", "checkpoint_every": 3600}
    result, expected = solve("rastrigin:30", engine="ray", out=tmp_path, **options), solve("rastrigin:30", **options)
    assert (result.best, result.folder) == (expected.best, tmp_path)
    assert "goes on from an earlier one" in result.warnings[-1]
    assert islands.resume(tmp_path, engine="inline").best == expected.best


@pytest.mark.parametrize(("name", "message"), [("absent.csv", "absent.csv is no file"), ("huge", "got 600 MiB")])
def test_files_that_cannot_be_sent_are_refused_before_ray_starts(name, message, tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(600 * 2**20)
    with pytest.raises(islands.InputError, match=f"--files: .*{message}"):
        solve("sphere:2", engine="ray", files=tmp_path / name)


def test_islands_have_the_priority_of_the_caller(shared_ray):
    problem = islands.Problem(lambda x: os.nice(0), islands.Binary(2), compile=False)
    assert solve(problem, engine="ray", algorithms="de", evaluations=1).best == os.nice(0)


SCRIPT = """
import os
import numba, numpy as np, ray
import islands
from sibling import shifted

def make(centre):
    return lambda x: np.abs(x - centre).sum()

@numba.njit
def compiled(x, centre):
    return np.abs(x - centre).sum()

def threads(x):
    return float(numba.get_num_threads() * int(os.environ["FACTOR"]))

frozen = np.full(3, 2)
frozen.flags.writeable = False
space = islands.Integer([0] * 3, [9] * 3)
ray.init(address="local", num_cpus=2, include_dashboard=False)
for fitness, data in ((make(2), ()), (compiled, (frozen,)), (shifted, ())):
    problem = islands.Problem(fitness, space, data=data)
    print(islands.solve(problem, algorithms="de,de", evaluations=3000, seed=1).solution)
environment = {"env_vars": {"FACTOR": "5"}}
print(islands.solve(islands.Problem(threads, space), algorithms="de", evaluations=1, runtime_env=environment).best)
print(ray.is_initialized())
"""


def test_fitness_from_a_script_without_a_guard_on_a_ray_that_the_caller_started(file):
    file("def helper(x):\n    return abs(x - 2).sum()\n\ndef shifted(x):\n    return helper(x)\n", "sibling.py")
    assert script(file(SCRIPT, "script.py")).stdout.splitlines() == ["[2 2 2]"] * 3 + ["5.0", "True"]


def test_under_uv_run_the_workers_get_no_environment_of_their_own(file, tmp_path):
    file('[project]\nname = "mine"\nversion = "1"\n', "pyproject.toml")
    own = "import sys, islands\n"
    own += f"problem = islands.Problem(lambda x: sys.prefix != {sys.prefix!r}, islands.Binary(2), compile=False)"
    command = [*ISLANDS, "run", f"{file(own, 'own.py')}:problem", "--algorithms", "de", "--evaluations", 9, "--json"]
    done = run(
        Path(sys.executable).with_name("uv"), "run", "--offline", "--python", sys.executable, *command, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["best"] == 0


def test_what_cannot_be_sent_fails_before_ray_starts():
    lock = threading.Lock()
    problem = islands.Problem(lambda x: lock.locked(), islands.Binary(2), compile=False)
    with pytest.raises(islands.InputError, match=r"cannot be sent.*_thread.lock"):
        solve(problem, engine="ray")


def test_eight_islands_finish_quietly_on_two_cpus_and_a_timed_run_replays_inline(tmp_path, capfd):
    def all_have_searched(so_far):
        return all(island.evaluations for island in so_far.islands)

    options = {"islands": 8, "cpus": 2, "evaluations": None, "time": 600, "migration": "async", "out": tmp_path}
    result = solve("rastrigin:60", engine="ray", callback=all_have_searched, **options)
    assert (result.stopped_by, capfd.readouterr().err) == ("callback", "")
    assert all_have_searched(result)
    assert result_of("replay", tmp_path, "--engine", "inline")["solution"] == result.solution.tolist()


def running(folder, *arguments):
    process = start("run", *arguments, "--out", folder, "--checkpoint-every", 0)
    wait_until(
        lambda: (
            process.poll() is not None or any(path.name > "state-000003" for path in folder.glob("checkpoint/state*"))
        )
    )
    return process


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_prints_the_best_and_leaves_nothing_running(number, tmp_path):
    process = running(tmp_path, "rastrigin:50", "--evaluations", 10**12, "--engine", "ray")
    try:
        sockets = [each for member in session_of(process.pid) for each in member.net_connections("inet")]
        addresses = {ipaddress.ip_address(end.ip) for each in sockets for end in (each.laddr, each.raddr) if end}
        assert addresses
        assert all((getattr(address, "ipv4_mapped", None) or address).is_loopback for address in addresses)
        # This one would ask the clouds' metadata addresses where it is.
        assert not any("dashboard.py" in " ".join(member.cmdline()) for member in session_of(process.pid))
        os.killpg(process.pid, number) if number == signal.SIGINT else process.terminate()
        output, errors = process.communicate(timeout=120)
        wait_until(lambda: not session_of(process.pid), 60)
    finally:
        kill_session(process)
    assert (process.returncode, json.loads(output)["stopped_by"]) == (130, "interrupt")
    assert f"islands resume {tmp_path}" in errors
    total = json.loads(output)["evaluations"] + 100_000
    resumed = result_of("resume", tmp_path, "--engine", "inline", "--evaluations", total)
    assert (
        resumed["solution"]
        == solve(
            "rastrigin:50", seed=resumed["seed"], cpus=len(resumed["islands"]), evaluations=total
        ).solution.tolist()
    )


STUCK = """
import os, time
from pathlib import Path
import islands

calls = []

def sleeps(x, marker):
    calls.append(1)
    if len(calls) > 3:
        Path(marker).touch()
        time.sleep(3600)
    return float(x.sum())

def dies(x):
    calls.append(1)
    if x.sum() < 3:
        os._exit(1)
    return float(x.sum())

def uneven(x):
    if not 0.06 <= x[0] <= 0.8:
        with open(__file__ + ".log", "a") as log:
            print("slept" if x[0] < 0.06 else "raised", file=log)
    if x[0] < 0.06:
        time.sleep(3600)
    if x[0] > 0.8:
        raise ValueError("no good")
    return float(x[0])

sleeping = islands.Problem(sleeps, islands.Binary(40), data=(__file__ + ".asleep",), compile=False)
dying = islands.Problem(dies, islands.Binary(40), compile=False)
patchy = islands.Problem(uneven, islands.Real([0], [1]), compile=False)
"""


@pytest.mark.parametrize("engine", ["inline", "ray"])
def test_ctrl_c_reaches_into_a_slow_fitness_and_keeps_what_it_had_found(engine, file, tmp_path):
    process = start(
        "run",
        f"{file(STUCK, 'own.py')}:sleeping",
        "--algorithms",
        "de",
        "--engine",
        engine,
        "--time",
        9999,
        "--no-save",
    )
    try:
        wait_until((tmp_path / "own.py.asleep").exists)
        os.killpg(process.pid, signal.SIGINT)
        result = json.loads(process.communicate(timeout=120)[0])
    finally:
        kill_session(process)
    assert (process.returncode, result["best"]) == (130, sum(result["solution"]))


@pytest.mark.parametrize(
    ("name", "options", "message"), [("sleeping", {"hang_limit": 3}, "--hang-limit"), ("dying", {}, "died 6 times")]
)
def test_an_island_that_hangs_or_keeps_dying_ends_the_run_with_the_best_saved(name, options, message, file, tmp_path):
    with pytest.raises(islands.RunError, match=rf"island 0 \(cellular\).*{message}") as caught:
        solve(
            f"{file(STUCK, 'own.py')}:{name}",
            algorithms="cellular",
            engine="ray",
            evaluations=10**6,
            out=tmp_path / "run",
            **options,
        )
    assert json.loads((tmp_path / "run" / "best.json").read_text()) == caught.value.result.solution.tolist()
    assert not [child for child in psutil.Process().children(recursive=True) if "raylet" in child.name()]


def test_an_evaluation_that_fails_or_takes_too_long_ranks_last_or_stops_the_run(shared_ray, file):
    problem = islands.load(f"{(path := file(STUCK, 'own.py'))}:patchy")
    options = {"algorithms": "de:size=30", "engine": "ray", "evaluations": 30, "evaluation_timeout": 3, "workers": 2}
    result = solve(problem, on_failure="last", **options)
    calls = Path(f"{path}.log").read_text().split()
    assert 0.06 <= result.best < 0.3
    assert set(calls) == {"slept", "raised"}
    assert result.failed_evaluations >= len(calls)  # a busy machine can make other calls late too
    with pytest.raises(islands.RunError, match=r"island 0 .*took longer than 3 s \(--evaluation-timeout\)"):
        solve(problem, start=[0.01], **options)


def test_spreading_evaluations_does_not_change_the_run(shared_ray, tmp_path):
    problem = islands.Problem(lambda x: float(x @ x), islands.Real([-1] * 4, [1] * 4), compile=False)
    solve(problem, algorithms="de,tabu", evaluations=1200, out=tmp_path / "plain")
    solve(problem, algorithms="de,tabu", evaluations=1200, out=tmp_path / "spread", engine="ray", workers=2)
    assert fingerprint(tmp_path / "spread") == fingerprint(tmp_path / "plain")
