"""Labels: those from labels/, and those that operators gave to alarms."""

from typing import Any

from clearwell.warehouse.connection import Warehouse
from clearwell.water.series import SLOW_CHANGE, Label


def replace_labels(warehouse: Warehouse, labels: list[dict[str, Any]], unreadable: list[str]) -> None:
    """Stores these labels in place of the old. Those of a file that can't be read tonight stay."""
    warehouse.execute("DELETE FROM labels WHERE file NOT IN $files::VARCHAR[]", files=unreadable)
    warehouse.append("labels", labels)


def all_labels(warehouse: Warehouse) -> list[tuple[str | None, str | None, Label]]:
    """Each label, after its network and site."""
    rows = warehouse.rows(
        """SELECT network, site, epoch(start_time)::BIGINT, epoch(end_time)::BIGINT, label, known, changed FROM (
            SELECT network, site, start_time, end_time, label, NULL::BIGINT AS known, NULL AS acted_at, NULL AS changed
            FROM labels
            UNION ALL
            SELECT a.network, a.site, start_time, end_time,
                if(x.label = 'real' AND a.detector IN ('ammonia_fault', 'sensor_health'), 'sensor_fault', x.label),
                epoch(effective_from)::BIGINT, acted_at, if(t.signal = $slow_change, signals[1], NULL)
            FROM alarm_actions x JOIN alarms a USING (alarm_id) JOIN tracks t USING (track_id)
            WHERE action = 'label' AND carried_from IS NULL AND t.signal NOT IN ('(muted)', '(refused)')
        ) ORDER BY acted_at NULLS FIRST, start_time, end_time, label, changed""",
        slow_change=SLOW_CHANGE,
    )
    return [(network, site, Label(*fields)) for network, site, *fields in rows]
