"""The record of runs."""

import json
from importlib.metadata import version

from clearwell.alerting.records import Clock
from clearwell.warehouse.connection import Warehouse


def start_run(warehouse: Warehouse, run_id: str, flow: str, as_of: int) -> bool:
    """Records a run's start, and returns whether the run before was killed."""
    ((killed,),) = warehouse.rows("UPDATE runs SET status = 'interrupted' WHERE status = 'running'")
    warehouse.execute(
        """INSERT INTO runs (run_id, flow, started_at, as_of, status, version)
        VALUES ($run_id, $flow, now(), to_timestamp($as_of), 'running', $version)""",
        run_id=run_id,
        flow=flow,
        as_of=as_of,
        version=version("clearwell"),
    )
    return bool(killed)


def end_run(
    warehouse: Warehouse,
    run_id: str,
    status: str,
    summary: str,
    problems: list[str],
    notes: list[str],
    seconds: dict[str, float],
) -> None:
    warehouse.execute(
        """UPDATE runs SET finished_at = now(), status = $status, summary = $summary, problems = $problems,
        notes = $notes, stage_seconds = $seconds WHERE run_id = $run_id""",
        run_id=run_id,
        status=status,
        summary=summary,
        problems=problems,
        notes=notes,
        seconds=json.dumps({stage: round(taken, 2) for stage, taken in seconds.items()}),
    )


def latest_start(warehouse: Warehouse) -> Clock:
    """When the latest run started."""
    return Clock(
        *warehouse.rows("SELECT epoch(started_at), epoch(as_of) FROM runs ORDER BY started_at DESC LIMIT 1")[
            0
        ]
    )


def last_finished(warehouse: Warehouse) -> str | None:
    return warehouse.rows("SELECT arg_max(run_id, finished_at) FROM runs")[0][0]


def earlier_problems(warehouse: Warehouse, flow: str) -> list[str]:
    """The problems of this flow's last finished run."""
    rows = warehouse.rows(
        "SELECT problems FROM runs WHERE flow = $flow AND finished_at IS NOT NULL ORDER BY started_at DESC LIMIT 1",
        flow=flow,
    )
    return rows[0][0] if rows else []
