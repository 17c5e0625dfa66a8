"""The links that the settings give: a site's `upstream`, and a network's EPANET model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from clearwell.config.settings import Settings, SiteSettings
from clearwell.support.durations import HOUR
from clearwell.water.links import LONGEST_DELAY, Link, routes_from

Given = dict[str, list[Link]]


def model_of(sites: Mapping[str, SiteSettings]) -> tuple[Path | None, dict[str, str]]:
    """A network's EPANET model, and its sites' nodes. Where no site names one, each is named after its own."""
    path = next((settings.epanet for settings in sites.values() if settings.epanet), None)
    nodes = {name: settings.epanet_node for name, settings in sites.items() if settings.epanet_node}
    return path, (nodes or {name: name for name in sites}) if path else {}


def given_links(sites: Mapping[str, SiteSettings], modelled: Sequence[Link] | None) -> Given:
    """The links into each site that has any laid down. `modelled` are the EPANET model's, if it could be used."""
    modelled = None if modelled is None else [_with_margin(link) for link in modelled]
    timed = {(link.upstream, link.site): link for link in modelled or ()}
    given = {
        site: [
            timed.get((name, site)) or _unknown_delay(name, site)
            for name in settings.upstream
            if name in sites
        ]
        for site, settings in sites.items()
        if settings.upstream is not None
    }
    stated = set(given)
    given |= {site: [] for site in model_of(sites)[1] if modelled is not None and site not in stated}
    for link in (
        one for one in modelled or () if one.site in given.keys() - stated and one.upstream in sites
    ):
        if link.upstream not in routes_from(link.site, [one for own in given.values() for one in own]):
            given[link.site].append(link)
    return given


def _with_margin(link: Link) -> Link:
    """A model's link, allowing for demands that the model doesn't have."""
    latest = min(max(link.latest * 3 // 2, link.latest + 2 * HOUR), 2 * LONGEST_DELAY)
    return replace(link, soonest=link.soonest // 2, latest=latest)


def _unknown_delay(upstream: str, site: str) -> Link:
    return Link(upstream, site, 0, None, LONGEST_DELAY, "settings")


def link_faults(settings: Settings) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each key about a site's place that is at the wrong level, incomplete or circular, and what is wrong."""
    outer = [((), settings), *((("networks", name), own) for name, own in settings.networks.items())]
    for place, level in outer:
        for key in sorted(level.model_fields_set & {"upstream", "epanet_node", "latitude", "longitude"}):
            yield (
                (*place, key),
                "it belongs to one site. Put it under `networks`, that network's `sites`, and the site.",
            )
    for name, network in settings.networks.items():
        links: list[Link] = []
        for site, own in network.sites.items():
            place = "networks", name, "sites", site
            if own.epanet:
                yield (*place, "epanet"), "a model is a whole network's. Put it under the network."
            if (own.latitude is None) != (own.longitude is None):
                yield place, "give both `latitude` and `longitude`, in decimal degrees."
            for upstream in own.upstream or ():
                if upstream == site:
                    yield (*place, "upstream"), "a site can't be upstream of itself."
                elif upstream in routes_from(site, links):
                    circle = f"{upstream} is also given as downstream of {site}."
                    yield (*place, "upstream"), f"{circle} Keep only the usual direction of flow."
                links.append(_unknown_delay(upstream, site))
