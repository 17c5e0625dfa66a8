"""Tracks, their retraining points and their models."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from clearwell.support.durations import LONG_AGO
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.signals import among

# DuckDB reads models and checkpoints 2,048 at a time, so they are fetched for this many sites together.
SITES_AT_ONCE = 40
# Network, site, detector and signal.
TrackKey = tuple[str, str, str, str]
# When each of a track's models came into service, and its id.
Timeline = list[tuple[int, str]]


@dataclass(frozen=True)
class StoredTrack:
    track_id: int
    status: str
    # Of all that its models, and its scores, depend on. Their columns are `trained_on` and `scored_on`.
    training_digest: str | None
    scoring_digest: str | None
    # What the ids of its alarms and models are made from: its key, as that was before any renaming.
    id_seed: bytes
    # Its points before this were stored before there were trials and checks.
    trials_from: int


class StoredPoint(NamedTuple):
    """A row of `internal.trainings`."""

    point: int
    # Of all that was knowable then. Its column is `basis`.
    inputs_digest: str
    fingerprint: str | None
    outcome: str
    reason: str
    model_id: str | None
    seen_until: int | None
    watch: str | None


@dataclass(frozen=True)
class NewModel:
    """A row of `models`, with times in seconds, and the model's bytes unless training failed."""

    model_id: str
    trained_from: int | None
    trained_through: int | None
    in_service_from: int
    status: str
    message: str
    settings: str
    validation: str
    data: bytes | None


@dataclass(frozen=True)
class Trained:
    """A track's retraining points from `since` on, to stand in place of the stored ones."""

    track_id: int
    since: int
    points: list[StoredPoint]
    models: list[NewModel]
    training_digest: str | None
    # Rows of `internal.comparisons`.
    comparisons: list[dict[str, Any]] = field(default_factory=list)


def ensure_tracks(warehouse: Warehouse, keys: Collection[TrackKey]) -> dict[TrackKey, StoredTrack]:
    """All tracks, after adding any of `keys` that are new."""

    def stored() -> dict[TrackKey, StoredTrack]:
        rows = warehouse.rows(
            f"""SELECT network, site, detector, signal, track_id, status, trained_on, scored_on, id_seed,
            coalesce(trials_from, {LONG_AGO}) FROM tracks"""
        )
        return {
            row[:4]: StoredTrack(row[4], row[5], row[6], row[7], (row[8] or repr(row[:4])).encode(), row[9])
            for row in rows
        }

    known = stored()
    numbered = enumerate(
        sorted(set(keys) - known.keys()), start=max((t.track_id for t in known.values()), default=0) + 1
    )
    names = ("network", "site", "detector", "signal")
    seeds = {track.id_seed.decode() for track in known.values()}
    new = [
        dict(zip(names, key, strict=True), track_id=number, status="waiting")
        # A renamed track may have had this name.
        | {"id_seed": repr((*key, number)) if repr(key) in seeds else None}
        for number, key in numbered
    ]
    warehouse.append("tracks", new)
    return stored() if new else known


def points_of(warehouse: Warehouse, track_ids: list[int]) -> dict[int, list[StoredPoint]]:
    """These tracks' retraining points, in order."""
    return _points(warehouse, f"WHERE {among('track_id', track_ids)}")


def latest_points(warehouse: Warehouse) -> dict[int, list[StoredPoint]]:
    """Of each track's points: the last, the last with a watch, and the last at which something was tried."""
    return _points(
        warehouse,
        """SEMI JOIN (
            SELECT track_id, unnest([max(point), max(point) FILTER (watch IS NOT NULL),
                max(point) FILTER (outcome NOT IN ('unchanged', 'checked'))]) AS point
            FROM internal.trainings GROUP BY track_id
        ) USING (track_id, point)""",
    )


def _points(warehouse: Warehouse, chosen: str) -> dict[int, list[StoredPoint]]:
    by_track: dict[int, list[StoredPoint]] = {}
    for track_id, *point in warehouse.rows(f"FROM internal.trainings {chosen} ORDER BY point"):
        by_track.setdefault(track_id, []).append(StoredPoint(*point))
    return by_track


def all_timelines(warehouse: Warehouse) -> dict[int, Timeline]:
    by_track: dict[int, Timeline] = {}
    for track_id, point, model_id in warehouse.rows(
        """SELECT track_id, point, model_id FROM internal.trainings
        WHERE model_id IS NOT NULL AND outcome IN ('trained', 'restored') ORDER BY point"""
    ):
        by_track.setdefault(track_id, []).append((point, model_id))
    return by_track


def all_requests(warehouse: Warehouse) -> dict[int, dict[int, tuple[str | None, str]]]:
    """By track and point: the model to put back, or None to retrain, and when it was asked for."""
    by_track: dict[int, dict[int, tuple[str | None, str]]] = {}
    for track_id, point, model_id, requested_at in warehouse.rows(
        "SELECT track_id, epoch(effective_from)::BIGINT, model_id, requested_at::VARCHAR FROM model_requests ORDER BY 4"
    ):
        by_track.setdefault(track_id, {})[point] = model_id, requested_at
    return by_track


def add_requests(warehouse: Warehouse, requests: list[dict[str, Any]]) -> None:
    warehouse.append("model_requests", requests)


def track_of_model(warehouse: Warehouse, model_id: str) -> int | None:
    rows = warehouse.rows(
        "SELECT track_id FROM models SEMI JOIN internal.model_data USING (model_id) WHERE model_id = $id",
        id=model_id,
    )
    return rows[0][0] if rows else None


def model_bytes(warehouse: Warehouse, model_ids: Collection[str]) -> dict[str, bytes]:
    if not model_ids:
        return {}
    # By row, since DuckDB would otherwise read every model's bytes before it looks at their ids.
    return dict(
        warehouse.rows(
            """SELECT model_id, data FROM internal.model_data
            WHERE rowid IN (SELECT rowid FROM internal.model_data WHERE model_id IN $ids)""",
            ids=list(model_ids),
        )
    )


def mark_damaged(warehouse: Warehouse, track_ids: list[int] | None = None) -> list[tuple[str, ...]]:
    """Has damaged models trained again: those in service, or all of these tracks' and of the pooled ones.

    Returns their network, site, detector and id.
    """
    chosen = (
        "status = 'active'"
        if track_ids is None
        else f"status = 'active' OR status = 'retired' AND (pooled OR {among('track_id', track_ids)})"
    )
    damaged = warehouse.rows(
        f"""SELECT network, site, detector, model_id FROM (FROM models WHERE {chosen})
        LEFT JOIN internal.model_data USING (model_id)
        WHERE data IS NULL OR sha256(data) != sha256"""
    )
    if ids := [row[3] for row in damaged]:
        warehouse.execute("UPDATE internal.trainings SET basis = 'damaged' WHERE model_id IN $ids", ids=ids)
        warehouse.execute(
            "UPDATE tracks SET trained_on = NULL WHERE track_id IN (SELECT track_id FROM models "
            "WHERE model_id IN $ids)",
            ids=ids,
        )
    return damaged


def save_trained(warehouse: Warehouse, results: list[Trained], run_id: str) -> None:
    if not results:
        return
    tracks = pl.DataFrame(
        [(r.track_id, r.since, r.training_digest) for r in results],
        {"id": pl.Int32, "since": pl.Int64, "basis": pl.String},
        orient="row",
    )
    for table in ("internal.trainings", "internal.comparisons"):
        warehouse.execute(
            f"DELETE FROM {table} USING given WHERE track_id = id AND point >= since", given=tracks
        )
    warehouse.append("internal.comparisons", [row for result in results for row in result.comparisons])
    columns = (
        "track_id",
        "point",
        "basis",
        "fingerprint",
        "outcome",
        "reason",
        "model_id",
        "seen_until",
        "watch",
    )
    warehouse.append(
        "internal.trainings",
        [dict(zip(columns, (r.track_id, *point), strict=True)) for r in results for point in r.points],
    )
    warehouse.execute("UPDATE tracks SET trained_on = basis FROM given WHERE track_id = id", given=tracks)
    if models := [
        vars(model) | {"track_id": result.track_id} for result in results for model in result.models
    ]:
        _save_models(warehouse, models, run_id)
    mine = among("track_id", tracks["id"].to_list())
    warehouse.execute(
        f"""UPDATE models SET status = new.status FROM (
            WITH served AS (
                SELECT track_id, list(model_id) AS ever, arg_max(model_id, point) AS latest
                FROM internal.trainings WHERE {mine} GROUP BY track_id
            )
            SELECT model_id, CASE
                WHEN model_id = latest THEN 'active'
                WHEN status IN ('rejected', 'failed') AND NOT coalesce(list_contains(ever, model_id), false) THEN status
                WHEN list_contains(ever, model_id) THEN 'retired' ELSE 'superseded' END AS status
            FROM models LEFT JOIN served USING (track_id) WHERE {mine}
        ) new WHERE models.model_id = new.model_id AND models.status != new.status"""
    )


def _save_models(warehouse: Warehouse, models: list[dict[str, Any]], run_id: str) -> None:
    ids = [model["model_id"] for model in models]
    stored = [
        {"model_id": model["model_id"], "data": data, "sha256": hashlib.sha256(data).hexdigest()}
        for model in models
        if (data := model.pop("data"))
    ]
    warehouse.execute("DELETE FROM internal.model_data WHERE model_id IN $ids", ids=ids)
    warehouse.append("internal.model_data", stored)
    warehouse.execute(
        """INSERT INTO models SELECT model_id, track_id, network, site, detector, signal, site = '',
            to_timestamp(trained_from::BIGINT), to_timestamp(trained_through::BIGINT), to_timestamp(in_service_from),
            g.status, g.message, settings, validation, $run_id
        FROM given g JOIN tracks USING (track_id) ANTI JOIN models USING (model_id)""",
        given=pl.DataFrame(models, infer_schema_length=None),
        run_id=run_id,
    )
