"""Short ways to write the tables' alarms and actions. Times are in hours."""

from clearwell.alerting.records import AlarmRecord
from clearwell.support.durations import HOUR


def alarm(name="a", start=0, end=None, severity="alert", **fields):
    usual = {
        "track_id": 1,
        "network": "net",
        "site": "s",
        "detector": "events",
        "state": "open",
        "shadow": False,
    }
    times = {"raised_at": start * HOUR, "escalated_at": start * HOUR, "ended_at": end and end * HOUR}
    words = {"alarm_id": f"A{name}", "severity": severity, "label": None, "message": name, "evidence": "[]"}
    return AlarmRecord(**usual | times | words | fields)
