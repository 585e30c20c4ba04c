"""Shared fixtures, and the switch between the covering subset and every combination."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from scripts.tools.cluster import quiet_environment

os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
os.environ.pop("RAY_ADDRESS", None)
gc.set_threshold(100_000)  # compiling makes millions of lasting objects, which the default scans again and again

# These have kernels of their own, so each group can go to the worker that is free first.
APART = dict.fromkeys(("test_pareto", "test_objectives"), "fronts")
APART |= dict.fromkeys(("test_own_fitness", "test_answers", "test_habits", "test_surrogates"), "own")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="run every combination, not only a covering subset")


def pytest_configure(config):
    config.addinivalue_line("markers", "exhaustive: runs only with --all")
    config.addinivalue_line("markers", "slow: starts Ray or other processes; left out of the quick subset")
    config.addinivalue_line("markers", "early: a slow test that can run while the kernel cache is still empty")


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    if not config.getoption("--all"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("exhaustive")])
        items[:] = [item for item in items if not item.get_closest_marker("exhaustive")]
    # Only kernels are cached on disk, so two workers would each compile the routines that kernels call.
    for item in items:
        quick = APART.get(item.path.stem, "quick")
        item.add_marker(pytest.mark.xdist_group(item.path.stem if item.get_closest_marker("slow") else quick))
    items.sort(key=turn_of)


def turn_of(item):
    return bool(item.get_closest_marker("slow")) or item.path.stem in APART, not item.get_closest_marker("early")


@pytest.fixture(scope="session", autouse=True)
def private_home(tmp_path_factory):
    """Every Ray that a test starts stays out of the real home folder, and on this machine."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")))
        for name, value in quiet_environment(tmp_path_factory.mktemp("home")).items():
            patch.setenv(name, value)
        yield


@pytest.fixture(scope="session")
def instances():
    if not os.environ.get("ISLANDS_INSTANCES"):
        pytest.skip("ISLANDS_INSTANCES does not name a folder of public instances")
    return Path(os.environ["ISLANDS_INSTANCES"])


@pytest.fixture
def file(tmp_path):
    def write(content, name="instance"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def unproved(monkeypatch):
    """For tests whose runs must go on after they have met a bound."""
    monkeypatch.setattr("islands.driver.stopping.within_rounding", lambda bound: -float("inf"))
