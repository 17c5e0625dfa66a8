"""What needs attention: the one definition behind the report, `status`, the counts and the messages."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf

from clearwell.alerting.echoes import find_echoes, in_fewest_words
from clearwell.alerting.history import is_history
from clearwell.alerting.incidents import Incident, form_incidents, message_of, severity_of, worst_first
from clearwell.alerting.network_incidents import NetworkIncident, Networks, form_network_incidents
from clearwell.alerting.records import Action, AlarmRecord, Clock, Discovery, rank
from clearwell.alerting.states import AlarmState, state_of

_SITES_NAMED = 12
_OUTAGE_WORDS = {
    "silence": "stopped sending readings at about the same time",
    "overdue": "are overdue for a bacteria sample, after the whole network's lab results stopped coming",
    "muted": "are muted by one long maintenance period",
}


@dataclass(frozen=True)
class Item:
    """What a person deals with at one go: a network incident, or the incidents of sites that went quiet together."""

    # The first of the group's incidents that has any of `alarms`.
    incident: Incident
    # Those of the group's alarms that are being considered, the worst first.
    alarms: list[AlarmRecord]
    # All the alarms of its outage, if it is one.
    outage: list[AlarmRecord]
    group: NetworkIncident

    @property
    def sites(self) -> list[str]:
        return sorted({alarm.site for alarm in self.outage}) or list(self.group.arrivals)

    @property
    def severity(self) -> str:
        return severity_of(self.alarms)

    @property
    def message(self) -> str:
        sites, first = self.sites, self.alarms[0]
        if len(sites) == 1:
            return message_of(in_fewest_words(self.alarms, self.group.alarms))
        if not self.outage:
            return self._message_by_site()
        named = ", ".join(sites[:_SITES_NAMED]) + f" and {len(sites) - _SITES_NAMED} more" * (
            len(sites) > _SITES_NAMED
        )
        over = " That is over now." * all(alarm.ended_at is not None for alarm in self.outage)
        return f"{len(sites)} sites {_OUTAGE_WORDS[first.subject]}: {named}.{over}\n{first.site}: {first.message}"

    def _message_by_site(self) -> str:
        """The worst alarm of each site, and of what began there; and then the worst of each other signal."""
        seen: dict[str, set[str]] = {}
        first, further, grew = [], [], set[str]()
        for alarm in sorted(self.alarms, key=_most_telling):
            line = f"{alarm.site}: {alarm.message}"
            if alarm.site not in seen or (alarm.arrived is False and alarm.site not in grew):
                first.append(line)
            elif alarm.subject != "sensor" or not seen[alarm.site].issuperset(alarm.signals):
                further.append(line)
            grew |= {alarm.site} if alarm.arrived is False else set()
            seen.setdefault(alarm.site, set()).update(alarm.signals)
        return "\n".join(first + further)


def _most_telling(alarm: AlarmRecord) -> tuple[int, bool, bool, int]:
    """A sort key: by severity, then a limit that is passed, then where a change began or grew, then the earliest."""
    past_a_limit = (
        alarm.subject != "sensor" or alarm.detector in ("limits", "turbidity") or alarm.is_under_minimum
    )
    return -rank(alarm.severity), not past_a_limit, bool(alarm.arrived), alarm.raised_at


@dataclass(frozen=True)
class Review:
    """Every alarm that isn't a shadow, with all that follows from the audit trail."""

    alarms: dict[str, AlarmRecord]
    states: dict[str, AlarmState]
    discoveries: dict[str, Discovery]
    incidents: list[Incident]
    now: Clock
    # The alarms that add nothing to another, each with that one's id.
    echoes: dict[str, str]
    # Each incident's group, by the incident's id.
    groups: dict[str, NetworkIncident]

    def is_unseen(self, alarm: AlarmRecord) -> bool:
        """Whether nobody has dealt with the alarm as it stands. One that has ended stays so until somebody does."""
        state = self.states[alarm.alarm_id]
        return (
            state.state == "open"
            and not state.seen
            and not alarm.awaited
            and alarm.alarm_id not in self.echoes
        )

    def is_open_work(self, alarm: AlarmRecord) -> bool:
        # Whoever shelved an old alarm asked to see it again.
        wanted = self.states[alarm.alarm_id].reason == "unshelved"
        return self.is_unseen(alarm) and (wanted or not is_history(alarm, self.discoveries[alarm.alarm_id]))

    def asides(self) -> set[str]:
        """The alarms of `limits` that need nobody, being echoes or history. They leave an incident as it was left."""
        of_limits = (alarm for alarm in self.alarms.values() if alarm.detector == "limits")
        old = {alarm.alarm_id for alarm in of_limits if is_history(alarm, self.discoveries[alarm.alarm_id])}
        return old | self.echoes.keys()

    def echoes_in(self, item: Item) -> list[AlarmRecord]:
        """The alarms that add nothing to the item's."""
        own = {alarm.alarm_id for alarm in item.alarms}
        return [alarm for alarm in item.group.alarms if self.echoes.get(alarm.alarm_id) in own]

    def needs_attention(self) -> list[Item]:
        return self.items({alarm.alarm_id for alarm in self.alarms.values() if self.is_open_work(alarm)})

    def items(self, chosen: set[str]) -> list[Item]:
        """The incidents that have any of these alarms, with each group and each outage as one, the worst first."""
        items, outages = [], dict[str, list[Incident]]()
        for incident in self.incidents:
            if outage_id := incident.alarms[0].outage_id:
                outages.setdefault(outage_id, []).append(incident)
            elif (group := self.groups[incident.incident_id]).incidents[0] is incident and (
                own := [alarm for alarm in group.alarms if alarm.alarm_id in chosen]
            ):
                first = next(one for one in group.incidents if own[0] in one.alarms)
                items.append(Item(first, sorted(own, key=worst_first), [], group))
        for incidents in outages.values():
            members = [incident.alarms[0] for incident in incidents]
            if members[0].subject == "overdue":
                # Wells go on falling overdue for months after their export stops. The first speaks for them all.
                current = [
                    i
                    for i in incidents
                    if not is_history(i.alarms[0], self.discoveries[i.alarms[0].alarm_id])
                ]
                incidents = (current or incidents)[:1]
            if lead := next((i for i in incidents if i.alarms[0].alarm_id in chosen), None):
                items.append(Item(lead, lead.alarms, members, self.groups[lead.incident_id]))
        return sorted(items, key=lambda item: worst_first(item.alarms[0]))


def review(
    alarms: list[AlarmRecord],
    actions: Mapping[str, list[Action]],
    discoveries: Mapping[str, Discovery],
    now: Clock,
    lapse: float,
    networks: Networks | None = None,
) -> Review:
    """Works out states and incidents, and notes in each discovery when its alarm became open work."""
    states = {}
    for alarm in alarms:
        lasts = inf if is_history(alarm, discoveries[alarm.alarm_id]) else lapse
        states[alarm.alarm_id] = state_of(alarm, actions.get(alarm.alarm_id, []), now, lasts)
    by_id = {alarm.alarm_id: alarm for alarm in alarms}
    # A further failure of the same date is no news to `outburst`, and so is left to `limits`.
    echoes = {
        echo: other
        for echo, other in find_echoes(alarms).items()
        if not (
            by_id[echo].subject == "lab" and states[echo].reason == "back" and states[other].state != "open"
        )
    }
    incidents = form_incidents(alarms)
    groups = {
        incident.incident_id: group
        for group in form_network_incidents(incidents, networks or Networks())
        for incident in group.incidents
    }
    found = Review(by_id, states, dict(discoveries), incidents, now, echoes, groups)
    for alarm in filter(found.is_open_work, alarms):
        discovery, occasion = discoveries[alarm.alarm_id], states[alarm.alarm_id].occasion
        if discovery.opened is None or discovery.occasion != occasion:
            found.discoveries[alarm.alarm_id] = replace(discovery, occasion=occasion, opened=now)
    return found
