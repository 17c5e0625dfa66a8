"""Tells whether the inbox's watcher, which `clearwell serve` runs, has stopped looking."""

from contextlib import suppress

from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.support.durations import MINUTE
from clearwell.support.plain import length_in_words
from clearwell.tasks.lifecycle import is_running
from clearwell.tasks.locks import is_served

_GRACE = 3 * MINUTE


def note_watching(project: Project) -> None:
    with suppress(OSError):  # A full disk is reported by the run.
        project.watcher_mark.touch()


def watcher_fault(project: Project, settings: Settings, now: float) -> str | None:
    """What to tell people, if the watcher should be looking and isn't."""
    with suppress(OSError):
        idle = now - project.watcher_mark.stat().st_mtime
        # It doesn't look while it runs the flow.
        if settings.schedule.watch_inbox and idle > _GRACE and is_served(project) and not is_running(project):
            return f"Nothing has looked at the inbox for {length_in_words(idle)}. Restart `clearwell serve`."
    return None
