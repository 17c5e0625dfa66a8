"""Lays out a network's sites in the plane: as a map from their coordinates, or in rows by which follows which."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from scipy.cluster.hierarchy import DisjointSet

# In pixels.
_COLUMN, _ROW, _MARGIN = 150, 84, 28
_MAP_WIDTH, _MAP_HEIGHT, _MAP_MARGIN = 760, 460, 70
_LETTER, _LINE, _RADIUS = 7.0, 15, 11
_LONGEST_NAME, _LONGEST_SCALE = 20, 100
_KILOMETRES_A_DEGREE = 111.2
Edge = tuple[str, str]
Point = tuple[float, float]


@dataclass(frozen=True)
class Node:
    site: str
    x: float
    y: float
    # Empty where there is no room for it.
    caption: str
    caption_y: float


@dataclass(frozen=True)
class Arrow:
    upstream: str
    site: str
    # As SVG path data.
    path: str


@dataclass(frozen=True)
class Diagram:
    width: float
    height: float
    nodes: list[Node]
    arrows: list[Arrow]
    # For a map: a round distance in kilometres, and its length in pixels.
    scale: tuple[float, float] | None = None


def flow_diagrams(edges: Sequence[Edge]) -> list[Diagram]:
    """A diagram for each set of sites that are linked, the largest first. Water flows down the page."""
    sets = DisjointSet(sorted({site for edge in edges for site in edge}))
    for edge in edges:
        sets.merge(*edge)
    parts = sorted(sets.subsets(), key=lambda sites: (-len(sites), min(sites)))
    return [_in_rows(sites, [edge for edge in edges if edge[0] in sites]) for sites in parts]


def _in_rows(sites: set[str], edges: list[Edge]) -> Diagram:
    above = {site: {upstream for upstream, other in edges if other == site} for site in sites}
    rows: list[list[str]] = []
    across: dict[str, float] = {}
    while left := sites - across.keys():
        # Links that make a circle must not hang the page.
        row = [site for site in left if not above[site] & left] or [min(left)]
        row.sort(key=lambda site: (fmean([across.get(one, 0) for one in above[site]] or [0]), site))
        across |= {site: place - (len(row) - 1) / 2 for place, site in enumerate(row)}
        rows.append(row)
    width = _COLUMN * max(map(len, rows))
    points = {
        site: (width / 2 + _COLUMN * across[site], _MARGIN + _ROW * depth)
        for depth, row in enumerate(rows)
        for site in row
    }
    nodes = [Node(site, x, y, _shortened(site), y + _RADIUS + _LINE) for site, (x, y) in points.items()]
    arrows = [Arrow(*edge, _downward(points[edge[0]], points[edge[1]])) for edge in edges]
    return Diagram(width, 2 * _MARGIN + _ROW * (len(rows) - 1) + _LINE, nodes, arrows)


def _downward(start: Point, end: Point) -> str:
    """A curve from under one site's name to the top of another. One that skips a row swings clear of it."""
    (x, y), (to_x, to_y) = start, end
    y, to_y = y + _RADIUS + _LINE + 7, to_y - _RADIUS - 4
    swing, pull = _COLUMN / 2 * (to_y - y > _ROW), min((to_y - y) / 2, _ROW / 3)
    return f"M{x:.0f} {y:.0f}C{x + swing:.0f} {y + pull:.0f} {to_x + swing:.0f} {to_y - pull:.0f} {to_x:.0f} {to_y:.0f}"


def site_map(places: Mapping[str, Point], edges: Sequence[Edge]) -> Diagram:
    """A map, north up, from each site's latitude and longitude. Names are given room in the order of `places`."""
    squeeze = math.cos(math.radians(fmean(latitude for latitude, _ in places.values())))
    meridian = next(iter(places.values()))[1]
    flat = {
        site: (((longitude - meridian + 180) % 360 - 180) * squeeze, -latitude)
        for site, (latitude, longitude) in places.items()
    }
    (west, east), (north, south) = ((min(axis), max(axis)) for axis in zip(*flat.values(), strict=True))
    zoom = 1 / max((east - west) / _MAP_WIDTH, (south - north) / _MAP_HEIGHT, 1e-6)
    points = {
        site: (_MAP_MARGIN + (x - west) * zoom, _MARGIN + (y - north) * zoom) for site, (x, y) in flat.items()
    }
    arrows = [
        Arrow(*edge, _straight(points[edge[0]], points[edge[1]]))
        for edge in edges
        if set(edge) <= set(points)
    ]
    longest = _LONGEST_SCALE * _KILOMETRES_A_DEGREE / zoom
    decade = 10 ** math.floor(math.log10(longest))
    kilometres = decade * max(step for step in (1, 2, 5) if step * decade <= longest)
    return Diagram(
        max((east - west) * zoom + 2 * _MAP_MARGIN, 240),
        (south - north) * zoom + 2 * _MARGIN + 2 * _LINE,
        _captioned(points),
        arrows,
        (kilometres, kilometres * zoom / _KILOMETRES_A_DEGREE),
    )


def _straight(start: Point, end: Point) -> str:
    short_of = 1 - min((_RADIUS + 4) / (math.dist(start, end) or 1), 1)
    x, y = (one + (other - one) * short_of for one, other in zip(start, end, strict=True))
    return f"M{start[0]:.0f} {start[1]:.0f}L{x:.0f} {y:.0f}"


def _captioned(points: Mapping[str, Point]) -> list[Node]:
    """The sites, each with its name below or above it if that covers no other site or name."""
    # A centre, and half a width.
    taken, nodes = [(x, y, float(_RADIUS)) for x, y in points.values()], []
    for site, (x, y) in points.items():
        half = _LETTER * len(_shortened(site)) / 2
        free = (
            at
            for at in (y + _RADIUS + 10, y - _RADIUS - 10)
            if not any(
                abs(at - down) < _LINE and abs(x - across) < half + wide for across, down, wide in taken
            )
        )
        middle = next(free, None)
        taken += [] if middle is None else [(x, middle, half)]
        nodes.append(Node(site, x, y, _shortened(site) * (middle is not None), (middle or y) + 5))
    return nodes


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 8]}…{name[-7:]}"
