"""What tells news from history: when each site was first watched, what data is new, and when alarms were found."""

from collections.abc import Iterable

import polars as pl

from clearwell.alerting.history import Delivery
from clearwell.alerting.records import Clock, Discovery
from clearwell.warehouse.connection import Warehouse

Site = tuple[str, str]


def add_deliveries(warehouse: Warehouse, changed: pl.DataFrame) -> None:
    """Records new values, from rows of signal_id, since and until."""
    warehouse.execute(
        """INSERT INTO internal.deliveries
        SELECT network, site, kind, min(since), max(until) FROM changed JOIN signals USING (signal_id) GROUP BY ALL""",
        changed=changed,
    )


def add_refused_deliveries(warehouse: Warehouse, network: str, refused: Iterable[pl.DataFrame]) -> None:
    """Records lab results that came and were refused, from pieces with their site and time."""
    seconds = pl.col("time").dt.epoch("s")
    each = (
        piece.drop_nulls(["site", "time"]).group_by("site").agg(since=seconds.min(), until=seconds.max())
        for piece in refused
    )
    periods = pl.concat(each).group_by("site").agg(pl.min("since"), pl.max("until"))
    warehouse.append("internal.deliveries", periods.with_columns(network=pl.lit(network), kind=pl.lit("lab")))


def all_deliveries(warehouse: Warehouse) -> dict[Site, list[Delivery]]:
    by_site: dict[Site, list[Delivery]] = {}
    for network, site, *period in warehouse.rows("FROM internal.deliveries"):
        by_site.setdefault((network, site), []).append(Delivery(*period))
    return by_site


def watched_sites(warehouse: Warehouse) -> dict[Site, int]:
    return {(network, site): since for network, site, since in warehouse.rows("FROM internal.watched_sites")}


def mark_scored(warehouse: Warehouse, as_of: int) -> None:
    """Records that every site's new data has been scored, except where a track failed."""
    warehouse.execute(
        """INSERT INTO internal.watched_sites
        SELECT network, site, $as_of FROM sites ANTI JOIN internal.watched_sites USING (network, site)""",
        as_of=as_of,
    )
    warehouse.execute(
        """DELETE FROM internal.deliveries d WHERE NOT EXISTS (
            FROM tracks t WHERE (t.network, t.site) = (d.network, d.site) AND fault IS NOT NULL)"""
    )


def all_discoveries(warehouse: Warehouse) -> dict[str, Discovery]:
    found = {}
    for alarm_id, known_at, origin, severity, magnitude, occasion, wall, as_of, episodes in warehouse.rows(
        "FROM internal.discoveries SEMI JOIN alarms USING (alarm_id)"
    ):
        clock = None if wall is None else Clock(wall, as_of)
        found[alarm_id] = Discovery(known_at, origin, severity, magnitude, occasion, clock, episodes)
    return found


def save_discoveries(warehouse: Warehouse, discoveries: dict[str, Discovery]) -> None:
    if not discoveries:
        return
    rows = [
        (
            alarm_id,
            one.known_at,
            one.origin,
            one.severity,
            one.magnitude,
            one.occasion,
            *(one.opened or (None, None)),
            one.episodes,
        )
        for alarm_id, one in discoveries.items()
    ]
    names = [
        "id",
        "known_at",
        "origin",
        "severity",
        "magnitude",
        "occasion",
        "opened_at",
        "opened_as_of",
        "episodes",
    ]
    given = pl.DataFrame(rows, names, orient="row", infer_schema_length=None)
    warehouse.execute(
        "DELETE FROM internal.discoveries WHERE alarm_id IN (SELECT id FROM given)", given=given
    )
    warehouse.append("internal.discoveries", given.rename({"id": "alarm_id"}))
