"""Groups the incidents that one cause explains. Being close in time is never enough.

Two incidents are joined when water flows from one site to the other, the second comes when that water is due,
the same parameters moved the same way, and the second site's change isn't more than what passed upstream
could cause.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

from clearwell.alerting.causes import DOWN, UP, moves_in
from clearwell.alerting.incidents import Incident
from clearwell.alerting.records import AlarmRecord
from clearwell.support.durations import DAY, HOUR
from clearwell.water.links import Link, LinkInService, Route, routes_from

# One site's detectors can be this much slower than another's to see the same change.
_LEEWAY = 2 * HOUR
# An alarm that has stood for longer than this is a condition, and explains nothing new downstream.
_STANDING = 2 * DAY
_SAME_UPSET = DAY // 2
_REACTION = {("chlorine", DOWN), ("orp", DOWN)}
# These detectors object to one direction, whatever they expected.
_ONE_WAY = {"chlorine_decay": ("chlorine", DOWN), "turbidity": ("turbidity", UP)}


@dataclass(frozen=True)
class Networks:
    """By network: its links over time, and the time of each site's latest reading."""

    links: Mapping[str, Sequence[LinkInService]] = field(default_factory=dict)
    data_until: Mapping[tuple[str, str], int] = field(default_factory=dict)

    def links_for(self, network: str, site: str, start: int, end: float) -> list[Link]:
        """The links when an incident began; or if none reached its site, the first to do so while it lasted."""
        known = [one for one in self.links.get(network, ()) if one.until > start and one.since <= end]
        time = max(start, min((one.since for one in known if one.link.site == site), default=start))
        return [link for since, until, link in known if since <= time < until]


@dataclass(frozen=True)
class NetworkIncident:
    """Incidents with one likely cause: the origin's, and then the others in order of arrival."""

    incidents: list[Incident]
    # The sites that its water has yet to reach, the soonest first.
    next_sites: list[str] = field(default_factory=list)

    @property
    def network_incident_id(self) -> str:
        return "N" + self.incidents[0].incident_id[1:]

    @property
    def alarms(self) -> list[AlarmRecord]:
        return [alarm for incident in self.incidents for alarm in incident.alarms]

    @property
    def arrivals(self) -> dict[str, int]:
        """When each site first raised an alarm, in order."""
        first: dict[str, int] = {}
        for incident in self.incidents:
            first.setdefault(incident.alarms[0].site, incident.alarms[0].raised_at)
        return first

    @property
    def origin(self) -> str:
        return self.incidents[0].alarms[0].site


@dataclass(frozen=True, eq=False)
class _Sighting:
    """An incident, as its sensors saw it."""

    incident: Incident
    alarms: list[AlarmRecord]
    links: list[Link]

    @property
    def site(self) -> str:
        return self.alarms[0].site

    @property
    def raised_at(self) -> int:
        return self.alarms[0].raised_at

    @property
    def over_at(self) -> float:
        return max(alarm.ended_at or inf for alarm in self.alarms)

    @property
    def is_only_past_a_limit(self) -> bool:
        return all(alarm.detector == "limits" for alarm in self.alarms)

    @cached_property
    def moves(self) -> set[tuple[str, int]]:
        return {move for alarm in self.alarms for move in _moves_of(alarm)}

    @cached_property
    def arrived(self) -> bool | None:
        """What its first traced alarm says."""
        return next((alarm.arrived for alarm in self.alarms if alarm.arrived is not None), None)

    @cached_property
    def sources(self) -> dict[str, Route]:
        return routes_from(self.site, self.links, upstream=True)


def form_network_incidents(incidents: Sequence[Incident], networks: Networks) -> list[NetworkIncident]:
    """Puts each incident in one group. Most are alone in theirs."""
    groups, by_network = [], dict[str, list[_Sighting]]()
    for incident in incidents:
        network = incident.alarms[0].network
        alarms = [alarm for alarm in incident.alarms if alarm.subject == "sensor"]
        if alarms:
            links = networks.links_for(network, alarms[0].site, alarms[0].raised_at, incident.ended_at or inf)
            by_network.setdefault(network, []).append(_Sighting(incident, alarms, links))
        else:
            groups.append(NetworkIncident([incident]))
    for network, sightings in by_network.items():
        for members in _joined(sorted(sightings, key=lambda one: (one.raised_at, one.incident.incident_id))):
            ahead = _next_sites(members, network, networks)
            groups.append(NetworkIncident([member.incident for member in members], ahead))
    return groups


def _joined(sightings: list[_Sighting]) -> list[list[_Sighting]]:
    """Groups one network's sightings, which come in order. Each joins one other at most, so causes never merge."""
    causes: dict[_Sighting, _Sighting] = {}
    standing: dict[str, list[_Sighting]] = {}
    low = high = 0
    for one in sightings:
        while sightings[low].raised_at < one.raised_at - 2 * _STANDING:
            low += 1
        while high < len(sightings) and sightings[high].raised_at <= one.raised_at + _LEEWAY:
            high += 1
        near = [
            other for other in sightings[low:high] if other is not one and _root(other, causes) is not one
        ]
        cause = _condition_of(one, standing.setdefault(one.site, []))
        cause = cause or _seen_upstream(one, near) or _seen_alongside(one, near) or _seen_before(one, near)
        if cause and _root(cause, causes) is not one:
            causes[one] = cause
        standing[one.site] = [*(other for other in standing[one.site] if other.over_at > one.raised_at), one]
    groups: dict[_Sighting, list[_Sighting]] = {}
    for one in sightings:
        root = _root(one, causes)
        groups.setdefault(root, [root]).extend([one] * (one is not root))
    return list(groups.values())


def _root(one: _Sighting, causes: dict[_Sighting, _Sighting]) -> _Sighting:
    while one in causes:
        one = causes[one]
    return one


def _condition_of(one: _Sighting, earlier: list[_Sighting]) -> _Sighting | None:
    """The site's standing loss of chlorine, if this is only its residual passing the limit once more."""
    if one.moves != {_ONE_WAY["chlorine_decay"]} or not one.is_only_past_a_limit:
        return None
    for other in earlier:
        losses = (
            alarm for alarm in other.alarms if (alarm.detector, alarm.severity) == ("chlorine_decay", "alarm")
        )
        if any(alarm.signals == one.alarms[0].signals and alarm.spans(one.raised_at) for alarm in losses):
            return other
    return None


def _seen_upstream(one: _Sighting, near: list[_Sighting]) -> _Sighting | None:
    """The sighting upstream that explains this one: the most alike, and of those the nearest and the latest."""

    def explains(other: _Sighting, route: Route) -> bool:
        if one.arrived:  # The readings have shown that it came this way, so it may be any part of the other.
            last = min(other.over_at, other.raised_at + (_STANDING if route.links == 1 else _STANDING // 4))
            return bool(one.moves & other.moves) and one.raised_at <= last + route.latest
        since = [
            one.raised_at - time for alarm in other.alarms for time in (alarm.raised_at, alarm.escalated_at)
        ]
        on_time = any(route.soonest - _LEEWAY / 2 <= wait <= route.latest + _LEEWAY for wait in since)
        # Water that is past a limit upstream, for however long, is past it here too.
        limits = (alarm for alarm in other.alarms if alarm.detector == "limits")
        on_time |= one.is_only_past_a_limit and any(alarm.spans(one.raised_at) for alarm in limits)
        # Organic matter uses up more chlorine the further it travels, so there the loss may be new or deeper.
        reacting = _REACTION if ("toc", UP) in other.moves else set()
        explicable = other.moves | reacting if one.arrived is None or reacting else set()
        return on_time and bool(one.moves) and one.moves <= explicable

    found = [
        other for other in near if other.site in one.sources and explains(other, one.sources[other.site])
    ]
    return max(
        found,
        key=lambda other: (
            len(one.moves & other.moves),
            -one.sources[other.site].links,
            other.raised_at <= one.raised_at,
            other.raised_at,
        ),
        default=None,
    )


def _seen_alongside(one: _Sighting, near: list[_Sighting]) -> _Sighting | None:
    """An earlier sighting of the same change, where that came from a site that raised no alarm."""
    for other in reversed(near) if one.arrived else ():
        if other.arrived and other.raised_at <= one.raised_at and one.moves & other.moves:
            common = one.sources.keys() & other.sources.keys()
            longest = min(
                (one.sources[site].latest - other.sources[site].soonest for site in common), default=-1
            )
            if one.raised_at - other.raised_at <= min(longest + _LEEWAY * bool(common), _SAME_UPSET):
                return other
    return None


def _seen_before(one: _Sighting, near: list[_Sighting]) -> _Sighting | None:
    """The same change at the same site some hours earlier: an upset that comes and goes."""
    for other in reversed(near):
        recent = other.site == one.site and 0 < one.raised_at - other.raised_at <= _SAME_UPSET
        alike = one.moves <= other.moves or one.raised_at - other.over_at <= _LEEWAY
        if recent and alike and one.moves & other.moves and not (other.arrived and one.arrived is False):
            return other
    return None


def _moves_of(alarm: AlarmRecord) -> set[tuple[str, int]]:
    return {_ONE_WAY[alarm.detector]} if alarm.detector in _ONE_WAY else moves_in(json.loads(alarm.evidence))


def _next_sites(members: list[_Sighting], network: str, networks: Networks) -> list[str]:
    """The sites downstream whose readings don't yet reach to when the change should have arrived."""
    due: dict[str, int] = {}
    for member in members:
        for site, route in routes_from(member.site, member.links).items():
            if networks.data_until.get((network, site), 0) < member.raised_at + route.latest + _LEEWAY:
                due[site] = min(due.get(site, 2**62), member.raised_at + route.soonest)
    return sorted(due.keys() - {member.site for member in members}, key=lambda site: (due[site], site))
