"""Trains and scores one network's `outburst_risk`, away from the warehouse."""

from dataclasses import dataclass
from typing import NamedTuple

from clearwell.detectors.risk.detector import OutburstRisk
from clearwell.detectors.risk.features import Features
from clearwell.detectors.risk.wells import Well
from clearwell.detectors.storage import load_model
from clearwell.scoring.attempts import trained_models
from clearwell.scoring.risk.walk import Risks, score_well, train_risk
from clearwell.tasks.retrain.jobs import TrainingPlan
from clearwell.warehouse.models import Timeline, Trained


class Member(NamedTuple):
    """A well of the pool. Its scores are replaced from `since` on."""

    track_id: int
    well: Well
    since: int
    score_from: int | None


class AssessedWell(NamedTuple):
    risks: Risks
    since: int
    last_sampled: int | None


class Assessed(NamedTuple):
    training: TrainingPlan
    trained: Trained
    wells: list[AssessedWell]
    until: int


@dataclass(frozen=True)
class RiskPlan:
    """One organism's points that are due, and its wells to score up to `until`."""

    training: TrainingPlan
    members: list[Member]
    # The stored models that the scores need.
    timeline: Timeline
    until: int

    def assess(self) -> Assessed:
        plan, features = self.training, Features([member.well for member in self.members])
        detector = plan.tracks[0].detector
        assert isinstance(detector, OutburstRisk)
        attempts = list(train_risk(detector, features, [point.time for point in plan.due], plan.standing()))
        trained = plan.results_of(attempts, [member.track_id for member in self.members])
        in_service = [
            (start, load_model(plan.stored.get(model_id, b""))) for start, model_id in self.timeline
        ]
        in_service += trained_models(attempts)
        wells = [
            AssessedWell(
                score_well(
                    detector, features, number, in_service, max(since, score_from or since), self.until
                ),
                since,
                int(well.times[-1]) if len(well.times) else None,
            )
            for number, (_, well, since, score_from) in enumerate(self.members)
        ]
        return Assessed(plan, trained, wells, self.until)


@dataclass(frozen=True)
class RiskJob:
    title: str
    plans: list[RiskPlan]

    def work(self) -> list[Assessed]:
        return [plan.assess() for plan in self.plans]
