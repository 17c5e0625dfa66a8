"""A network's sites with their states, laid out for drawing, and an incident's path through them."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from clearwell.alerting.records import SEVERITIES
from clearwell.config.settings import Settings
from clearwell.report.diagrams import Diagram, flow_diagrams, site_map
from clearwell.support.plain import counted
from clearwell.warehouse import overview, site_views
from clearwell.warehouse.connection import Warehouse

_TONES = (*SEVERITIES[::-1], "known", "unwatched", "good", "retired")


class SiteState(NamedTuple):
    tone: str
    words: str


def state_of(site: dict[str, Any]) -> SiteState:
    """A site is good only if it is watched whole, and has nothing open, going on or unmet."""
    findings = [
        (site["open_work"], site["open_work"], f"an {site['open_work']} needs attention"),
        (site["standing"], "known", f"a known {site['standing']} is still going on"),
        (site["unmet_rules"], "known", "a rule is not met so far"),
        (site["blind_spots"], "unwatched", f"{counted(site['blind_spots'], 'signal')} not being watched"),
        (site["retired"], "retired", "retired"),
        (
            not (site["watched"] or site["blind_spots"] or site["retired"]),
            "unwatched",
            "nothing here is watched",
        ),
    ]
    found = [(tone, words) for holds, tone, words in findings if holds] or [("good", "watched, and well")]
    words = "; ".join(words for _, words in found)
    return SiteState(found[0][0], words[0].upper() + words[1:])


@dataclass(frozen=True)
class NetworkView:
    name: str
    # By site, the worst first.
    states: dict[str, SiteState]
    map: Diagram | None
    flows: list[Diagram]
    # The usual travel time along each link, where it is known.
    delays: dict[tuple[str, str], int | None]
    # Of the incident that is shown: when it reached each site, in order; where it may go; and the links on its way.
    arrivals: dict[str, datetime]
    ahead: list[str]
    travelled: set[tuple[str, str]]

    @cached_property
    def on_map(self) -> set[str]:
        return {node.site for node in self.map.nodes} if self.map else set()


def network_view(
    warehouse: Warehouse, settings: Settings, network: str, incident: dict[str, Any] | None = None
) -> NetworkView:
    found = {site["site"]: state_of(site) for site in site_views.site_states(warehouse, network)}
    states = dict(sorted(found.items(), key=lambda item: _TONES.index(item[1].tone)))
    # An incident travelled by the links of its own time.
    delays = {
        (link["upstream"], link["site"]): link["delay_seconds"]
        for link in overview.links(warehouse, (incident or {}).get("raised_at")) or overview.links(warehouse)
        if link["network"] == network and {link["upstream"], link["site"]} <= states.keys()
    }
    own = settings.sites_of(network)
    arrivals = dict(zip(incident["path"], incident["arrived_at"], strict=True)) if incident else {}
    places = {
        site: (latitude, longitude)
        for site in sorted(states.keys() & own.keys(), key=[*arrivals, *states].index)
        if (latitude := own[site].latitude) is not None and (longitude := own[site].longitude) is not None
    }
    return NetworkView(
        network,
        states,
        site_map(places, list(delays)) if len(set(places.values())) > 1 else None,
        flow_diagrams(list(delays)),
        delays,
        arrivals,
        incident["next_sites"] if incident else [],
        _between(list(arrivals), list(delays)),
    )


def _between(sites: list[str], edges: list[tuple[str, str]]) -> set[tuple[str, str]]:
    """For each of these sites but the first, the fewest links that lead to it from another of them."""
    travelled: set[tuple[str, str]] = set()
    for site in sites[1:]:
        # Upstream, one link at a time, with the way back from each site that is reached.
        ways: dict[str, list[tuple[str, str]]] = {site: []}
        while ways.keys() & set(sites) == {site} and (
            further := {
                up: [*ways[down], (up, down)] for up, down in edges if down in ways and up not in ways
            }
        ):
            ways |= further
        travelled.update(edge for source in ways.keys() & set(sites) for edge in ways[source])
    return travelled
