"""Writes files so that nobody ever sees a part of one."""

import os
import secrets
import stat
from contextlib import suppress
from pathlib import Path


def write_whole(path: Path, text: str, *, private: bool = False, durable: bool = False) -> None:
    """Replaces a file in one step, and keeps its permissions.

    A new `private` file is its owner's alone. A `durable` one is on the disk before this returns.
    """
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        draft.touch(0o600 if private else 0o666)
        if path.exists():
            before = path.stat()
            draft.chmod(stat.S_IMODE(before.st_mode))
            with suppress(AttributeError, OSError):
                os.chown(draft, before.st_uid, before.st_gid)
        with draft.open("w", encoding="utf-8", errors="surrogateescape", newline="") as stream:
            stream.write(text)
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
