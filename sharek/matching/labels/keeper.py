"""Keeps the labels of a database's present network mapped, and does all that takes time in the background."""

import atexit
import logging
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import UUID

import filelock

from sharek.db.database import Transactions
from sharek.db.session import Session
from sharek.errors import SetupError, SharekError
from sharek.forks import NO_FORK, in_each_child
from sharek.matching.labels import label_folder
from sharek.matching.labels.label_file import DamagedFileError, LabelFile, write_labels

if TYPE_CHECKING:
    from sharek.matching.labels.mapped import MappedLabels

_POLL_S = 0.2  # While another thread or process builds the file.
_FIRST_PAUSE_S = 1.0  # Between attempts. Each failure doubles it.
_LONGEST_PAUSE_S = 300.0
_CLOSING_S = 1.0
_EXITING_S = 20.0

_log = logging.getLogger("sharek")


class _ClosedError(Exception):
    """Ends the background work."""


class LabelKeeper:
    """Threads may share it. It starts nothing until it is asked for labels.

    A build holds one of the database's connections, from another thread, so `database` must not be a joined one.
    """

    def __init__(self, database: Transactions, folder: Path | None = None) -> None:
        self._database, self._folder = database, folder
        with suppress(SetupError):  # Then each attempt asks again, and the first warns.
            self._folder = folder or label_folder.default_folder()
        self._labels: MappedLabels | None = None
        self._closed = threading.Event()
        self._start_afresh()
        in_each_child(self, LabelKeeper._start_afresh)

    def labels_for(self, network_id: UUID) -> "MappedLabels | None":
        """Never waits. Ask for each use, and keep the answer no longer. None says to use the database this time."""
        if (labels := self._labels) and labels.network_id == network_id and labels.is_intact():
            return labels
        if time.monotonic() >= self._not_before:
            self._start()
        return None

    def wait(self, patience_s: float | None = None) -> "MappedLabels | None":
        """Try now, and wait for the present network's labels. None if that fails, or there is no network."""
        if (earlier := self._thread) is not None:  # It may have looked before the last import.
            earlier.join(patience_s)
        if (thread := self._start()) is not None:
            thread.join(patience_s)
        return None if self._is_failing else self._labels

    def close(self) -> None:
        """Work ends at its next step. Labels that were handed out stay usable."""
        self._stop(_CLOSING_S)
        self._labels = None

    def _start_afresh(self) -> None:
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._pause_s, self._not_before, self._is_failing = _FIRST_PAUSE_S, 0.0, False

    def _start(self) -> threading.Thread | None:
        with self._lock:
            if not self._closed.is_set() and (self._thread is None or not self._thread.is_alive()):
                thread = threading.Thread(target=self._attempt, name="sharek-labels", daemon=True)
                with suppress(RuntimeError):  # No thread is to be had now. A later match asks again.
                    thread.start()
                    self._thread = thread
            return self._thread

    def _stop(self, patience_s: float = _EXITING_S) -> None:
        self._closed.set()
        if (thread := self._thread) is not None:
            thread.join(patience_s)

    def _attempt(self) -> None:
        atexit.register(self._stop)  # An exit in the middle of compiling could crash, and one in a build leave a draft.
        try:
            while not self._refresh():
                self._closed.wait(_POLL_S)
            self._pause_s, self._is_failing = _FIRST_PAUSE_S, False
        except Exception as error:
            if not self._is_failing and not self._closed.is_set():
                _log.warning(
                    "The labels cannot be kept in %s, so matches use the database's distances until they can: %s",
                    self._folder or "a file",
                    error,
                    exc_info=not isinstance(error, OSError | SharekError | DamagedFileError),
                )
            self._pause_s, self._is_failing = min(2 * self._pause_s, _LONGEST_PAUSE_S), True
        finally:
            # After a success too, since a replica that lags goes on asking for the old network.
            self._not_before = time.monotonic() + self._pause_s
            if self._closed.is_set():
                self._labels = None
            atexit.unregister(self._stop)

    def _refresh(self) -> bool:
        """Map the present network's file. False says to come again, as when someone else is building it."""
        self._checkpoint()
        with self._database.transaction(snapshot=True) as session:
            source = _source(session)
        if source is None:
            self._labels = None
            return True
        network_id, database_key = source
        if self._labels is not None and self._labels.network_id == network_id and self._labels.is_intact():
            return True
        self._labels, folder = None, self._folder or label_folder.default_folder()
        label_folder.make_private(folder)
        stem = folder / f"{network_id}.{database_key}"
        if not (file := _mapped(stem) or self._built(stem, source)):
            return False
        with NO_FORK:
            from sharek.matching.labels.mapped import MappedLabels

            self._labels = MappedLabels(network_id, file)
        return True

    def _built(self, stem: Path, source: tuple[UUID, str]) -> LabelFile | None:
        """None if another is building it, or has just done so; or if an import has replaced that network."""
        database_key = source[1]
        with (
            suppress(filelock.Timeout, FileNotFoundError),  # Somebody may clear the folder.
            filelock.FileLock(stem.with_name(f"{database_key}.lock"), timeout=0),
            self._database.transaction(snapshot=True, long=True) as session,
        ):
            if _source(session) == source and not _files(stem):
                label_folder.remove_old_files(stem.parent, database_key)
                return LabelFile(write_labels(session, stem, self._checkpoint))
        return None

    def _checkpoint(self) -> None:
        if self._closed.is_set():
            raise _ClosedError


def _files(stem: Path) -> list[Path]:
    return [*stem.parent.glob(f"{stem.name}.*.labels")]


def _mapped(stem: Path) -> LabelFile | None:
    for path in _files(stem):
        try:
            return LabelFile(path)
        except DamagedFileError:
            _log.warning("The label file %s is damaged, and is being built anew.", path)
            path.unlink(missing_ok=True)
    return None


def _source(session: Session) -> tuple[UUID, str] | None:
    """The present network's id, and the database's key."""
    server = session.connection.info
    row = session.row("label_source", server=f"{server.host}:{server.port}")
    return (row[0], row[1]) if row else None
