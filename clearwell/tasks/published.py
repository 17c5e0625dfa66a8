"""Opens the published warehouse for the commands that show it, whichever release wrote it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.tasks.finish.coverage import refresh_coverage
from clearwell.tasks.finish.review import review_actions, review_alarms
from clearwell.warehouse import alarms, overlay, runs
from clearwell.warehouse.connection import LIVE_FILE, Warehouse, open_live, open_published
from clearwell.warehouse.migrations.upgrade import current_version, stored_version


@contextmanager
def open_current(project: Project, settings: Settings) -> Iterator[Warehouse]:
    """Opens it with today's tables. Between an upgrade and the first run, that takes a temporary copy."""
    with open_published(project.published) as warehouse:
        if is_current(warehouse):
            yield warehouse
            return
    with (
        TemporaryDirectory() as folder,
        open_published(upgraded_copy(project, settings, Path(folder))) as warehouse,
    ):
        yield warehouse


def is_current(warehouse: Warehouse) -> bool:
    return stored_version(warehouse.connection, "The warehouse") == current_version()


def upgraded_copy(project: Project, settings: Settings, folder: Path) -> Path:
    """Makes a copy of an older release's warehouse in `folder`, with today's tables. The original is left alone."""
    with open_live(folder, project.published) as warehouse:
        as_of = int(runs.latest_start(warehouse).as_of)
        refresh_coverage(warehouse, settings, review_alarms(warehouse, settings), as_of)
    return folder / LIVE_FILE


def show_waiting(warehouse: Warehouse, settings: Settings, waiting: list[dict[str, Any]]) -> None:
    """Has a read-only connection show the waiting actions, and shelvings that have ended, as if published."""
    acted_on = [alarm_id for action in waiting for alarm_id in action["alarm_ids"]]
    if alarm_ids := acted_on + overlay.due_off_the_shelf(warehouse):
        with overlay.changing_groups_of(warehouse, alarm_ids):
            alarms.record_actions(warehouse, waiting)
            review_actions(warehouse, settings)
