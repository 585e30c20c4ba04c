"""What islands assumes of Ray, and of the machine where it starts one."""

import os
import pkgutil
import sys
import tomllib

import numpy as np
import psutil
import pytest
import ray
from packaging.requirements import Requirement

import islands
from islands.backends.ray.connection import connected
from islands.backends.ray.patches import SUPPORTED_RAY
from islands.config.settings import check_settings
from tests.cases import solve
from tests.commands import ROOT


def test_only_the_minor_version_of_ray_under_test_can_be_installed():
    requirements = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    (requirement,) = [each for each in requirements if each.name == "ray"]
    major, minor = map(int, SUPPORTED_RAY.split("."))
    versions = [f"{major}.{minor - 1}.9", ray.__version__, f"{major}.{minor + 1}.0"]
    assert list(requirement.specifier.filter(versions)) == [ray.__version__]
    assert "client" in requirement.extras


@pytest.mark.parametrize(
    "name",
    [
        "ray._private.node.Node.start_api_server",
        "ray._private.parameter.RayParams",
        "ray._private.ray_constants.ENABLE_RAY_CLUSTER",
        "ray._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV",
        "ray._private.worker.print_to_stdstream",
        "ray._raylet.AuthenticationTokenLoader",
    ],
)
def test_a_ray_that_lacks_a_private_name_is_refused_before_it_starts(name, monkeypatch):
    owner, _, attribute = name.rpartition(".")
    monkeypatch.delattr(pkgutil.resolve_name(owner), attribute)
    monkeypatch.setattr(ray, "init", lambda **options: pytest.fail("Ray was started"))
    monkeypatch.setenv("KMP_DUPLICATE_LIB_OK", "True")  # as threadpoolctl does when it is first imported
    before = dict(os.environ)
    with pytest.raises(islands.RunError, match=rf"^Ray {ray.__version__} lacks {name}.*=={SUPPORTED_RAY}"):
        solve("sphere:2", engine="ray")
    assert dict(os.environ) == before


@pytest.mark.slow
def test_a_private_ray_starts_in_a_long_temporary_folder_and_without_idle_processes(tmp_path, monkeypatch):
    monkeypatch.delenv("RAY_TMPDIR", raising=False)
    monkeypatch.setenv("TMPDIR", str(folder := tmp_path / ("long" * 30)))
    commands, logs = set(), []

    def look_around(result):
        logs.extend(folder.glob("islands-*/ray/session_2*/logs/raylet.out"))
        for child in psutil.Process().children(recursive=True):
            commands.update(os.path.basename(word) for word in child.as_dict(["cmdline"])["cmdline"] or ())

    assert solve("sphere:2", engine="ray", algorithms="de", evaluations=100, callback=look_around).evaluations >= 100
    assert logs
    assert not list(folder.iterdir())
    assert "raylet" in commands
    assert not commands & {"dashboard.py", "monitor.py", "log_monitor.py"}


@pytest.mark.slow
def test_workers_are_forks_with_random_numbers_of_their_own_unless_they_need_an_environment():
    @ray.remote(num_cpus=0)
    class Witness:
        def tell(self):
            return "islands.backends.ray.template" in sys.modules, np.random.random(), os.environ.get("WORD")

    with connected(check_settings({"engine": "ray"}, islands.load("sphere:2"))):
        actors = [Witness.remote(), Witness.remote(), Witness.options(runtime_env={"env_vars": {"WORD": "a"}}).remote()]
        forked, numbers, words = zip(*ray.get([actor.tell.remote() for actor in actors]))
        started = psutil.Process().children(recursive=True)
    assert (forked, len(set(numbers)), words) == ((True, True, False), 3, (None, None, "a"))
    assert not psutil.wait_procs(started, 20)[1]


def test_a_long_temporary_folder_that_cannot_be_used_gets_advice(file, monkeypatch):
    monkeypatch.setenv("RAY_TMPDIR", str(file("") / ("long" * 30)))
    with pytest.raises(islands.RunError, match=r"cannot make a folder for Ray in RAY_TMPDIR .* a short path"):
        solve("sphere:2", engine="ray")
