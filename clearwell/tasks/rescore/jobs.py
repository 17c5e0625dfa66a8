"""Scores one site's tracks, away from the warehouse."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl

from clearwell.detectors.storage import load_model
from clearwell.scoring.alarms import Alarm
from clearwell.scoring.track import Track
from clearwell.scoring.walk import Checkpoint, ModelInService, Walk, score_track
from clearwell.support.durations import DAY, HOUR, LONG_AGO
from clearwell.tasks.jobs import guarded
from clearwell.warehouse.scores import Scored

# How much before and after an alarm the expected values are kept, for its chart.
_CONTEXT = 6 * HOUR
# One well after another is scored with the same pooled models.
_load_well_model = lru_cache(maxsize=384)(load_model)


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
        load = _load_well_model if self.track.site.kind == "lab" else load_model
        models = [ModelInService(start, model_id, load(data)) for start, model_id, data in self.models]
        walk = score_track(self.track, models, resume=self.resume, start=self.start, save_at=self.save_at)
        first = -np.inf if self.score_from is None else self.score_from
        alarms = [alarm for alarm in walk.alarms if alarm.ended_at is None or alarm.ended_at > first]
        steps = _steps(walk, alarms)
        if self.score_from is not None:
            steps = {name: rows.filter(pl.col("time") >= first) for name, rows in steps.items()}
        checkpoints = [(point.time, self.save_at[point.time], point.data) for point in walk.checkpoints]
        return Scored(self.track_id, self.since, self.scoring_digest, steps, checkpoints), alarms


@dataclass(frozen=True)
class ScoringJob:
    title: str
    plans: list[ScoringPlan]

    @property
    def readings(self) -> int:
        return self.plans[0].track.site.readings

    def work(self) -> list[tuple[Scored, list[Alarm]] | str]:
        return [guarded(plan.score) for plan in self.plans]


def _steps(walk: Walk, alarms: list[Alarm]) -> dict[str, pl.DataFrame]:
    if not walk.pieces:
        return {}
    times, detector = walk.times, walk.track.detector
    score, threshold = (walk.column(name).astype(np.float32) for name in ("score", "threshold"))
    known = ~np.isnan(score)
    scores = pl.DataFrame(
        {"time": times[known], "score": score[known], "threshold": threshold[known]}, nan_to_null=True
    )
    steps = {"internal.step_scores": scores}
    if detector.kpis:
        steps["internal.step_marks"] = pl.concat(
            pl.DataFrame({"time": times[walk.column(kpi).astype(bool)]}).with_columns(
                kpi=pl.lit(kpi), seconds=walk.track.grid.interval
            )
            for kpi in detector.kpis
        )
    if not detector.settings.shadow and (expected := _expected_around(walk, alarms)) is not None:
        steps["internal.expected_values"] = expected
    return steps


def _expected_around(walk: Walk, alarms: list[Alarm]) -> pl.DataFrame | None:
    pieces = [(one.read_at, one.scores.expected) for one in walk.pieces if one.scores.expected is not None]
    if not (pieces and alarms):
        return None
    starts = [alarm.raised_at - _CONTEXT for alarm in alarms]
    stops = [min(alarm.ended_at or -LONG_AGO, alarm.escalated_at + 2 * DAY) + _CONTEXT for alarm in alarms]
    times, values, columns = [], [], []
    for read_at, expected in pieces:
        near = np.zeros(len(read_at), dtype=np.bool_)
        for low, high in zip(read_at.searchsorted(starts), read_at.searchsorted(stops), strict=True):
            near[low:high] = True
        column, step = np.nonzero(~np.isnan(expected[near].T))
        times.append(read_at[near][step])
        values.append(expected[near][step, column].astype(np.float32))
        columns.append(column)
    names = pl.Series([signal.name for signal in walk.track.signals]).gather(np.concatenate(columns))
    return pl.DataFrame({"time": np.concatenate(times), "expected": np.concatenate(values), "signal": names})
