"""Brings each network's links up to date, before its sites are trained or scored."""

import hashlib
from itertools import groupby
from pathlib import Path

from clearwell.config.epanet import links_from_model
from clearwell.config.links import given_links, model_of
from clearwell.errors import UsageError
from clearwell.scoring.network.learning import WINDOW, history_of, in_service, learn_links, learning_points
from clearwell.scoring.network.linking import is_linkable
from clearwell.support.digests import digest
from clearwell.support.durations import LONG_AGO
from clearwell.tasks.fleet import Fleet, survey
from clearwell.tasks.fleet_sites import FleetSite, all_sites
from clearwell.tasks.run import Run
from clearwell.warehouse import links
from clearwell.warehouse.links import LinkPoint


def linked_fleet(run: Run) -> Fleet:
    """Surveys the fleet, with links that are up to date. A network whose links can't be learnt keeps those it had."""
    sites = all_sites(run.warehouse, run.settings)
    linkable = sorted((site for site in sites if is_linkable(site.data)), key=lambda site: site.network)
    networks = {network: list(own) for network, own in groupby(linkable, lambda site: site.network)}
    stored = links.all_points(run.warehouse)
    for network in sorted(stored.keys() | {name for name, own in networks.items() if len(own) > 1}):
        with run.stage("links"), run.surviving(f"Learning which of {network}'s sites follow which"):
            points = _points(run, networks.get(network, []), stored.get(network, []))
            if points != stored.get(network, []):
                timeline = [(one.point, one.links) for one in points if one.point is not None]
                with run.warehouse.transaction():
                    links.replace_links(run.warehouse, network, points, in_service(timeline))
    run.problems[:] = dict.fromkeys(run.problems)
    return survey(run.warehouse, run.settings, sites)


def _points(run: Run, sites: list[FleetSite], stored: list[LinkPoint]) -> list[LinkPoint]:
    """The model's links, those that are laid down, and then each learning point's. The stored are used if they hold."""
    if len(sites) < 2:
        return []
    settings = {site.data.name: site.settings for site in sites}
    modelled = _modelled(run, *model_of(settings), stored)
    given = given_links(settings, modelled[0].links if modelled else None)
    points = [
        LinkPoint(LONG_AGO, digest(sorted(given.items())), [link for own in given.values() for link in own])
    ]
    known, histories = {one.basis: one for one in stored}, {}
    times = _times(sites)
    for index, time in enumerate(times):
        present = [site for site in sites if site.spans.bounds[0, 0] < time]
        basis = digest(time, given, points[-1].links, [_inputs(site, time) for site in present])
        if basis not in known:
            for site in (site for site in present if site.data.name not in histories):
                names = {signal.name for signal in site.data.signals if signal.watched}
                readings = site.with_readings(run.warehouse, names, time - WINDOW)
                histories[site.data.name] = history_of(readings, times[index:])
            own = {site.data.name: histories[site.data.name] for site in present}
            known[basis] = LinkPoint(time, basis, learn_links(time, own, given, points[-1].links))
        points.append(known[basis])
    return modelled + points


def _times(sites: list[FleetSite]) -> list[int]:
    times, upgraded_at = learning_points([site.spans.bounds for site in sites]), sites[0].data.upgraded_at
    reached = 0 < upgraded_at <= max(site.spans.last for site in sites)
    return [upgraded_at] * reached + [time for time in times if time > upgraded_at]


def _inputs(site: FleetSite, time: int) -> object:
    watched = [(one.signal, one.cadence) for one in site.data.series if one.signal.watched]
    return site.data.name, watched, site.data.max_gap, site.readings_digest(time)


def _modelled(run: Run, path: Path | None, nodes: dict[str, str], stored: list[LinkPoint]) -> list[LinkPoint]:
    """The EPANET model's links, if there is one. While it can't be used, the last that it gave stand."""
    if path is None:
        return []
    last = [one for one in stored if one.point is None]
    try:
        basis = (
            digest(hashlib.sha256(path.read_bytes()).hexdigest(), sorted(nodes.items()))
            if path.is_file()
            else ""
        )
        return [one for one in last if one.basis == basis] or [
            LinkPoint(None, basis, links_from_model(path, nodes))
        ]
    except (UsageError, OSError) as error:
        meanwhile = "the links that it last gave are used" if last else "links are learnt from the readings"
        run.problems.append(f"{error} Until then, {meanwhile}.")
        return last
