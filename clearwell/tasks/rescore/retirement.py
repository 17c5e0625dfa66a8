"""What becomes of the standing alarms of a site or signal that people have retired."""

from dataclasses import replace

from clearwell.scoring.alarms import Alarm
from clearwell.tasks.fleet_sites import FleetSite
from clearwell.tasks.names import retired_signals
from clearwell.warehouse.connection import Warehouse


def without_retired(alarms: list[Alarm], site: FleetSite) -> list[Alarm]:
    """Drops the alarms that say that something retired sends nothing, and ends its others at its last value.

    Those stay open work until somebody has seen them.
    """
    kept = []
    for alarm in alarms:
        retired = site.is_retired or (
            site.data.kind == "sensor" and site.retired.keys() >= set(alarm.signals)
        )
        if alarm.ended_at is not None or not site.retired or not retired:
            kept.append(alarm)
            continue
        last = max(
            site.retired.values() if site.is_retired else (site.retired[name] for name in alarm.signals)
        )
        says_missing = not alarm.evidence or alarm.evidence[0]["observed"] is None
        if alarm.raised_at <= last or not says_missing:
            kept.append(replace(alarm, ended_at=max(last, alarm.escalated_at)))
    return kept


def notes_on_lapsed_retirements(warehouse: Warehouse) -> list[str]:
    return [
        f"{change.subject} was retired, but newer values have "
        f"come, so it is being watched. Retire it again, or run `clearwell changes undo {change.change_id}`."
        for change in retired_signals(warehouse)[1]
    ]
