"""A private PostgreSQL server in one folder, which only the folder's owner can reach."""

import os
import secrets
import shutil
import stat
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self
from urllib.parse import quote

import platformdirs

from sharek.errors import SetupError
from sharek.home import own_folder
from sharek.server.binaries import find_binaries

if sys.platform != "win32":
    import fcntl
    import pwd

_SETTINGS = """
listen_addresses = ''
port = 5432
unix_socket_permissions = 0700
shared_buffers = 1GB
max_wal_size = 4GB
autovacuum_naptime = 10s
"""
# The owner needs no password. Other roles do, and must reach the socket, which is the server's alone.
_ACCESS = """
local all,replication postgres peer map=owner
local all all scram-sha-256
"""


class PrivateServer:
    """It listens on a Unix socket only. Started by root, it runs as `postgres`, or else as `nobody`."""

    def __init__(self, home: Path) -> None:
        self.home = home.expanduser().resolve()
        self.data = self.home / "data"

    @classmethod
    def default(cls) -> Self:
        return cls(own_folder(platformdirs.user_data_dir))

    @property
    def exists(self) -> bool:
        return (self.home / "socket").is_file() and self.data.is_dir()

    @property
    def url(self) -> str:
        if not self.exists:
            raise SetupError(f"There is no private server in {self.home}. Run `sharek db start`.")
        return f"postgresql://postgres@/sharek?host={quote(str(self.socket_folder()))}&port=5432"

    def has_socket(self) -> bool:
        """A quick sign that the server runs."""
        return any(self.socket_folder().glob(".s.PGSQL.*"))

    def is_running(self) -> bool:
        return self.exists and self._run("pg_ctl", "status", check=False) == 0

    def start(self, *, fsync: bool = True) -> str:
        """Make the server if need be, start it unless it runs, and return its URL."""
        with self._locked():
            if not self.data.exists():
                self._create()
            if not self.is_running():
                options = f"-k {self.socket_folder()} -c fsync={fsync}"
                self._run("pg_ctl", "start", "--wait", "--timeout=120", "--options", options)
        return self.url

    def stop(self, mode: str = "fast") -> None:
        if not self.exists:
            return
        with self._locked():
            if self.is_running():
                self._run("pg_ctl", "stop", "--wait", "--mode", mode)
            with suppress(OSError):
                self.socket_folder().rmdir()

    def socket_folder(self) -> Path:
        """Under /tmp, since a socket's path may have only about 100 bytes."""
        note = self.home / "socket"
        if not note.exists():
            note.write_text(f"/tmp/sharek-{secrets.token_hex(8)}")
        folder, account = Path(note.read_text().strip()), server_account()
        with suppress(FileExistsError):
            folder.mkdir(0o700)
            os.chown(folder, account.pw_uid, -1)
        found = folder.lstat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid != account.pw_uid or found.st_mode & 0o077:
            raise SetupError(f"{folder} is not the private server's own. Delete {note} and start it again.")
        return folder

    def _create(self) -> None:
        """Under another name until it is whole, so that an interrupted start leaves nothing half made."""
        find_binaries()
        draft = self.home / "data.new"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(0o700)
        os.chown(draft, server_account().pw_uid, -1)
        self._run("initdb", "--username=postgres", "--auth=reject", "--encoding=UTF8", "--locale=C", data=draft)
        with (draft / "postgresql.conf").open("a") as settings:
            settings.write(_SETTINGS)
        (draft / "pg_hba.conf").write_text(_ACCESS)
        (draft / "pg_ident.conf").write_text(f'owner "{pwd.getpwuid(os.geteuid()).pw_name}" postgres\n')
        self._run("postgres", "--single", "postgres", data=draft, feed=b"CREATE DATABASE sharek\n")
        self.socket_folder()
        draft.rename(self.data)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        if sys.platform == "win32":
            raise SetupError("The private server needs Linux or macOS. Set SHAREK_DATABASE_URL instead.")
        try:
            self.home.mkdir(0o700, parents=True, exist_ok=True)
            with (self.home / "lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                yield
        except OSError as error:
            raise SetupError(f"The private server cannot use {self.home}: {error}") from None

    def _run(
        self, program: str, *arguments: str, data: Path | None = None, feed: bytes = b"", check: bool = True
    ) -> int:
        data = data or self.data
        version = data / "PG_VERSION"
        binaries = find_binaries(version.read_text().strip() if version.exists() else None)
        log = self.home / "server.log"
        with log.open("ab") as output:
            status = _run_as_server([str(binaries / program), *arguments], data, feed, output.fileno(), check)
        if check and status:
            ending = "\n".join(log.read_text(errors="replace").splitlines()[-8:])
            raise SetupError(f"The private server's {program} failed. {log} ends:\n{ending}")
        return status


def server_account() -> "pwd.struct_passwd":
    """PostgreSQL refuses to run as root."""
    if os.geteuid():
        return pwd.getpwuid(os.geteuid())
    try:
        return pwd.getpwnam("postgres")
    except KeyError:
        return pwd.getpwnam("nobody")


def _run_as_server(command: Sequence[str], data: Path, feed: bytes, log: int, is_logged: bool) -> int:
    """Root's folders are closed to the server's account, so it gets the data folder as an open descriptor."""
    account, is_root = server_account(), os.geteuid() == 0
    descriptor = os.open(data, os.O_RDONLY)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
    environment["PGDATA"] = f"/proc/self/fd/{descriptor}/." if is_root else str(data)
    try:
        return subprocess.run(
            command,
            input=feed,
            stdout=log if is_logged else subprocess.DEVNULL,
            stderr=subprocess.STDOUT,
            cwd="/",
            env=environment | {"LC_ALL": "C"},
            pass_fds=[descriptor],
            user=account.pw_uid if is_root else None,
            group=account.pw_gid if is_root else None,
            extra_groups=[] if is_root else None,
            timeout=300,
            check=False,
        ).returncode
    finally:
        os.close(descriptor)
