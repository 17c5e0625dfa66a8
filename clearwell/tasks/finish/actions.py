"""Operators' work on alarms. An action waits as a file until the one writer, whoever that is, applies it."""

import json
import time
import uuid
from datetime import UTC, datetime
from pathlib import Path

from clearwell.alerting.incidents import form_incidents
from clearwell.alerting.states import state_of
from clearwell.config.project import Project
from clearwell.errors import UsageError
from clearwell.report.page import write_report
from clearwell.tasks.locks import BusyError, only_writer
from clearwell.warehouse import alarms, incidents, kpis
from clearwell.warehouse.connection import Warehouse, open_live, open_published, publish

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
    timezone = project.settings().timezone
    with open_published(project.published) as published:
        found = {name: alarms.alarms_named(published, name) for name in names}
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
                publish_waiting(project, warehouse, timezone)
        except BusyError:
            continue
    return alarm_ids, not waiting.exists()


def apply_waiting(project: Project, warehouse: Warehouse) -> list[Path]:
    """Records the waiting actions, and returns their files, which stay until they are published."""
    paths = sorted(_folder(project).glob("*.json"))
    for path in paths:
        alarms.record_action(warehouse, json.loads(path.read_text()))
    return paths


def publish_waiting(project: Project, warehouse: Warehouse, timezone: str) -> None:
    """Applies and publishes any waiting actions. A run calls this between jobs, so that operators needn't wait."""
    if paths := apply_waiting(project, warehouse):
        refresh(warehouse)
        write_report(warehouse, project.report, timezone)
        publish(warehouse, project.private, project.published)
        for path in paths:
            path.unlink()


def refresh(warehouse: Warehouse) -> None:
    """Works out again all that follows from alarms and actions."""
    with warehouse.transaction():
        trails, now = alarms.all_actions(warehouse), time.time()
        acted_on = [alarm for alarm in alarms.all_alarms(warehouse) if alarm.alarm_id in trails]
        alarms.save_states(warehouse, {a.alarm_id: state_of(a, trails[a.alarm_id], now) for a in acted_on})
        incidents.replace_incidents(warehouse, form_incidents(alarms.all_alarms(warehouse)))
        kpis.refresh_alarm_kpis(warehouse)


def _folder(project: Project) -> Path:
    return project.private / "actions"
