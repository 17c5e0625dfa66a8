"""Scores one site's tracks, away from the warehouse."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearwell.detectors.storage import load_model
from clearwell.scoring.alarms import Alarm
from clearwell.scoring.track import Track
from clearwell.scoring.walk import Checkpoint, ModelInService, Walk, score_track
from clearwell.support.durations import DAY, HOUR
from clearwell.tasks.jobs import guarded
from clearwell.warehouse.scores import Scored

# How much before and after an alarm the expected values are kept, for its chart.
_CONTEXT = 6 * HOUR


@dataclass(frozen=True)
class ScoringPlan:
    """One track's scoring, from a checkpoint or from the start."""

    track_id: int
    track: Track
    # Start, id and bytes of each model that it needs.
    models: list[tuple[int, str, bytes]]
    resume: Checkpoint | None
    since: int
    score_from: int | None
    # The checkpoints to take, with the digest of each.
    save_at: dict[int, str]
    scoring_digest: str

    @property
    def start(self) -> int | None:
        if self.resume:
            return self.resume.time
        return None if self.score_from is None else self.score_from - self.track.detector.warm_up

    def score(self) -> tuple[Scored, list[Alarm]]:
        models = [ModelInService(start, model_id, load_model(data)) for start, model_id, data in self.models]
        walk = score_track(self.track, models, resume=self.resume, start=self.start, save_at=self.save_at)
        first = -np.inf if self.score_from is None else self.score_from
        alarms = [alarm for alarm in walk.alarms if alarm.ended_at is None or alarm.ended_at > first]
        steps = {name: rows.filter(pl.col("time") >= first) for name, rows in _steps(walk, alarms).items()}
        checkpoints = [(point.time, self.save_at[point.time], point.data) for point in walk.checkpoints]
        return Scored(self.track_id, self.since, self.scoring_digest, steps, checkpoints), alarms


@dataclass(frozen=True)
class ScoringJob:
    title: str
    plans: list[ScoringPlan]

    def work(self) -> list[tuple[Scored, list[Alarm]] | str]:
        return [guarded(plan.score) for plan in self.plans]


def _steps(walk: Walk, alarms: list[Alarm]) -> dict[str, pl.DataFrame]:
    if not walk.pieces:
        return {}
    times, detector = walk.times, walk.track.detector
    columns = {name: walk.column(name).astype(np.float32) for name in ("score", "threshold")}
    scores = pl.DataFrame({"time": times, **columns}, nan_to_null=True).drop_nulls("score")
    steps = {"internal.step_scores": scores}
    if detector.kpis:
        steps["internal.step_marks"] = pl.concat(
            pl.DataFrame({"time": times[walk.column(kpi).astype(bool)]}).with_columns(
                kpi=pl.lit(kpi), seconds=walk.track.grid.interval
            )
            for kpi in detector.kpis
        )
    if not detector.settings.shadow and (expected := _expected_around(walk, alarms)):
        steps["internal.expected_values"] = pl.concat(expected)
    return steps


def _expected_around(walk: Walk, alarms: list[Alarm]) -> list[pl.DataFrame]:
    parts = []
    for piece in walk.pieces:
        if piece.scores.expected is None:
            continue
        near = np.zeros(len(piece.block), dtype=np.bool_)
        for alarm in alarms:
            end = min(alarm.ended_at or np.inf, alarm.escalated_at + 2 * DAY)
            low, high = np.searchsorted(piece.read_at, [alarm.raised_at - _CONTEXT, end + _CONTEXT])
            near[low:high] = True
        for column, signal in enumerate(piece.block.signals) if near.any() else ():
            values = piece.scores.expected[near, column].astype(np.float32)
            rows = pl.DataFrame({"time": piece.read_at[near], "expected": values}, nan_to_null=True)
            parts.append(rows.drop_nulls().with_columns(signal=pl.lit(signal.name)))
    return parts
