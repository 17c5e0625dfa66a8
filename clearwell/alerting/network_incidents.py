"""Network incidents: the incidents that one cause explains, in order of arrival, with the sites to come."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

from clearwell.alerting.incidents import Incident
from clearwell.alerting.records import AlarmRecord
from clearwell.alerting.sightings import LEEWAY, Sighting, joined, joined_lasting
from clearwell.water.links import Link, LinkInService, routes_from


@dataclass(frozen=True)
class Networks:
    """By network: its links over time, and the time of each site's latest reading."""

    links: Mapping[str, Sequence[LinkInService]] = field(default_factory=dict)
    data_until: Mapping[tuple[str, str], int] = field(default_factory=dict)

    @cached_property
    def _periods(self) -> dict[str, list[tuple[int, float, list[Link]]]]:
        """By network, in order: when each set of links came into service, and went out."""
        found: dict[str, dict[tuple[int, float], list[Link]]] = {}
        for network, own in self.links.items():
            for since, until, link in own:
                found.setdefault(network, {}).setdefault((since, until), []).append(link)
        return {network: [(*period, own[period]) for period in sorted(own)] for network, own in found.items()}

    def links_for(self, network: str, site: str, start: int, end: float) -> tuple[list[Link], list[Link]]:
        """The links when an incident began, or else the first to reach its site while it lasted; and when it ended."""
        periods = self._periods.get(network, [])
        first = bisect_right(periods, float(start), key=lambda period: period[1])
        during = [links for since, _, links in periods[first:] if since <= end] or [[]]
        reaching = (links for links in during if any(link.site == site for link in links))
        return next(reaching, during[0]), during[-1]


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


def form_network_incidents(incidents: Sequence[Incident], networks: Networks) -> list[NetworkIncident]:
    """Puts each incident in one group. Most are alone in theirs."""
    groups, by_network = [], dict[tuple[str, bool], list[Sighting]]()
    for incident in incidents:
        network = incident.alarms[0].network
        alarms = [alarm for alarm in incident.alarms if alarm.subject == "sensor"]
        if alarms:
            links = networks.links_for(network, alarms[0].site, alarms[0].raised_at, incident.ended_at or inf)
            by_network.setdefault((network, alarms[0].is_lasting), []).append(
                Sighting(incident, alarms, *links)
            )
        else:
            groups.append(NetworkIncident([incident]))
    for (network, is_lasting), sightings in by_network.items():
        sightings.sort(key=lambda one: (one.raised_at, one.incident.incident_id))
        for members in (joined_lasting if is_lasting else joined)(sightings):
            ahead = [] if is_lasting else _next_sites(members, network, networks)
            groups.append(NetworkIncident([member.incident for member in members], ahead))
    return groups


def _next_sites(members: list[Sighting], network: str, networks: Networks) -> list[str]:
    """The sites downstream whose readings don't yet reach to when the change should have arrived."""
    due: dict[str, int] = {}
    for member in members:
        for site, route in routes_from(member.site, member.links).items():
            if networks.data_until.get((network, site), inf) < member.raised_at + route.latest + LEEWAY:
                due[site] = min(due.get(site, 2**62), member.raised_at + route.soonest)
    return sorted(due.keys() - {member.site for member in members}, key=lambda site: (due[site], site))
