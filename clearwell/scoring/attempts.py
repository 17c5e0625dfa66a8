"""What is asked for at a retraining point, what comes of it, and what it leaves for the next."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from clearwell.detectors.protocol import Model
from clearwell.scoring.promotion import Comparison
from clearwell.scoring.watch import Watch

Outcome = Literal["trained", "rejected", "unchanged", "waiting", "held", "checked", "failed", "restored"]


@dataclass(frozen=True)
class Attempt:
    """What came of one point. Only `trained` and `restored` change the model in service."""

    point: int
    outcome: Outcome
    reason: str = ""
    model: Model | None = None
    span: tuple[int, int] | None = None
    fingerprint: str | None = None
    # The model was given nothing from this time on.
    seen_until: int | None = None
    comparisons: tuple[Comparison, ...] = ()
    watch: Watch | None = None


def trained_models(attempts: Iterable[Attempt]) -> list[tuple[int, Model]]:
    """Each newly trained model that went into service, with the point from which it serves."""
    return [(one.point, one.model) for one in attempts if one.outcome == "trained" and one.model]


@dataclass(frozen=True)
class Retraining:
    """What is asked for at one point."""

    point: int
    # Train even if nothing that matters to the detector has changed.
    forced: bool = False
    # An earlier model to put back, in place of training one.
    restore: Model | None = None
    # Nothing is kept back for a trial, as when an operator's label is to count.
    at_once: bool = False
    # No model is due, unless the inputs have drifted.
    is_check: bool = False


@dataclass(frozen=True)
class Served:
    """A model that has been in service, and the time from which it had seen nothing."""

    model: Model
    seen_until: int


@dataclass(frozen=True)
class Standing:
    """What the earlier points have left."""

    in_service: Served | None = None
    before: Served | None = None
    fingerprint: str | None = None
    # The forward record is complete up to this point.
    recorded_until: int | None = None
    watches: tuple[Watch, ...] = ()

    def after(self, attempt: Attempt) -> "Standing":
        watches = (*self.watches, attempt.watch) if attempt.watch else self.watches
        if attempt.outcome == "checked":
            return replace(self, watches=watches)
        standing = Standing(self.in_service, self.before, attempt.fingerprint, attempt.point, watches)
        if attempt.outcome in ("trained", "restored") and attempt.model:
            served = Served(attempt.model, attempt.seen_until or attempt.point)
            return replace(standing, in_service=served, before=self.in_service)
        return standing
