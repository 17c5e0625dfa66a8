"""Trains one site's models, or one pool's, away from the warehouse."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from clearwell.detectors.protocol import Model
from clearwell.detectors.storage import load_model, save_model
from clearwell.scoring.attempts import Attempt, Retraining, Served, Standing
from clearwell.scoring.promotion import Comparison
from clearwell.scoring.track import Track
from clearwell.scoring.training import train_in_turn
from clearwell.scoring.watch import Watch
from clearwell.support.digests import digest
from clearwell.support.durations import LONG_AGO
from clearwell.support.progress import show_progress
from clearwell.tasks.jobs import guarded
from clearwell.warehouse.models import NewModel, StoredPoint, TrackKey, Trained


@dataclass(frozen=True)
class RetrainingPoint:
    time: int
    # Of all that was knowable then.
    inputs_digest: str
    forced: bool = False
    # The id of a model to put back, in place of training one.
    restore: str | None = None
    # As in `Retraining`.
    at_once: bool = False
    is_check: bool = False


@dataclass(frozen=True)
class TrainingPlan:
    """A track's retraining points that are due, and the stored ones before them that still stand."""

    key: TrackKey
    track_id: int
    id_seed: bytes
    # One track, or all the members of a pool.
    tracks: list[Track]
    due: list[RetrainingPoint]
    settings: str
    training_digest: str
    earlier: list[StoredPoint] = field(default_factory=list)
    # The bytes of `models_needed`.
    stored: dict[str, bytes] = field(default_factory=dict)

    @property
    def since(self) -> int:
        return self.earlier[-1].point + 1 if self.earlier else LONG_AGO

    @property
    def models_needed(self) -> set[str]:
        """The ids of the model in service, the one before it, and any to put back."""
        ids = [*(point.model_id for point in self._promotions), *(due.restore for due in self.due)]
        return set(filter(None, ids)) if self.due else set()

    @property
    def _promotions(self) -> list[StoredPoint]:
        """The last two points at which a model came into service, the latest first."""
        return [point for point in self.earlier if point.outcome in ("trained", "restored")][:-3:-1]

    def standing(self) -> Standing:
        """What the earlier points have left."""
        if not (self.earlier and self.due):
            return Standing()
        served = [
            Served(self._model(point.model_id), point.seen_until or point.point) for point in self._promotions
        ]
        recorded = [point.point for point in self.earlier if point.outcome != "checked"]
        watches = (Watch.from_json(point.watch) for point in self.earlier if point.watch)
        in_service, before, *_ = *served, None, None
        return Standing(
            in_service, before, self.earlier[-1].fingerprint, max(recorded, default=None), tuple(watches)
        )

    def _model(self, model_id: str | None) -> Model:
        return load_model(self.stored.get(model_id or "", b""))

    def train(self) -> Trained:
        retrainings = (
            Retraining(
                due.time,
                due.forced,
                self._model(due.restore) if due.restore else None,
                due.at_once,
                due.is_check,
            )
            for due in self.due
        )
        return self.results_of(train_in_turn(self.tracks, retrainings, self.standing(), show_progress))

    def results_of(self, attempts: Iterable[Attempt], member_ids: Sequence[int] = ()) -> Trained:
        """The rows to store for an attempt at each point that is due. `member_ids` are those of a pool's tracks."""
        in_service, before, *_ = *(point.model_id for point in self._promotions), None, None
        points, models, comparisons = [], [], []
        for due, attempt in zip(self.due, attempts, strict=True):
            if attempt.outcome in ("trained", "rejected", "failed"):
                models.append(self._model_row(attempt))
            for one in attempt.comparisons:
                compared = (models[-1].model_id, in_service) if one.stage == "trial" else (in_service, before)
                subject_id = self.track_id if one.member is None else member_ids[one.member]
                where = {"track_id": self.track_id, "point": due.time, "subject_id": subject_id}
                comparisons.append(where | _comparison_row(one, *compared))
            if attempt.outcome in ("trained", "restored"):
                in_service, before = due.restore or models[-1].model_id, in_service
            outcome = (attempt.fingerprint, attempt.outcome, attempt.reason, in_service, attempt.seen_until)
            watch = attempt.watch.to_json() if attempt.watch else None
            points.append(StoredPoint(due.time, due.inputs_digest, *outcome, watch))
        failed_last = [point.outcome for point in points if point.outcome != "checked"][-1:] == ["failed"]
        training_digest = None if failed_last else self.training_digest
        return Trained(self.track_id, self.since, points, models, training_digest, comparisons)

    def _model_row(self, attempt: Attempt) -> NewModel:
        model = attempt.model
        data = save_model(model) if model else None
        figures = json.dumps(model.validation if model else {}, default=lambda value: value.tolist())
        first, last = attempt.span or (None, None)
        return NewModel(
            "M" + digest(self.id_seed, attempt.point, self.settings, data or attempt.reason)[:12],
            first,
            last,
            attempt.point,
            "retired" if attempt.outcome == "trained" else attempt.outcome,
            attempt.reason or self.tracks[0].detector.note(model),
            self.settings,
            # NaN is not JSON.
            json.dumps(json.loads(figures, parse_constant=lambda constant: None)),
            data,
        )


def _comparison_row(one: Comparison, model_id: str | None, previous_model_id: str | None) -> dict[str, Any]:
    names = ("stage", "first_case", "last_case", "injected", "forecasts", "events", "others")
    row = {name: getattr(one, name) for name in names}
    for rival, errors in (("", one.model), ("previous_", one.before), ("naive_", one.naive)):
        row[f"{rival}missed"], row[f"{rival}false_alarms"] = errors or (None, None)
    return row | {"model_id": model_id, "previous_model_id": previous_model_id if one.before else None}


@dataclass(frozen=True)
class TrainingJob:
    title: str
    plans: list[TrainingPlan]

    @property
    def readings(self) -> int | None:
        """A pool's job is long, however few they are."""
        sites = [plan.tracks[0].site for plan in self.plans]
        return None if self.plans[0].tracks[1:] else max(site.readings for site in sites)

    def work(self) -> list[Trained | str]:
        return [guarded(plan.train) for plan in self.plans]
