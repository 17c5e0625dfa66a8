"""Finds the libraries a place for their caches, where the install is read-only and there is no home to write in."""

import os
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def keep_caches_writable() -> None:
    """Numba fails at import without one, and Matplotlib, which the optional libraries import, warns."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path's own raises an error for a user with no home)
    usual = Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache")
    folder = usual if home.is_absolute() and _can_be_written(usual) else _private_folder()
    if folder == usual and _can_be_written(home):
        return
    for name, part in (("NUMBA_CACHE_DIR", "numba"), ("MPLCONFIGDIR", "matplotlib")):
        if folder and not (os.environ.get(name) and _can_be_written(Path(os.environ[name]))):
            os.environ[name] = str(folder / part)
    if numba := sys.modules.get("numba"):
        numba.core.config.reload_config()


def _can_be_written(folder: Path) -> bool:
    nearest = next(one for one in (folder, *folder.absolute().parents) if os.path.exists(one))  # noqa: PTH110
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


def _private_folder() -> Path | None:
    """A temporary folder that lasts between runs. Numba runs what it finds there, so it must be this user's alone."""
    for parent in (tempfile.gettempdir, lambda: "/dev/shm"):
        with suppress(OSError):
            if not hasattr(os, "geteuid"):  # Windows gives each user a temporary folder.
                return Path(parent(), "clearwell-cache")
            folder = Path(parent(), f"clearwell-cache-{os.geteuid()}")
            with suppress(FileExistsError):
                folder.mkdir(0o700)
            status = folder.lstat()
            if stat.S_ISDIR(status.st_mode) and status.st_uid == os.geteuid() and not status.st_mode & 0o077:
                return folder
            return Path(tempfile.mkdtemp(prefix="clearwell-cache-", dir=parent()))
    return None
