"""Scores, and the checkpoints that scoring goes on from."""

from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.signals import among

_STEP_TABLES = ("internal.step_scores", "internal.expected_values", "internal.step_marks")
# Enough for the last few nights and weeks. A correction from before them all is scored from the start.
_CHECKPOINTS_KEPT = 3


@dataclass
class Scored:
    """A track's results from `since` on, to stand in place of the stored ones."""

    track_id: int
    since: int
    scoring_digest: str | None
    # Rows for the three step tables, by name. Their `time` is in seconds.
    steps: dict[str, pl.DataFrame] = field(default_factory=dict)
    # The time, digest and bytes of each.
    checkpoints: list[tuple[int, str, bytes]] = field(default_factory=list)


def all_checkpoints(warehouse: Warehouse) -> dict[int, list[tuple[int, str]]]:
    """Each track's checkpoints as time and digest, the latest first."""
    by_track: dict[int, list[tuple[int, str]]] = {}
    for track_id, point, basis in warehouse.rows(
        "SELECT track_id, point, basis FROM internal.checkpoints ORDER BY point DESC"
    ):
        by_track.setdefault(track_id, []).append((point, basis))
    return by_track


def checkpoint_bytes(warehouse: Warehouse, points: dict[int, int]) -> dict[int, bytes]:
    if not points:
        return {}
    rows = warehouse.rows(
        f"SELECT track_id, point, data FROM internal.checkpoints WHERE {among('track_id', list(points))} "
        "AND point IN $points",
        points=list(set(points.values())),
    )
    return {track_id: data for track_id, point, data in rows if points[track_id] == point}


def save_scored(warehouse: Warehouse, results: list[Scored]) -> None:
    if not results:
        return
    latest = {
        r.track_id: steps.row(-1)[:2]
        for r in results
        if len(steps := r.steps.get(_STEP_TABLES[0], pl.DataFrame()))
    }
    tracks = pl.DataFrame(
        [(r.track_id, r.since, r.scoring_digest, *latest.get(r.track_id, (None, None))) for r in results],
        {"id": pl.Int32, "since": pl.Int64, "basis": pl.String, "through": pl.Int64, "score": pl.Float64},
        orient="row",
    )  # fmt: skip
    mine = f"{among('track_id', tracks['id'].to_list())} AND track_id = id"
    for table in _STEP_TABLES:
        warehouse.execute(
            f"DELETE FROM {table} USING given WHERE {mine} AND time >= to_timestamp($earliest) "
            "AND epoch(time) >= since",
            given=tracks,
            earliest=tracks["since"].min(),
        )
        if parts := [r.steps[table].with_columns(track_id=r.track_id) for r in results if table in r.steps]:
            moment = (pl.col("time") * 10**6).cast(pl.Datetime("us", "UTC"))
            warehouse.append(table, pl.concat(parts).with_columns(moment))
    warehouse.execute(
        """UPDATE tracks SET scored_on = basis, fault = NULL,
            scored_through = coalesce(to_timestamp(through), if(epoch(scored_through) < since, scored_through, NULL)),
            last_score = coalesce(score, if(epoch(scored_through) < since, last_score, NULL))
        FROM given WHERE track_id = id""",
        given=tracks,
    )
    new = [(r.track_id, *checkpoint) for r in results for checkpoint in r.checkpoints]
    warehouse.execute(
        f"DELETE FROM internal.checkpoints USING given WHERE {mine} AND point >= since", given=tracks
    )
    if new:
        warehouse.append(
            "internal.checkpoints", pl.DataFrame(new, ["track_id", "point", "basis", "data"], orient="row")
        )


def prune_checkpoints(warehouse: Warehouse) -> None:
    """Keeps each track's latest few, and the first of each of its latest few months."""
    warehouse.execute(
        f"""DELETE FROM internal.checkpoints WHERE rowid IN (
            SELECT rowid FROM (SELECT rowid, track_id, point, point // (28 * 86400) AS month FROM internal.checkpoints)
            QUALIFY row_number() OVER (PARTITION BY track_id ORDER BY point DESC) > {_CHECKPOINTS_KEPT}
                AND (row_number() OVER (PARTITION BY track_id, month ORDER BY point) > 1
                    OR dense_rank() OVER (PARTITION BY track_id ORDER BY month DESC) > {_CHECKPOINTS_KEPT})
        )"""
    )


def mark_failed(warehouse: Warehouse, track_id: int, message: str) -> None:
    """Records that scoring failed, and drops the track's checkpoints in case one was the cause."""
    warehouse.execute("DELETE FROM internal.checkpoints WHERE track_id = $id", id=track_id)
    warehouse.execute(
        "UPDATE tracks SET fault = $message, scored_on = NULL WHERE track_id = $id",
        id=track_id,
        message=message,
    )


class TrackStatus(NamedTuple):
    track_id: int
    status: str = "scoring"
    # The note of the model, if one is given, follows this.
    message: str = ""
    model_id: str | None = None
    skill: str | None = None
    drift: str | None = None


def set_statuses(warehouse: Warehouse, statuses: list[TrackStatus]) -> None:
    """Stores each track's status. Tracks not given are off."""
    schema = {"id": pl.Int32} | dict.fromkeys(("state", "said", "model_id", "skill", "drift"), pl.String)
    warehouse.execute(
        """UPDATE tracks SET status = new.status, message = new.message, skill = new.skill, drift = new.drift FROM (
            SELECT t.track_id, if(fault IS NULL, coalesce(state, 'off'), 'failed') AS status,
                coalesce(fault, trim(concat_ws(' ', said, m.message))) AS message, given.skill, given.drift
            FROM tracks t LEFT JOIN given ON id = t.track_id LEFT JOIN models m USING (model_id)
        ) new WHERE tracks.track_id = new.track_id""",
        given=pl.DataFrame(list(map(tuple, statuses)), schema, orient="row"),
    )


def score_again(warehouse: Warehouse, track_ids: list[int]) -> None:
    """Has these tracks scored from their start."""
    warehouse.execute(f"DELETE FROM internal.checkpoints WHERE {among('track_id', track_ids)}")
    warehouse.execute(f"UPDATE tracks SET scored_on = NULL WHERE {among('track_id', track_ids)}")
