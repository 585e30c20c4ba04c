"""The shell scripts install what they need, whatever arguments they are given."""

import shutil

import pytest

from tests.commands import ROOT, run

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
