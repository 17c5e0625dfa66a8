"""Trains one site's models, or one pool's, away from the warehouse."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from clearwell.detectors.protocol import Detector, Model
from clearwell.detectors.storage import load_model, save_model
from clearwell.scoring.track import Track
from clearwell.scoring.training import Attempt, train_at, train_pooled_at
from clearwell.support.digests import digest
from clearwell.support.progress import show_progress
from clearwell.tasks.run import reason_of
from clearwell.warehouse.models import NewModel, Point, TrackKey, Trained


@dataclass(frozen=True)
class Due:
    point: int
    basis: str
    forced: bool = False
    # A model to put back, in place of training one.
    restore: str | None = None


@dataclass(frozen=True)
class Chain:
    """A track's points that are due, and the last one that still stands."""

    key: TrackKey
    track_id: int
    # One track, or all the members of a pool.
    tracks: list[Track]
    since: int
    due: list[Due]
    standing: Point | None
    # The bytes of the model in service at `standing`, and of any to put back.
    stored: dict[str, bytes]
    settings: str
    trained_on: str

    def train(self) -> Trained:
        in_service = self.standing.model_id if self.standing else None
        fingerprint = self.standing.fingerprint if self.standing else None
        incumbent = load_model(self.stored.get(in_service, b"")) if in_service else None
        points, models = [], []
        for due in self.due:
            if due.restore:
                in_service, incumbent = due.restore, load_model(self.stored.get(due.restore, b""))
                points.append(Point(due.point, due.basis, fingerprint, "restored", "", in_service))
                continue
            attempt = self._attempt(due, incumbent, fingerprint)
            fingerprint = attempt.fingerprint
            if attempt.outcome in ("trained", "rejected", "failed"):
                models.append(self._record(attempt, self.tracks[0].detector))
            if attempt.outcome == "trained":
                in_service, incumbent = models[-1].model_id, attempt.model
            points.append(
                Point(due.point, due.basis, fingerprint, attempt.outcome, attempt.reason, in_service)
            )
        failed_last = bool(points) and points[-1].outcome == "failed"
        return Trained(self.track_id, self.since, points, models, None if failed_last else self.trained_on)

    def _attempt(self, due: Due, incumbent: Model | None, fingerprint: str | None) -> Attempt:
        if not self.key[1]:
            return train_pooled_at(self.tracks, due.point)
        return train_at(
            self.tracks[0], due.point, incumbent, None if due.forced else fingerprint, show_progress
        )

    def _record(self, attempt: Attempt, detector: Detector[Any]) -> NewModel:
        model = attempt.model
        data = save_model(model) if model else None
        figures = json.dumps(model.validation if model else {}, default=lambda value: value.tolist())
        first, last = attempt.span or (None, None)
        return NewModel(
            "M" + digest(self.key, attempt.point, self.settings, data or attempt.reason)[:12],
            first,
            last,
            attempt.point,
            "retired" if attempt.outcome == "trained" else attempt.outcome,
            attempt.reason or detector.note(model),
            self.settings,
            # NaN is not JSON.
            json.dumps(json.loads(figures, parse_constant=lambda constant: None)),
            data,
        )


@dataclass(frozen=True)
class TrainingJob:
    title: str
    chains: list[Chain]

    def work(self) -> list[Trained | str]:
        return [guarded(chain.train) for chain in self.chains]


def guarded(work: Callable[[], Any]) -> Any:
    """The result, or why there is none. One detector's fault must not cost a site the others."""
    try:
        return work()
    except Exception as error:
        return reason_of(error)
