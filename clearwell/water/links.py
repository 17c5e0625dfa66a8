"""Which site's water reaches which, and how long it takes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from clearwell.support.durations import HOUR

# The longest usual delay that is looked for, or allowed for where none is known.
LONGEST_DELAY = 12 * HOUR


@dataclass(frozen=True)
class Link:
    """Water that passes `upstream` reaches `site`, usually `delay` seconds later.

    It takes from `soonest` to `latest` seconds, since demand changes through the day.
    """

    upstream: str
    site: str
    soonest: int
    # None if it isn't known.
    delay: int | None
    latest: int
    source: Literal["learnt", "settings", "epanet"]
    # The correlation of the two sites' changes; or from a model, the share of the site's water that passed upstream.
    strength: float | None = None


class LinkInService(NamedTuple):
    """A link, from `since` to just before `until`."""

    since: int
    until: float
    link: Link


class Route(NamedTuple):
    """The way from one site to another, over one link or more."""

    links: int
    soonest: int
    latest: int


def routes_from(site: str, links: Iterable[Link], upstream: bool = False) -> dict[str, Route]:
    """Each site that this one's water reaches; or with `upstream`, each whose water reaches this one."""
    onward: dict[str, list[tuple[str, Link]]] = {}
    for link in links:
        near, far = (link.site, link.upstream) if upstream else (link.upstream, link.site)
        onward.setdefault(near, []).append((far, link))
    found: dict[str, Route] = {}
    front = {site: Route(0, 0, 0)}
    while front:
        reached: dict[str, Route] = {}
        for near, before in front.items():
            for far, link in onward.get(near, ()):
                if far != site and far not in found:
                    route = Route(
                        before.links + 1, before.soonest + link.soonest, before.latest + link.latest
                    )
                    other = reached.get(far, route)
                    reached[far] = Route(
                        route.links, min(route.soonest, other.soonest), max(route.latest, other.latest)
                    )
        found |= reached
        front = reached
    return found
