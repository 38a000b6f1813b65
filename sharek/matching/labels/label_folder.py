"""The folder of label files, which the processes of one user share.

Each file is its own lock. A reader holds a shared lock for as long as its map lasts; to write a draft or remove a
file takes an exclusive one. Nobody waits for a lock: one that is taken raises BlockingIOError. The system frees
the locks of a process that dies.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from uuid import UUID

import platformdirs

from sharek.errors import SetupError
from sharek.forks import in_each_child
from sharek.home import own_folder

if sys.platform != "win32":
    import fcntl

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


def label_path(folder: Path, network_id: UUID, database_key: str) -> Path:
    """A copy of a database has the same network, but a file of its own, since either may import another."""
    return folder / f"{network_id}.{database_key}.labels"


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    """The lock outlasts the block if the file has been mapped."""
    with path.open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        note_use(path)
        yield file


def note_use(path: Path) -> None:
    """In the time of access, which many systems do not keep by themselves."""
    with suppress(OSError):
        os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))


@contextmanager
def drafting(path: Path) -> Iterator[BinaryIO]:
    """An empty file, which becomes `path` if the block ends well. One thread on the machine has it at a time."""
    draft = path.with_suffix(".draft")
    with os.fdopen(os.open(draft, os.O_RDWR | os.O_CREAT, 0o600), "r+b") as file, _alone_with(file, draft):
        try:
            if path.exists():
                raise BlockingIOError(f"{path} has just been built.")
            file.truncate(0)
            yield file
            _require_named(file, draft)
            draft.rename(path)
            os.fchmod(file.fileno(), 0o400)
        except BaseException:
            with suppress(OSError):
                _require_named(file, draft)
                draft.unlink()
            raise


def discard(file: BinaryIO, path: Path) -> None:
    """Remove a damaged file, whoever has it mapped, unless a new one has taken its place."""
    with suppress(BlockingIOError, FileNotFoundError):
        _require_named(file, path)
        path.unlink()


def remove_old_files(current: Path) -> None:
    """Of the files that nobody holds: drafts, this database's other networks, and all that have long been unused."""
    for path in current.parent.iterdir():
        if path != current and path.suffix in (".labels", ".draft"):
            with suppress(OSError):
                is_unused = time.time() - path.stat().st_atime > _KEPT_UNUSED_S
                if is_unused or path.suffix == ".draft" or path.suffixes == current.suffixes:
                    with _opened_to_write(path) as file, _alone_with(file, path):
                        path.unlink()


def _opened_to_write(path: Path) -> BinaryIO:
    """NFS gives an exclusive lock on no other terms. The file stays read-only for everyone else."""
    mode = path.stat().st_mode
    path.chmod(mode | 0o200)
    file = path.open("r+b")
    os.fchmod(file.fileno(), mode)
    return file


@contextmanager
def _alone_with(file: BinaryIO, path: Path) -> Iterator[None]:
    in_each_child(file, _let_go)
    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    try:
        _require_named(file, path)
        yield
    finally:
        fcntl.flock(file, fcntl.LOCK_UN)  # Closing would not free it while a new child still has the file open.


def _let_go(file: BinaryIO) -> None:
    """In a child, whose copy of the file would keep its parent's lock alive after the parent's death."""
    if not file.closed:
        with Path(os.devnull).open("r+b") as nothing:
            os.dup2(nothing.fileno(), file.fileno(), inheritable=False)


def _require_named(file: BinaryIO, path: Path) -> None:
    """An open file may have been renamed or removed since, and its name given to another."""
    with suppress(FileNotFoundError):
        if os.path.samestat(os.fstat(file.fileno()), path.stat()):
            return
    raise BlockingIOError(f"{path} has been moved or removed.")
