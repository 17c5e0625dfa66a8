"""Operators' work on alarms. An action waits as a file until the one writer, whoever that is, applies it."""

import json
import time
import uuid
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from clearwell.config.last_good import working_settings
from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.errors import UsageError
from clearwell.report.page import write_report
from clearwell.support.files import write_whole
from clearwell.tasks.finish.coverage import refresh_coverage
from clearwell.tasks.finish.review import review_alarms
from clearwell.tasks.locks import BusyError, only_writer
from clearwell.tasks.published import open_current
from clearwell.warehouse import alarms, coverage, kpis, runs
from clearwell.warehouse.connection import Warehouse, open_live, publish

_PATIENCE = 90


def submit(
    project: Project,
    action: str,
    names: list[str],
    by: str,
    note: str,
    label: str | None,
    until: datetime | None,
) -> tuple[list[str], bool]:
    """Saves an operator's action, and waits a while for it to be published.

    Returns the alarms acted on, and whether the change is published yet. If not, the run at work will.
    """
    settings, _ = working_settings(project)
    with open_current(project, settings) as published:
        # One site's faulty sensor says nothing of another's.
        found = {name: alarms.alarms_named(published, name, label != "sensor_fault") for name in names}
        if unknown := [name for name, ids in found.items() if not ids]:
            raise UsageError(
                f"There is no alarm or incident {unknown[0]!r}. `clearwell alarms list` shows their ids."
            )
        alarm_ids = sorted({alarm_id for ids in found.values() for alarm_id in ids})
        waiting = save_action(project, published, alarm_ids, action, by, note, label, until)
    deadline = time.monotonic() + _PATIENCE
    while waiting.exists() and time.monotonic() < deadline:
        publish_if_free(project, settings)
    return alarm_ids, not waiting.exists()


def save_action(
    project: Project,
    published: Warehouse,
    alarm_ids: list[str],
    action: str,
    by: str,
    note: str,
    label: str | None,
    until: datetime | None,
) -> Path:
    """Saves an action for the writer to apply, and returns its file.

    It holds the alarms as they were published. A run may have made them worse since, and nobody has seen that.
    """
    fields = {
        "action_id": uuid.uuid4().hex[:16],
        "alarm_ids": alarm_ids,
        "action": action,
        "acted_by": by,
        "acted_at": datetime.now(UTC).isoformat(),
        "until": until and until.isoformat(),
        "label": label,
        "note": note,
        "seen": alarms.as_they_stand(published, alarm_ids),
    }
    path = _folder(project) / f"{time.time_ns()}-{fields['action_id']}.json"
    write_whole(path, json.dumps(fields), durable=True)
    return path


def waiting_files(project: Project) -> list[Path]:
    return sorted(_folder(project).glob("[!.]*.json"))


def waiting_actions(project: Project) -> dict[Path, dict[str, Any]]:
    """The actions that may not be published yet, oldest first, by their files."""
    found = {}
    for path in waiting_files(project):
        with suppress(FileNotFoundError):  # The writer has just published it.
            found[path] = json.loads(path.read_text(encoding="utf-8"))
    return found


def apply_waiting(project: Project, warehouse: Warehouse) -> list[Path]:
    """Records the waiting actions, and returns their files, which stay until they are published."""
    waiting = waiting_actions(project)
    alarms.record_actions(warehouse, list(waiting.values()))
    return list(waiting)


def publish_if_free(project: Project, settings: Settings) -> None:
    """Publishes the waiting actions, unless there is a writer already."""
    with (
        suppress(BusyError),
        only_writer(project, wait=0.2),
        open_live(project.private, project.published) as warehouse,
    ):
        publish_waiting(project, warehouse, settings)


def publish_waiting(project: Project, warehouse: Warehouse, settings: Settings) -> None:
    """Applies and publishes any waiting actions. A run calls this between jobs, so that operators needn't wait."""
    if paths := apply_waiting(project, warehouse):
        review = review_alarms(warehouse, settings)
        if not coverage.is_known(warehouse):  # As after an upgrade.
            refresh_coverage(warehouse, settings, review, int(runs.latest_start(warehouse).as_of))
        with warehouse.transaction():
            kpis.refresh_alarm_kpis(warehouse)
        write_report(warehouse, project.report, settings.timezone)
        publish(warehouse, project.private, project.published)
        for path in paths:
            path.unlink()


def _folder(project: Project) -> Path:
    return project.private / "actions"
