"""The folder for what SHAREK keeps on a machine."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from sharek.errors import SetupError


def own_folder(usual: Callable[[str], str]) -> Path:
    """SHAREK_HOME, or else the user's `usual` folder for an application of that name."""
    with suppress(RuntimeError, KeyError):
        return Path(os.environ.get("SHAREK_HOME") or usual("sharek")).expanduser().absolute()
    raise SetupError("This user has no home folder. Set SHAREK_HOME to a folder for SHAREK's files.")
