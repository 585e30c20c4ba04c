"""Running the product as a user does, in processes of its own."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
ISLANDS = [str(Path(sys.executable).with_name("islands"))]


def run(*command, cwd=None, **environment):
    return subprocess.run(
        list(map(str, command)), cwd=cwd, env=os.environ | environment, capture_output=True, text=True, timeout=600
    )


def python(*arguments, **options):
    done = run(sys.executable, *arguments, **options)
    assert done.returncode == 0, done.stderr
    return done


def result_of(*arguments, **options):
    done = run(*ISLANDS, *arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def start(*arguments, cwd=None):
    """In a session of its own, so that a test can signal the whole group as a terminal does."""
    command = [*ISLANDS, *map(str, arguments), "--json", "--quiet"]
    return subprocess.Popen(
        command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    )


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value
