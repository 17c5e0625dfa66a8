"""Incidents as the console lists them: each with its story, and a mark of how it stood when it was shown."""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

from clearwell.report.headlines import Story, story_of
from clearwell.support.digests import digest
from clearwell.warehouse import incident_views
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.overview import Rows


@dataclass(frozen=True)
class Entry:
    incident: dict[str, Any]
    # All that acting on it covers.
    alarms: Rows

    @cached_property
    def story(self) -> Story:
        own = [alarm for alarm in self.alarms if alarm["incident_id"] == self.incident["incident_id"]]
        return story_of(self.incident, self.alarms if self.incident["current"] else own)

    @property
    def sites(self) -> list[str]:
        return list(dict.fromkeys(alarm["site"] for alarm in self.alarms))

    @property
    def shelved_until(self) -> datetime | None:
        return min(
            (alarm["shelved_until"] for alarm in self.alarms if alarm["state"] == "shelved"), default=None
        )

    @property
    def reference(self) -> str:
        """What a form sends. It changes when the incident gains an alarm or gets worse, and not as it goes on."""
        seen = [
            (alarm["alarm_id"], alarm["severity"], alarm["episodes"], math.frexp(alarm["magnitude"] or 0)[1])
            for alarm in self.alarms
        ]
        return f"{self.incident['incident_id']}:{digest(sorted(seen))[:10]}"


def entries_of(warehouse: Warehouse, incidents: Rows) -> list[Entry]:
    if not incidents:
        return []
    alarms = incident_views.alarms_under(warehouse, [incident["incident_id"] for incident in incidents])
    return [Entry(incident, alarms[incident["incident_id"]]) for incident in incidents]
