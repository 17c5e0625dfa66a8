"""One turn at a retraining point: record how the model in service did, train a candidate, and try it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from clearwell.detectors.protocol import Detector, Model, Trial
from clearwell.errors import NotEnoughData
from clearwell.scoring.attempts import Attempt, Retraining, Standing
from clearwell.scoring.promotion import Comparison, compare, judged
from clearwell.scoring.watch import Watch
from clearwell.water.series import Floats, Times

# A history of fewer trial periods than this can't spare one, and each model has far more of it than the last.
_PERIODS_BEFORE_TRIALS = 3


class Turn(ABC):
    """The rules of promotion. A subclass says what its models are trained and tried on."""

    def __init__(self, detector: Detector[Any], asked: Retraining, standing: Standing, began: int) -> None:
        """`began` is the start of the present run of data."""
        self.detector, self.asked, self.standing = detector, asked, standing
        is_young = asked.point - began < _PERIODS_BEFORE_TRIALS * detector.trial_period
        self._is_tried = bool(standing.in_service) and not (is_young or asked.forced or asked.at_once)
        # A candidate is given nothing from this time on.
        self._until = asked.point - detector.trial_period * self._is_tried

    @abstractmethod
    def train(self, until: int) -> Attempt:
        """Trains a candidate on what was knowable before this time."""

    @abstractmethod
    def trial(self, since: int) -> Trial | None:
        """The cases from this time on whose outcomes were known at the point."""

    @cached_property
    def watch(self) -> Watch | None:
        """What is known of the inputs, if they are followed."""
        return None

    def take(self) -> Attempt:
        """What comes of the point. The model in service outlives any fault in it."""
        point, watch = self.asked.point, None
        try:
            watch = self.watch
            if self.asked.is_check and not (watch and watch.calls_for_training and self._has_news):
                return Attempt(point, "checked", fingerprint=self.standing.fingerprint, watch=watch)
            attempt = self._candidate()
            tried = self._tried(attempt.model) if attempt.outcome == "trained" and attempt.model else None
            comparisons = tuple(filter(None, (*self.service(), tried)))
        except Exception as error:
            return Attempt(point, "failed", f"{type(error).__name__}: {error}", watch=watch)
        if attempt.outcome == "trained" and attempt.model:
            model = judged(attempt.model, tried)
            attempt = replace(attempt, model=model, seen_until=self._until)
            if model.rejected:
                attempt = replace(attempt, outcome="rejected", reason=model.rejected)
        if watch and attempt.outcome != "held":
            drift = "" if attempt.outcome in ("trained", "restored") else watch.drift
            watch = replace(watch, drift=drift, drifting_since=point if drift else None)
        return replace(attempt, comparisons=comparisons, watch=watch)

    def attempt(self, fit: Callable[[], Model], times: Times) -> Attempt:
        """Fits a model to data of these times."""
        if not len(times):
            return Attempt(self.asked.point, "waiting", "there is no data to train on")
        span = (int(times.min()), int(times.max()))
        try:
            return Attempt(self.asked.point, "trained", model=fit(), span=span)
        except NotEnoughData as reason:
            return Attempt(self.asked.point, "waiting", str(reason), span=span)

    @property
    def _has_news(self) -> bool:
        """Whether a candidate would see anything that the model in service hasn't."""
        served = self.standing.in_service
        return not (self._is_tried and served and self._until <= served.seen_until)

    def _candidate(self) -> Attempt:
        point, fingerprint = self.asked.point, self.standing.fingerprint
        if self.asked.restore:
            return Attempt(point, "restored", model=self.asked.restore, fingerprint=fingerprint)
        if self.watch and self.watch.hold and self.standing.in_service:
            return Attempt(point, "held", self.watch.hold, fingerprint=fingerprint)
        return (
            self.train(self._until)
            if self._has_news
            else Attempt(point, "unchanged", fingerprint=fingerprint)
        )

    @cached_property
    def _unrecorded_from(self) -> int:
        """The start of the cases that are new to the record, and came after the training of the model in service."""
        served, last = self.standing.in_service, self.standing.recorded_until
        assert served and last is not None
        return max(last - self.detector.outcome_delay, served.seen_until)

    @cached_property
    def cases(self) -> tuple[Trial, Floats] | None:
        """The cases for both the record and the candidate's trial, with the verdicts of the model in service."""
        if not (served := self.standing.in_service):
            return None
        trial = self.trial(max(min(self._unrecorded_from, self._until), served.seen_until))
        return (trial, trial.verdicts(served.model)) if trial else None

    def service(self) -> list[Comparison | None]:
        """How the model in service did since the last point."""
        return [self.service_on(np.ones(len(self.cases[1]), np.bool_))] if self.cases else []

    def service_on(self, chosen: np.ndarray) -> Comparison | None:
        """The same, on some of the cases."""
        assert self.cases
        trial, verdicts = self.cases
        times = trial.times
        new = (
            chosen
            & (times >= self._unrecorded_from)
            & (times < self.asked.point - self.detector.outcome_delay)
        )
        before = self._verdicts_before if new.any() else None
        return compare("service", trial, new, verdicts, before, self.detector.forecasts)

    @cached_property
    def _verdicts_before(self) -> Floats | None:
        """Those of the model before the one in service, unless it had seen some of the cases."""
        before = self.standing.before
        is_fair = before and before.seen_until <= self._unrecorded_from
        return self.cases[0].verdicts(before.model) if self.cases and before and is_fair else None

    def _tried(self, candidate: Model) -> Comparison | None:
        if not (self._is_tried and self.cases):
            return None
        trial, verdicts = self.cases
        unseen = trial.times >= self._until
        if not unseen.any():
            return None
        return compare("trial", trial, unseen, trial.verdicts(candidate), verdicts, self.detector.forecasts)
