"""Learns which sites follow which, and how long after, from changes that show at one and then at another."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from clearwell.detectors.medians import delayed
from clearwell.detectors.quantiles import quantile_of_rows
from clearwell.scoring.grid import Grid
from clearwell.scoring.network.readings import watched_on
from clearwell.scoring.schedule import sensor_points, stretches_of
from clearwell.support.durations import DAY, HOUR, MINUTE, WEEK, midnight_before
from clearwell.water.links import LONGEST_DELAY, Link, LinkInService, routes_from
from clearwell.water.parameters import CONTAMINATION_INDICATORS
from clearwell.water.series import Floats, Site, Times

WINDOW = 14 * DAY
_SLOT = 15 * MINUTE
_SLOTS_PER_DAY = DAY // _SLOT
_EARLY_DAYS = (2, 3, 4, 5, 7, 10, 14, 21)
_PARAMETERS = sorted(CONTAMINATION_INDICATORS)
# The least strength of a link. With two days' data, chance alone comes near `_BY_CHANCE` among thirty sites.
_LEAST, _BY_CHANCE, _TRIES = 0.35, 0.62, 30 * 30 * 48
# How good a match a second upstream site must be, against the first: on another branch, and on the same.
_SECOND, _AS_GOOD = 0.7, 0.95


@dataclass(frozen=True)
class History:
    """A site's readings at the end of each quarter of an hour from `start`, as [parameter, slot]."""

    start: int
    values: np.ndarray

    def before(self, point: int) -> Floats:
        first = (point - WINDOW - self.start) // _SLOT
        return self.values[:, first : first + WINDOW // _SLOT].astype(np.float64)


def history_of(site: Site, points: Sequence[int]) -> History:
    """All that learning at these points needs of a site."""
    start = points[0] - WINDOW
    steps = np.arange(start + _SLOT - 1, points[-1], _SLOT)
    values = np.full((len(_PARAMETERS), len(steps)), np.nan, np.float32)
    for row, parameter in enumerate(_PARAMETERS):
        for own in watched_on(site, parameter, Grid(_SLOT, _SLOT - 1, 0), steps):
            np.fmax(values[row], own, out=values[row])
    return History(start, values)


def learning_points(spans: Sequence[Times]) -> list[int]:
    """The UTC midnights at which a network's links are learnt, from each of its sites' spans.

    They come often at first and then every four weeks; and also one to two weeks after a site joins.
    """
    merged = np.concatenate(spans)
    merged = merged[np.argsort(merged[:, 0], kind="stable")]
    merged[:, 1] = np.maximum.accumulate(merged[:, 1])
    points: set[int] = set()
    for first, last in stretches_of(merged):
        origin = midnight_before(first + DAY // 2)
        joined = {
            origin + ((int(own[0, 0]) - origin) // WEEK + 2) * WEEK for own in spans if own[0, 0] >= first
        }
        points |= {
            *sensor_points([(first, last)], _EARLY_DAYS),
            *(point for point in joined if point <= last),
        }
    return sorted(points)


def learn_links(
    point: int, histories: Mapping[str, History], given: Mapping[str, Sequence[Link]], before: Sequence[Link]
) -> list[Link]:
    """The links in service from `point`.

    A site in `given` has just those links, with any unknown delay learnt. A site for which nothing is found keeps
    those from `before`, since a quiet fortnight moves no pipes.
    """
    names = sorted(histories)
    strengths, least = _strengths(np.array([histories[name].before(point) for name in names]))
    best, lags = strengths[1:].max(axis=0), strengths[1:].argmax(axis=0) + 1
    # Water flows one way, so the match must be better than at any delay the other way, or at none.
    found = {
        (names[upstream], names[site]): _link(
            names[upstream], names[site], lags[upstream, site], best[upstream, site]
        )
        for upstream, site in np.argwhere((best >= least) & (best > strengths.max(axis=0).T))
    }
    known = {(link.upstream, link.site): link for link in before} | found
    links = [
        replace(known[link.upstream, site], source=link.source)
        if link.delay is None and (link.upstream, site) in known
        else link
        for site, own in given.items()
        for link in own
    ]
    first: dict[str, Link] = {}
    for link in sorted(found.values(), key=lambda link: -(link.strength or 0)):
        is_open = link.site not in given and link.site not in first
        if is_open and link.upstream not in routes_from(link.site, links):
            links.append(first.setdefault(link.site, link))
    _add_second_sources(links, first, list(found.values()))
    for link in before:
        if link.source == "learnt" and link.site not in first.keys() | given.keys():
            links += [link] * (link.upstream not in routes_from(link.site, links))
    return sorted(links, key=lambda link: (link.site, link.upstream))


def _add_second_sources(links: list[Link], first: Mapping[str, Link], found: list[Link]) -> None:
    """Adds a second link for a site where two waters meet, or where the readings can't choose between two."""
    for site, main in first.items():
        rivals = [
            link
            for link in found
            if link.site == site and link != main and (link.strength or 0) >= _SECOND * (main.strength or 0)
        ]
        for link in sorted(rivals, key=lambda link: -(link.strength or 0)):
            sources = [
                {name, *routes_from(name, links, upstream=True)} for name in (link.upstream, main.upstream)
            ]
            as_good = (link.strength or 0) >= _AS_GOOD * (main.strength or 0)
            if site not in sources[0] and (as_good or sources[0].isdisjoint(sources[1])):
                links.append(link)
                break


def _link(upstream: str, site: str, lag: int, strength: float) -> Link:
    # The match is best at the daytime's delay. At night the water can take three times as long.
    delay = int(lag) * _SLOT
    soonest = int(0.4 * lag) * _SLOT
    latest = min(max(3 * delay, delay + 2 * HOUR), 2 * LONGEST_DELAY)
    return Link(upstream, site, soonest, delay, latest, "learnt", round(float(strength), 2))


def _strengths(values: Floats) -> tuple[Floats, Floats]:
    """How alike two sites' hourly changes are, as [lag, upstream, site]; and for each pair, the least that counts.

    A strength is the root of the summed squares of the parameters' correlations. `values` is [site, parameter, slot].
    """
    changes = (values - delayed(values, HOUR // _SLOT)).reshape(*values.shape[:2], -1, _SLOTS_PER_DAY)
    known = ~np.isnan(changes)
    # Strangers share a daily cycle, so that is taken out.
    changes -= np.nansum(changes, axis=2, keepdims=True) / np.maximum(known.sum(axis=2, keepdims=True), 1)
    changes = changes.reshape(values.shape)
    # Clipped, so that one coincidence makes no link.
    usual = quantile_of_rows(np.abs(changes), 0.95)[..., None]
    changes = np.nan_to_num(np.tanh(changes / np.where(usual > 1e-9, usual, np.inf)))
    changes /= np.maximum(np.linalg.norm(changes, axis=2, keepdims=True), 1e-9)

    total = np.zeros((LONGEST_DELAY // _SLOT + 1, len(values), len(values)))
    for one in (np.ascontiguousarray(one) for one in changes.transpose(1, 0, 2) if one.any()):
        for lag in range(len(total)):
            correlation = one[:, : one.shape[1] - lag] @ one[:, lag:].T
            total[lag] += correlation * np.abs(correlation)
    present = known.any(axis=1).reshape(len(values), -1).astype(np.float64)
    shared_days = present @ present.T / _SLOTS_PER_DAY
    among_so_many = math.sqrt(math.log(max(total.size, _TRIES)) / math.log(_TRIES))
    by_chance = _BY_CHANCE * among_so_many / np.sqrt(np.maximum(shared_days - 0.96, 1e-6))
    return np.sqrt(np.maximum(total, 0)).round(6), np.maximum(_LEAST, by_chance)


def in_service(timeline: Sequence[tuple[int, Sequence[Link]]]) -> list[LinkInService]:
    """Each point's links, in service until the next point."""
    ends = [*(point for point, _ in timeline[1:]), math.inf]
    return [
        LinkInService(point, until, link)
        for (point, links), until in zip(timeline, ends, strict=False)
        for link in links
    ]
