"""Holds an upload apart while its reading is looked at, and then puts it in the inbox, beside what is there."""

import filecmp
import itertools
import re
import secrets
import shutil
import time
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from clearwell.config.project import Project
from clearwell.errors import UsageError
from clearwell.readers.tables.containers import is_clutter
from clearwell.support.durations import DAY
from clearwell.tasks.ingest.unfinished import UNFINISHED

_MOST_HELD = 20
_LONGEST_NAME = 150
# What no file name can hold on Linux or on Windows, and the names that Windows keeps for devices.
_FORBIDDEN = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Export:
    """A file whose reading is looked at: an upload, or one that is in the inbox already."""

    file: Path
    # Where it is, or is to be, under inbox/.
    path: str
    # An upload's.
    token: str | None = None


def hold(project: Project, stream: IO[bytes], name: str, network: str, site: str) -> Export:
    if not network.strip():
        raise UsageError("Say which network the file is from. Any name will do for a new one.")
    folders = [_checked(part.strip()) for part in (network, site) if part.strip()]
    name = _checked(_FORBIDDEN.sub("_", re.split(r"[/\\]", name)[-1]).strip(" ."))
    if name.lower().endswith(UNFINISHED):
        raise UsageError(
            f"{name} has the name of an unfinished download. Wait for the whole file, or rename it."
        )
    _inside_inbox(project, "/".join([*folders, name]))
    _forget_old(project)
    token = secrets.token_hex(16)
    file = _folder(project).joinpath(token, *folders, name)
    file.parent.mkdir(parents=True)
    with file.open("wb") as held:
        shutil.copyfileobj(stream, held)
    return upload_with(project, token)


def upload_with(project: Project, token: str) -> Export:
    """The held upload, under a name that no other file in the inbox has."""
    folder = _folder(project) / token
    files = folder.rglob("*") if re.fullmatch(r"[0-9a-f]{32}", token) else ()
    if not (file := next((file for file in files if file.is_file()), None)):
        raise UsageError("That upload is no longer held. If it wasn't loaded, upload it again.")
    wanted = PurePosixPath(file.relative_to(folder).as_posix())
    stem, suffix = re.findall(r"(.+?)((?:\.[A-Za-z]\w{0,6}){0,2})$", wanted.name)[0]
    paths = (str(wanted.with_name(f"{stem}{f'-{n}' * (n > 1)}{suffix}")) for n in itertools.count(1))
    return Export(file, next(path for path in paths if _is_free_for(project.inbox / path, file)), token)


def deliver(project: Project, upload: Export) -> None:
    """Moves an upload into the inbox, whole."""
    target = _inside_inbox(project, upload.path)
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        # Runs pass over hidden files.
        draft = target.with_name(f".{upload.token}")
        try:
            shutil.copyfile(upload.file, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    discard(project, upload)


def discard(project: Project, upload: Export) -> None:
    if upload.token:
        shutil.rmtree(_folder(project) / upload.token, ignore_errors=True)


def _is_free_for(target: Path, file: Path) -> bool:
    if target.is_symlink() or target.exists():
        return target.is_file() and filecmp.cmp(target, file, shallow=False)
    return True


def _checked(name: str) -> str:
    unusable = not name or _FORBIDDEN.search(name) or _DEVICE.fullmatch(name) or name.endswith(".")
    if unusable or is_clutter(PurePosixPath(name)) or len(name.encode(errors="replace")) > _LONGEST_NAME:
        raise UsageError(
            f"{name!r} can't name a file or a folder in the inbox. Use a short name with no dot at either end, and "
            'none of < > : " / \\ | ? *'
        )
    return name


def _inside_inbox(project: Project, path: str) -> Path:
    target = project.inbox / path
    if not target.resolve().is_relative_to(project.inbox.resolve()):
        raise UsageError(
            f"inbox/{path} leads outside the inbox, through a link. Copy the file there yourself."
        )
    return target


def _forget_old(project: Project) -> None:
    held = sorted(_folder(project).glob("*"), key=lambda folder: -folder.stat().st_mtime)
    for place, folder in enumerate(held, start=1):
        if place >= _MOST_HELD or time.time() - folder.stat().st_mtime > DAY:
            shutil.rmtree(folder, ignore_errors=True)


def _folder(project: Project) -> Path:
    return project.private / "uploads"
