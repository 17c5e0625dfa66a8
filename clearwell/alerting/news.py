"""Who is told what."""

from collections import defaultdict
from math import inf

from clearwell.alerting.incidents import Incident
from clearwell.alerting.records import AlarmRecord, Told, rank
from clearwell.support.durations import DAY


def told_by_alarm(told: list[Told], alarms: list[AlarmRecord]) -> dict[str, list[Told]]:
    """What was told of each alarm, or of a retracted one that it overlaps: rescoring can move an alarm."""
    by_id, by_alarm = {alarm.alarm_id: alarm for alarm in alarms}, defaultdict(list)
    for message in told:
        old = by_id[message.alarm_id]
        by_alarm[old.alarm_id].append(message)
        for new in alarms if old.state == "retracted" else ():
            starts_in_time = new.raised_at <= (old.ended_at or message.data_time)
            if new.track_id == old.track_id and starts_in_time and (new.ended_at or inf) > old.raised_at:
                by_alarm[new.alarm_id].append(message)
    return by_alarm


def is_news(incident: Incident, told: dict[str, list[Told]], since: int) -> bool:
    """Whether an open incident is new to a recipient, or more severe than when they were told.

    An alarm about the water is also news when it comes over a day after the last that was announced.
    News from before `since` is history, unless it is still going on.
    """
    water = [alarm for alarm in incident.alarms if alarm.detector != "sensor_health"]
    going_on = any(alarm.ended_at is None and alarm.escalated_at >= since - 30 * DAY for alarm in water)
    if incident.state != "open" or not (going_on or any(a.escalated_at >= since for a in incident.alarms)):
        return False
    told_rank = max((rank(m.severity) for a in incident.alarms for m in told.get(a.alarm_id, ())), default=-1)
    told_time = max((m.data_time for a in water for m in told.get(a.alarm_id, ())), default=-inf)
    return rank(incident.severity) > told_rank or any(
        alarm.state == "open" and alarm.escalated_at > told_time + DAY for alarm in water
    )
