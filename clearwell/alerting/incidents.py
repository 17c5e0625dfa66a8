"""Groups alarms into incidents. A standing condition neither joins nor hides what happens during it."""

import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from math import inf

from clearwell.alerting.causes import likely_cause
from clearwell.alerting.records import AlarmRecord, rank
from clearwell.alerting.states import AlarmState
from clearwell.support.durations import DAY
from clearwell.water.parameters import ORGANISMS

# An incident takes in no alarm that is raised longer than this after its first.
_GATHERING = DAY // 2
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
    def hint(self) -> str | None:
        of_water = (alarm for alarm in self.alarms if alarm.subject not in ("doubt", "lab"))
        return likely_cause([item for alarm in of_water for item in json.loads(alarm.evidence)])

    def state(self, states: Mapping[str, AlarmState], asides: Collection[str] = ()) -> str:
        own = [alarm for alarm in self.alarms if alarm.alarm_id not in asides] or self.alarms
        return min(
            (states[alarm.alarm_id].state for alarm in own), key=("open", "shelved", "acknowledged").index
        )

    def label(self, states: Mapping[str, AlarmState], asides: Collection[str] = ()) -> str | None:
        labels = [label for alarm in self.alarms if (label := states[alarm.alarm_id].label)]
        own = [alarm for alarm in self.alarms if alarm.alarm_id not in asides or states[alarm.alarm_id].label]
        return "real" if "real" in labels else max(labels, default=None) if len(labels) == len(own) else None


def severity_of(alarms: Iterable[AlarmRecord]) -> str:
    return max((alarm.severity for alarm in alarms), key=rank)


def worst_first(alarm: AlarmRecord) -> tuple[int, float, int]:
    """A sort key: by severity, then lab results by their size before the rest, then the latest first."""
    return -rank(alarm.severity), -(alarm.magnitude or 1) * (alarm.subject == "lab"), -alarm.raised_at


def message_of(alarms: list[AlarmRecord]) -> str:
    """A line for each alarm, the worst first."""
    lines = [alarm.message for alarm in sorted(alarms, key=worst_first)[:_MESSAGES]]
    return "\n".join(lines + [f"And {len(alarms) - _MESSAGES} more."] * (len(alarms) > _MESSAGES))


def form_incidents(alarms: Iterable[AlarmRecord]) -> list[Incident]:
    """Groups a site's alarms of one family that overlap, and began within half a day of the first.

    What a run of failing samples raises while it lasts is one incident with it.
    """
    incidents: list[Incident] = []
    # By site, family and whether only alarms that predate `limits` count: the latest incident, and when it is over.
    latest: dict[tuple[str, str, str, bool], tuple[Incident, float]] = {}
    runs: dict[tuple[str, ...], tuple[AlarmRecord, Incident]] = {}
    # Of alarms that were raised together, one of `limits` comes last, so that an incident keeps the id that it had.
    live = (alarm for alarm in alarms if not alarm.retracted)
    for alarm in sorted(live, key=lambda a: (a.raised_at, a.detector == "limits", a.alarm_id)):
        tested, place = _tested_for(alarm), (alarm.network, alarm.site, _family(alarm))
        if tested in runs and runs[tested][0].spans(alarm.raised_at) and not alarm.predates_limits:
            run, joined = runs[tested]
            joined.alarms.append(alarm)
            if alarm.is_run_of_failures and alarm.last_seen > run.last_seen:
                runs[tested] = alarm, joined
            continue
        incident, open_until = latest.get((*place, alarm.predates_limits), (None, -inf))
        if (
            not incident
            or alarm.raised_at >= min(open_until, incident.alarms[0].raised_at + _GATHERING)
            or _is_another_cause(alarm, incident)
        ):
            incident, open_until = Incident([]), -inf
            incidents.append(incident)
        incident.alarms.append(alarm)
        for view in {False, alarm.predates_limits}:
            latest[*place, view] = incident, max(open_until, alarm.raised_at + 1, alarm.ended_at or inf)
        if alarm.is_run_of_failures:
            runs[tested] = alarm, incident
    return incidents


def _is_another_cause(alarm: AlarmRecord, incident: Incident) -> bool:
    """Whether the alarm's change appeared at the site, during an incident that came from upstream."""
    traced = [other.arrived for other in incident.alarms if other.arrived is not None]
    return alarm.arrived is False and alarm.detector != "limits" and bool(traced) and all(traced)


def _tested_for(alarm: AlarmRecord) -> tuple[str, ...]:
    """A lab alarm's site and analyte. Bacteria are one analyte, since one sample is tested for them all."""
    if alarm.subject not in ("lab", "compliance"):
        return ()
    return alarm.network, alarm.site, *(["bacteria"] if alarm.signals[0] in ORGANISMS else alarm.signals)


def _family(alarm: AlarmRecord) -> str:
    """Which alarms it can share an incident with. A chlorine sensor's alert may be about the water itself."""
    if alarm.is_lasting:
        return "lasting"
    if alarm.subject in ("sensor", "lab", "compliance") or (
        alarm.subject == "instrument" and alarm.severity != "advisory"
    ):
        return "water"
    return alarm.subject if alarm.subject in ("instrument", "doubt", "refused") else alarm.alarm_id
