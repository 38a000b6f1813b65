"""The folder of label files, which the processes of one user share. A name is NETWORK.DATABASE.DIGEST.labels.

A copy of a database has the same network, but files of its own, since either may import another.
"""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

import platformdirs

from sharek.errors import SetupError
from sharek.home import own_folder

_KEPT_UNUSED_S = 7 * 86_400


def default_folder() -> Path:
    return own_folder(platformdirs.user_cache_dir) / "labels"


def make_private(folder: Path) -> None:
    if sys.platform == "win32":
        raise SetupError("Labels in memory need Linux or macOS.")
    folder.parent.mkdir(0o700, parents=True, exist_ok=True)
    folder.mkdir(0o700, exist_ok=True)
    found = folder.stat()
    if found.st_uid != os.geteuid():
        raise SetupError(f"{folder} belongs to another user. Set SHAREK_HOME to a folder of your own.")
    if found.st_mode & 0o077:
        folder.chmod(found.st_mode & 0o700)


def remove_old_files(folder: Path, database_key: str) -> None:
    """Before a build: all of that database's, and any that has long been unread. Those who map one can go on."""
    for path in folder.iterdir():
        with suppress(OSError):
            is_own, is_unread = f".{database_key}." in path.name, time.time() - path.stat().st_atime > _KEPT_UNUSED_S
            if path.suffix in (".labels", ".draft") and (is_own or is_unread):
                path.unlink()
