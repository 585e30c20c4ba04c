"""The shell scripts install what they need, and the benchmarks write the tables of the manual."""

import shutil

import pytest

from scripts.benchmarks import manual, overheads
from scripts.benchmarks.__main__ import ON_REQUEST, SECTIONS
from tests.commands import ROOT, python, run

EXTRAS = {
    "demo": "",
    "reproduce": "",
    "fuzz": "",
    "benchmark": "[benchmark]",
    "chaos": "[test]",
    "local-cluster": "[test]",
}


@pytest.mark.parametrize(("script", "extra"), EXTRAS.items())
def test_arguments_reach_the_program_and_not_the_installer(script, extra, tmp_path):
    for folder in ("scripts", ".venv/bin"):
        (tmp_path / folder).mkdir(parents=True)
    for name in (script, "environment.sh"):
        shutil.copy(ROOT / "scripts" / name, tmp_path / "scripts")
    for name in ("pip", "python", "islands"):
        (program := tmp_path / ".venv" / "bin" / name).write_text('#!/bin/sh\necho "$@"\n')
        program.chmod(0o755)
    done = run(tmp_path / "scripts" / script, "--instances", "folder")
    assert done.stderr.endswith(f"--editable {tmp_path}{extra}\n")
    assert done.stdout.endswith(" --instances folder\n")


def test_a_benchmark_replaces_its_own_table_and_nothing_else(tmp_path):
    page = "<!-- scripts/benchmark a -->\n{}\nText.\n\n<!-- scripts/benchmark a-b -->\n| other |\n"
    (tmp_path / "page.md").write_text(page.format("| old |\n|---|\n| 1 |\n"))
    manual.write_table("a", [r"| new \1 |", "|---|"], tmp_path)
    assert (tmp_path / "page.md").read_text() == page.format("| new \\1 |\n|---|\n")
    assert manual.marked_sections(tmp_path) == ["a", "a-b"]


def test_each_table_of_the_manual_names_a_section_that_exists():
    assert set() < set(manual.marked_sections()) <= {*SECTIONS, *ON_REQUEST}


@pytest.mark.slow
def test_a_peers_wall_time_includes_none_of_our_imports():
    loaded = python("-c", "import sys, scripts.benchmarks.peers; print(*sys.modules)", cwd=ROOT).stdout.split()
    assert "numpy" in loaded
    assert not {"numba", "scipy", "islands", "problems"}.intersection(loaded)


def test_simulated_islands_last_for_all_their_epochs_and_end_with_a_true_cost(caplog):
    overheads.milliseconds_an_epoch("ring", 4)  # which fails if the run ends early
    assert not caplog.records
