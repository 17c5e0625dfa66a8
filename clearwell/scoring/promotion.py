"""Compares models on cases that none of them has seen: for the forward record, and before a promotion."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from clearwell.detectors.protocol import Model, Trial
from clearwell.support.durations import format_time
from clearwell.water.series import Bools, Floats

# A model that says yes or no is clearly worse when it loses by both of these.
_ERROR_MARGIN, _CASES_MARGIN = 0.1, 3
# One that gives probabilities is when its Brier score is higher by both of these.
_STANDARD_ERRORS, _BRIER_SHARE = 2.0, 0.02
_FEWEST_CASES = 10
# Tossing a coin has a balanced error of a half.
_NEAR_CHANCE, _NAIVE_MARGIN = 0.45, 0.05
Skill = Literal["good", "under naive", "none"]


class Errors(NamedTuple):
    """Sums of squared errors, over the events and over the other cases. For verdicts of 0 and 1 they are counts."""

    missed: float
    false: float


@dataclass(frozen=True)
class Comparison:
    """How a model did on some cases, beside the model before it and the naive rule."""

    # A trial is of a candidate, and service is of the model in service.
    stage: Literal["trial", "service"]
    first_case: int
    last_case: int
    injected: bool
    forecasts: bool
    events: int
    others: int
    model: Errors
    before: Errors | None
    naive: Errors
    # Why a candidate is clearly worse than the model in service, if it is.
    worse: str | None = None
    # Which of a pool's wells the cases are of, if not of all.
    member: int | None = None

    def error(self, errors: Errors) -> float:
        """The Brier score of probabilities, or else the balanced error."""
        if self.forecasts:
            return (errors.missed + errors.false) / (self.events + self.others)
        return (errors.missed / max(self.events, 1) + errors.false / max(self.others, 1)) / 2


def compare(
    stage: Literal["trial", "service"],
    trial: Trial,
    chosen: Bools,
    verdicts: Floats,
    before: Floats | None,
    forecasts: bool,
) -> Comparison | None:
    """Compares verdicts on the chosen cases, or returns None if there are none."""
    if not chosen.any():
        return None
    is_event, times = trial.is_event[chosen], trial.times[chosen]

    def losses(given: Floats) -> Floats:
        return np.square(given[chosen] - is_event)

    def errors(given: Floats) -> Errors:
        loss = losses(given)
        return Errors(round(float(loss[is_event].sum()), 6), round(float(loss[~is_event].sum()), 6))

    found = Comparison(
        stage,
        int(times.min()),
        int(times.max()),
        trial.injected,
        forecasts,
        int(is_event.sum()),
        int((~is_event).sum()),
        errors(verdicts),
        None if before is None else errors(before),
        errors(trial.naive),
    )
    if stage == "service" or before is None or found.before is None:
        return found
    new, old = found.error(found.model), found.error(found.before)
    if forecasts:
        gaps = losses(verdicts) - losses(before)
        is_worse = new - old > max(_STANDARD_ERRORS * gaps.std() / np.sqrt(len(gaps)), _BRIER_SHARE * old)
        is_worse &= found.events >= _CASES_MARGIN
        words = f"its Brier score on samples that it hadn't seen is {new:.3g}, against {old:.3g}"
    else:
        more_wrong = sum(max(mine - its, 0) for mine, its in zip(found.model, found.before, strict=True))
        is_worse = more_wrong >= _CASES_MARGIN and new > old + _ERROR_MARGIN
        words = f"its balanced error on data that it hadn't seen is {new:.0%}, against {old:.0%}"
    return replace(found, worse=f"{words} for the model in service" if is_worse else None)


def judged(model: Model, trial: Comparison | None) -> Model:
    """The candidate with its trial among its figures, and rejected if it did clearly worse."""
    if trial is None:
        return replace(model, validation=model.validation | {"held_out": False})

    def figures(errors: Errors) -> dict[str, Any]:
        error = round(trial.error(errors), 4)
        if trial.forecasts:
            return {"brier_score": error}
        return {
            "missed_windows": int(errors.missed),
            "false_windows": int(errors.false),
            "balanced_error": error,
        }

    validation = {
        "held_out": True,
        "from": format_time(trial.first_case)[:10],
        "through": format_time(trial.last_case)[:10],
        "contaminated_windows": trial.events,
        "clean_windows": trial.others,
        "new": figures(trial.model),
        "in_service": trial.before and figures(trial.before),
        "naive": figures(trial.naive),
    }
    return replace(model, validation=model.validation | validation, rejected=trial.worse)


def skill_of(events: int, others: int, error: float, naive_error: float, forecasts: bool) -> Skill | None:
    """What a record shows, or None if it is too short to show anything.

    A probability has no skill unless it beats the site's own past rate. A yes or no has none if it is near chance.
    """
    if min(events, others) < _FEWEST_CASES:
        return None
    if error >= (naive_error if forecasts else _NEAR_CHANCE):
        return "none"
    return "under naive" if error > naive_error + _NAIVE_MARGIN else "good"
