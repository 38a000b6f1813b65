"""A crash of a test's own PostgreSQL server."""

import os
import signal

from tests.support.programs import run
from tests.support.rides import eventually


def kill(server):
    """SIGKILL for each of the postmaster's children, and then for itself. Stopped, it neither forks nor reaps."""

    def states():
        listed = run("ps", "-A", "-o", "pid=,ppid=,stat=").splitlines()
        return [(int(pid), int(parent), state[0]) for pid, parent, state in map(str.split, listed)]

    postmaster = int((server.data / "postmaster.pid").read_text().split()[0])
    os.kill(postmaster, signal.SIGSTOP)
    eventually(lambda: any(pid == postmaster and state == "T" for pid, _, state in states()))
    while children := [pid for pid, parent, state in states() if parent == postmaster and state != "Z"]:
        for pid in children:
            os.kill(pid, signal.SIGKILL)
    os.kill(postmaster, signal.SIGKILL)
    eventually(lambda: not server.is_running())
