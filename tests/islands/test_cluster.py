"""Real clusters on this machine: faults must not change the answer."""

import json
import random
import shutil
import socket
import sys
from pathlib import Path

import pytest

from scripts.tools.chaos import Victim, fingerprint
from scripts.tools.cluster import LocalCluster, can_isolate
from tests.commands import ISLANDS, ROOT, result_of, run

pytestmark = pytest.mark.slow
SEARCH = [
    "rastrigin:500",
    "--algorithms",
    "shade,tabu,cellular",
    "--interval",
    "1",
    "--seed",
    "5",
    "--evaluations",
    "6e5",
]


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(isolated=False, dashboard=True) as cluster:
        for _ in range(3):
            cluster.add_node(1)
        yield cluster


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    result_of("run", *SEARCH, "--engine", "inline", "--out", folder := tmp_path_factory.mktemp("calm"))
    return fingerprint(folder)


def test_the_default_team_fills_the_cluster_one_island_to_a_node(cluster):
    result = result_of("run", "sphere:3", "--evaluations", 100, "--no-save", **cluster.environment)
    assert sorted(island["node"].partition("/")[0] for island in result["islands"]) == [
        cluster.host(n) for n in range(3)
    ]


@pytest.mark.parametrize(("fault", "times"), [("actor", 0), ("actor", 3), ("driver", 3), ("node", 1)])
def test_faults_leave_the_solution_and_the_history_identical(fault, times, cluster, calm, tmp_path):
    victim, generator = Victim(cluster, tmp_path / "run", SEARCH), random.Random(1)
    for _ in range(times):
        assert victim.let_run(generator.randint(3, 9))
        getattr(victim, f"kill_{fault}")(generator)
    recoveries = sum(island["recoveries"] for island in victim.outcome()["islands"])
    assert fingerprint(tmp_path / "run") == calm
    assert recoveries >= (0 if fault == "driver" else times)


def test_a_lost_actor_and_a_lost_driver_leave_a_front_identical(cluster, tmp_path):
    search = ["zdt1:200", "--algorithms", "nsga2,mo-de,shade", "--seed", "5", "--evaluations", "9e5"]
    result_of("run", *search, "--engine", "inline", "--out", tmp_path / "calm")
    victim, generator = Victim(cluster, tmp_path / "run", search), random.Random(1)
    for kill in (victim.kill_driver, victim.kill_actor):
        assert victim.let_run(6)
        kill(generator)
    assert sum(island["recoveries"] for island in victim.outcome()["islands"])
    assert fingerprint(tmp_path / "run") == fingerprint(tmp_path / "calm")


def failure(cluster, *arguments, **environment):
    done = run(*ISLANDS, "run", "sphere:3", "--no-save", "--quiet", *arguments, **cluster.environment | environment)
    assert (done.returncode, done.stdout) == (1, "")
    return done.stderr


@pytest.mark.parametrize("budget", [["--evaluations", 30_000], ["--time", 0.2, "--islands", 1]])
def test_a_comparison_is_spread_over_the_cluster(budget, cluster):
    arguments = ["compare", "rastrigin:9", "--runs", 4, "--algorithms", "de", "--islands", 2, *budget]
    (found,) = result_of(*arguments, "--seed", 1, "--no-save", **cluster.environment)["problems"]
    assert all(len(set(arm["values"])) > 1 and all(arm["evaluations"]) for arm in found["arms"].values())
    if "--time" not in budget:
        assert [found] == result_of(*arguments, "--seed", 1, "--no-save", "--engine", "inline")["problems"]


def test_a_request_that_cannot_be_placed_fails_with_the_numbers(cluster):
    assert "of 6 actors of 1 CPU found no room within 5 s" in failure(cluster, "--cpus", 6, "--wait", 5)


def test_an_unreachable_address_and_a_wrong_token_each_have_their_message(cluster):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        assert "cannot reach a Ray cluster" in failure(cluster, "--address", f"127.0.0.1:{unused.getsockname()[1]}")
    assert "authentication token" in failure(cluster, RAY_AUTH_TOKEN="wrong")


def test_ray_job_submit(cluster, tmp_path):
    command = [*ISLANDS, "run", "sphere:3", "--evaluations", 1000, "--islands", 2, "--out", tmp_path]
    submit = [Path(sys.executable).with_name("ray"), "job", "submit", "--", *command]
    done = run(*submit, **cluster.environment | {"RAY_ADDRESS": cluster.dashboard_address})
    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads((tmp_path / "run.json").read_text())["result"]["islands"][0]["node"].startswith("127.0.0.1")


def test_a_node_with_another_version_is_named(cluster, tmp_path):
    for package in ("islands", "algorithms", "problems"):
        shutil.copytree(ROOT / package, tmp_path / package)
    (tmp_path / "islands" / "extra.py").write_text("changed = True\n")
    node = cluster.add_node(1, PYTHONPATH=str(tmp_path))
    done = run(*ISLANDS, "run", "sphere:3", "--no-save", cwd=tmp_path / "islands" / "cli", **cluster.environment)
    cluster.remove_node(node)
    assert f"node {cluster.host(node)}/" in done.stderr
    assert "install the same version" in done.stderr


@pytest.mark.skipif(not can_isolate(), reason="network namespaces need root and iproute2")
def test_a_local_module_reaches_isolated_nodes_and_one_is_cut_off(tmp_path):
    (tmp_path / "model.py").write_text("SCALE = 3\n\ndef height(x):\n    return SCALE * float(x @ x)\n")
    (tmp_path / "own.py").write_text(
        "import islands, model\n"
        "def cost(x):\n    from terrain import slope\n    return model.height(x) + slope(x)\n"
        "problem = islands.Problem(cost, islands.Real([-1] * 50, [1] * 50), compile=False)\n"
    )
    (tmp_path / "terrain").mkdir()
    (tmp_path / "terrain" / "__init__.py").write_text("from .hills import slope\n")
    (tmp_path / "terrain" / "hills.py").write_text("import ground\n\ndef slope(x):\n    return ground.TILT * x[0]\n")
    (tmp_path / "ground.py").write_text("TILT = 0.5\n")
    search = [f"{tmp_path}/own.py:problem", *SEARCH[1:]]
    result_of("run", *search, "--engine", "inline", "--out", tmp_path / "calm")
    with LocalCluster(isolated=True, hidden=tmp_path) as cluster:
        for _ in range(3):
            cluster.add_node(1)
        victim = Victim(cluster, tmp_path / "run", search)
        assert victim.let_run(5)
        cluster.cut_off(2)
        result = victim.outcome()
    assert fingerprint(tmp_path / "run") == fingerprint(tmp_path / "calm")
    assert sum(island["recoveries"] for island in result["islands"]) >= 1
    assert not any(island["node"].startswith(cluster.host(2)) for island in result["islands"])
