"""Gives sites in memory the links that the nightly run would learn for them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from clearwell.scoring.network.learning import history_of, in_service, learn_links, learning_points
from clearwell.scoring.schedule import spans_of
from clearwell.support.durations import LONG_AGO
from clearwell.water.links import Link, LinkInService
from clearwell.water.series import Feed, Site


def is_linkable(site: Site) -> bool:
    return site.kind == "sensor" and any(signal.watched for signal in site.signals)


def links_of(sites: Sequence[Site], given: Mapping[str, Sequence[Link]]) -> list[LinkInService]:
    """One network's links over time, each learnt from the data before it came into service."""
    sites = [site for site in sites if is_linkable(site)]
    timeline: list[tuple[int, Sequence[Link]]] = [
        (LONG_AGO, [link for own in given.values() for link in own])
    ]
    if len(sites) > 1 and (points := learning_points([spans_of(site) for site in sites])):
        histories = {site.name: history_of(site, points) for site in sites}
        for point in points:
            timeline.append((point, learn_links(point, histories, given, timeline[-1][1])))
    return in_service(timeline)


def with_feeds(sites: Sequence[Site], links: Sequence[LinkInService]) -> list[Site]:
    """The sites, each with the sensors that lie upstream of it."""
    by_name = {site.name: site for site in sites if is_linkable(site)}
    feeds: dict[str, list[Feed]] = {}
    for since, until, link in links:
        if link.upstream in by_name:
            feeds.setdefault(link.site, []).append(Feed(since, until, link, by_name[link.upstream]))
    return [
        replace(site, feeds=tuple(feeds[site.name])) if site.name in feeds and is_linkable(site) else site
        for site in sites
    ]
