"""Real programs for tests: SHAREK's own command line, and tools that may be missing."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

SHAREK = str(Path(sys.executable).with_name("sharek"))


def require(program):
    return shutil.which(program, path=f"{environment()['PATH']}:/usr/sbin") or pytest.skip(f"needs {program}")


def environment(**variables):
    """Without any database of the person who runs the tests."""
    own = {
        name: value for name, value in os.environ.items() if not name.startswith("SHAREK_") or name == "SHAREK_PG_BIN"
    }
    return (
        own | {"PATH": f"{Path(SHAREK).parent}:{own['PATH']}"} | {key: str(value) for key, value in variables.items()}
    )


def run(*command, env=None, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, env=env or environment(), **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@contextmanager
def running(*command, **options):
    with subprocess.Popen([*map(str, command)], text=True, env=environment(), **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()
