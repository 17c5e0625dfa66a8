"""Groups alarms into incidents."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

from clearwell.alerting.causes import likely_cause
from clearwell.alerting.records import AlarmRecord, rank

# An incident's message names this many of its alarms.
_MESSAGES = 8


@dataclass(frozen=True)
class Incident:
    """Alarms of one site, in the order that they were raised."""

    alarms: list[AlarmRecord]

    @property
    def incident_id(self) -> str:
        return "I" + self.alarms[0].alarm_id[1:]

    @property
    def ended_at(self) -> int | None:
        ends = [alarm.ended_at for alarm in self.alarms if alarm.ended_at is not None]
        return max(ends) if len(ends) == len(self.alarms) else None

    @property
    def severity(self) -> str:
        return max((alarm.severity for alarm in self.alarms), key=rank)

    @property
    def state(self) -> str:
        return min((alarm.state for alarm in self.alarms), key=("open", "shelved", "acknowledged").index)

    @property
    def label(self) -> str | None:
        labels = [alarm.label for alarm in self.alarms if alarm.label]
        return "real" if "real" in labels else max(labels) if len(labels) == len(self.alarms) else None

    @property
    def message(self) -> str:
        """A line for each alarm, the most severe first."""
        ordered = sorted(self.alarms, key=lambda alarm: (-rank(alarm.severity), -alarm.raised_at))
        more = [f"And {len(ordered) - _MESSAGES} more."] * (len(ordered) > _MESSAGES)
        return "\n".join([alarm.message for alarm in ordered[:_MESSAGES]] + more)

    @property
    def hint(self) -> str | None:
        return likely_cause([item for alarm in self.alarms for item in json.loads(alarm.evidence)])


def form_incidents(alarms: Iterable[AlarmRecord]) -> list[Incident]:
    """Groups the alarms that overlap at a site. Shadow and retracted alarms are in no incident."""
    live = (alarm for alarm in alarms if not alarm.shadow and alarm.state != "retracted")
    incidents: list[Incident] = []
    site, open_until = None, -inf
    for alarm in sorted(live, key=lambda a: (a.network, a.site, a.raised_at, a.alarm_id)):
        if (alarm.network, alarm.site) != site or alarm.raised_at >= open_until:
            incidents.append(Incident([]))
            site, open_until = (alarm.network, alarm.site), -inf
        incidents[-1].alarms.append(alarm)
        open_until = max(open_until, alarm.raised_at + 1, inf if alarm.ended_at is None else alarm.ended_at)
    return incidents
