"""Stores which sites follow which."""

import json
import math
from collections.abc import Sequence
from dataclasses import astuple
from typing import NamedTuple

import polars as pl

from clearwell.support.durations import LONG_AGO
from clearwell.warehouse.connection import Warehouse
from clearwell.water.links import Link, LinkInService


class LinkPoint(NamedTuple):
    # None for the links of the EPANET model.
    point: int | None
    basis: str
    links: list[Link]


def all_points(warehouse: Warehouse) -> dict[str, list[LinkPoint]]:
    """By network, in order."""
    found: dict[str, list[LinkPoint]] = {}
    for network, point, basis, links in warehouse.rows(
        "FROM internal.link_points ORDER BY point NULLS FIRST"
    ):
        found.setdefault(network, []).append(
            LinkPoint(point, basis, [Link(*one) for one in json.loads(links)])
        )
    return found


def all_links(warehouse: Warehouse) -> dict[str, list[LinkInService]]:
    """By network, in order."""
    found: dict[str, list[LinkInService]] = {}
    for network, since, until, *link in warehouse.rows(
        """SELECT network, epoch(in_service_from)::BIGINT, epoch(in_service_until)::BIGINT, upstream, site,
            soonest_seconds, delay_seconds, latest_seconds, source, strength
        FROM site_links ORDER BY in_service_from NULLS FIRST, site, upstream"""
    ):
        period = LONG_AGO if since is None else since, math.inf if until is None else until
        found.setdefault(network, []).append(LinkInService(*period, Link(*link)))
    return found


def replace_links(
    warehouse: Warehouse, network: str, points: Sequence[LinkPoint], links: Sequence[LinkInService]
) -> None:
    for table in ("internal.link_points", "site_links"):
        warehouse.execute(f"DELETE FROM {table} WHERE network = $network", network=network)
    warehouse.append(
        "internal.link_points",
        [
            one._asdict() | {"network": network, "links": json.dumps(list(map(astuple, one.links)))}
            for one in points
        ],
    )
    schema = {"since": pl.Int64, "until": pl.Int64, "upstream": pl.String, "site": pl.String}
    schema |= {
        "soonest": pl.Int32,
        "delay": pl.Int32,
        "latest": pl.Int32,
        "source": pl.String,
        "strength": pl.Float64,
    }
    rows = [
        (None if since == LONG_AGO else since, None if math.isinf(until) else until, *astuple(link))
        for since, until, link in links
    ]
    warehouse.execute(
        """INSERT INTO site_links SELECT $network, upstream, site, to_timestamp(since), to_timestamp(until),
        delay, soonest, latest, source, strength FROM given""",
        network=network,
        given=pl.DataFrame(rows, schema, orient="row"),
    )


def upgraded_networks(warehouse: Warehouse) -> dict[str, int]:
    """From when links and known patterns count, for each network that was watched before there were any."""
    return dict(warehouse.rows("FROM internal.upgraded_networks"))


def latest_readings(warehouse: Warehouse) -> dict[tuple[str, str], int]:
    """By network and site. A site that is retired isn't among them."""
    rows = warehouse.rows(
        """SELECT network, site, max(last) FROM internal.spans s WHERE kind = 'sensor' GROUP BY network, site
        HAVING NOT EXISTS (FROM changes c WHERE (c.network, c.site) = (s.network, s.site)
            AND action = 'retire' AND signal IS NULL AND undone_at IS NULL)"""
    )
    return {(network, site): last for network, site, last in rows}
