"""Short ways to write the tables' alarms and actions. Times are in hours."""

from clearwell.alerting.attention import review
from clearwell.alerting.records import Action, AlarmRecord, Clock, Discovery
from clearwell.support.durations import HOUR, WEEK

DAY = 24
# So that no time is zero.
ZERO = 10**9


def at(hours):
    return None if hours is None else ZERO + int(hours * HOUR)


def clock(hours):
    return Clock(at(hours), at(hours))


def alarm(name="a", start=0, end=None, severity="alert", **fields):
    usual = {
        "track_id": 1,
        "network": "net",
        "site": "s",
        "subject": "sensor",
        "magnitude": 1.0,
        "retracted": False,
    }
    times = {"raised_at": at(start), "escalated_at": at(start), "ended_at": at(end), "data_until": None}
    words = {
        "alarm_id": f"A{name}",
        "severity": severity,
        "signals": ["Cl"],
        "message": name,
        "evidence": "[]",
    }
    return AlarmRecord(**usual | times | words | {"outage_id": None} | fields)


def act(action, when, severity="alert", magnitude=1.0, ended=None, until=None, label=None, episodes=1):
    """`ended` is when the alarm had ended, if it had by then."""
    end = at(when if ended is None else ended)
    return Action(
        f"{action}{when}",
        action,
        clock(when),
        severity,
        magnitude,
        at(0),
        end,
        ended is not None,
        episodes,
        label,
        at(until),
    )


def reviewed(alarms, actions=None, now=10, origin="live", known=None):
    found = {
        a.alarm_id: Discovery(at(now if known is None else known), origin, a.severity, a.magnitude)
        for a in alarms
    }
    trails = {f"A{name}": trail for name, trail in (actions or {}).items()}
    return review(alarms, trails, found, clock(now), WEEK)


def names(alarms):
    return "".join(one.alarm_id[1:] for one in alarms)
