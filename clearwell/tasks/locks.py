"""The project's locks. The operating system frees them when their process dies."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from clearwell.config.project import Project
from clearwell.errors import ClearwellError

ANOTHER_RUN = "Another run is working"
# Whoever asks whether a lock is held takes it for a moment, and must not be mistaken for its holder.
_ASKING = 0.2


class BusyError(ClearwellError):
    """Another process holds the lock."""


@contextmanager
def _held(project: Project, name: str, wait: float, busy: str) -> Iterator[None]:
    project.private.mkdir(exist_ok=True)
    lock = FileLock(project.private / f"{name}.lock", thread_local=False)
    try:
        lock.acquire(timeout=wait)
    except Timeout:
        raise BusyError(busy) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def only_run(project: Project, wait: float) -> Iterator[None]:
    busy = f"{ANOTHER_RUN} on {project.root}. Nothing was changed; run again when it has finished."
    with _held(project, "run", wait, busy):
        yield


@contextmanager
def only_writer(project: Project, wait: float) -> Iterator[None]:
    """Holds the lock for writing to the warehouse. A command that works on alarms takes it too, briefly."""
    with _held(project, "writer", wait, f"Another program is writing to {project.private}. Try again."):
        yield


@contextmanager
def only_server(project: Project, wait: float = 0) -> Iterator[None]:
    with _held(project, "serve", wait, f"`clearwell serve` is already running for {project.root}."):
        yield


def is_served(project: Project) -> bool:
    """Whether `clearwell serve` is running for the project."""
    if not (project.private / "serve.lock").exists():
        return False
    try:
        with only_server(project, _ASKING):
            return False
    except BusyError:
        return True
