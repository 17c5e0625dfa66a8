"""Opens the published warehouse for the commands that show it, whichever release wrote it."""

from collections.abc import Iterator
from contextlib import contextmanager

from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.tasks.finish.coverage import refresh_coverage
from clearwell.tasks.finish.review import review_alarms
from clearwell.warehouse import runs
from clearwell.warehouse.connection import Warehouse, open_published, open_upgraded_copy
from clearwell.warehouse.migrations.upgrade import current_version, stored_version


@contextmanager
def open_current(project: Project, settings: Settings) -> Iterator[Warehouse]:
    """Opens it with today's tables. Between an upgrade and the first run, that takes a temporary copy."""
    with open_published(project.published) as warehouse:
        if stored_version(warehouse.connection, str(project.published)) == current_version():
            yield warehouse
            return
    with open_upgraded_copy(project.published) as warehouse:
        as_of = int(runs.latest_start(warehouse).as_of)
        refresh_coverage(warehouse, settings, review_alarms(warehouse, settings), as_of)
        yield warehouse
