"""The releases, taken from the repository's history."""

import io
import shutil
import subprocess
import sys
import tarfile

import pytest

from sharek.db.resources import ROOT
from tests.support.programs import environment, run

COMMITS = {"0001": "5bb7630", "0002": "026c53b", "0003": "caa0098"}


def from_history(*arguments):
    done = shutil.which("git") and subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True)
    if not done or done.returncode:
        pytest.skip("needs the released commits in the git history")
    return done.stdout


class Release:
    def __init__(self, folder, schema):
        archive = from_history("archive", COMMITS[schema], "sharek", "sql", "migrations")
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            for member in filter(tarfile.TarInfo.isfile, files):
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(files.extractfile(member).read())
        # Its kernels have no cache here, and the town takes less time than compiling them.
        self.options = {"env": environment(PYTHONPATH=folder, NUMBA_DISABLE_JIT=1), "cwd": folder}

    def run(self, script, *arguments):
        return run(sys.executable, script, *arguments, **self.options)
