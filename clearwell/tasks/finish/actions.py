"""Operators' work on alarms. An action waits as a file until the one writer, whoever that is, applies it."""

import json
import time
import uuid
from datetime import UTC, datetime
from pathlib import Path

from clearwell.config.last_good import working_settings
from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.errors import UsageError
from clearwell.report.page import write_report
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
    fields = {"action_id": uuid.uuid4().hex[:16], "alarm_ids": alarm_ids, "action": action, "acted_by": by}
    times = {"acted_at": datetime.now(UTC).isoformat(), "until": until and until.isoformat()}
    _folder(project).mkdir(parents=True, exist_ok=True)
    waiting = _folder(project) / f"{time.time_ns()}-{fields['action_id']}.json"
    waiting.with_suffix(".tmp").write_text(json.dumps(fields | times | {"label": label, "note": note}))
    waiting.with_suffix(".tmp").replace(waiting)

    deadline = time.monotonic() + _PATIENCE
    while waiting.exists() and time.monotonic() < deadline:
        try:
            with only_writer(project, wait=0.2), open_live(project.private, project.published) as warehouse:
                publish_waiting(project, warehouse, settings)
        except BusyError:
            continue
    return alarm_ids, not waiting.exists()


def apply_waiting(project: Project, warehouse: Warehouse) -> list[Path]:
    """Records the waiting actions, and returns their files, which stay until they are published."""
    paths = sorted(_folder(project).glob("*.json"))
    for path in paths:
        alarms.record_action(warehouse, json.loads(path.read_text()))
    return paths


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
