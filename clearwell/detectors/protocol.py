"""What every detector is. `tests/detectors/conformance.py` holds each one to it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from clearwell.support.durations import DAY, WEEK
from clearwell.water.series import Block, Bools, Codes, Floats, Kind, Label, Signal, Times

QUIET, ADVISORY, ALERT, ALARM = range(4)

# What a model holds, by name.
Arrays = dict[str, np.ndarray]
# What a detector carries from one block to the next. Its size must not grow with the history.
State = dict[str, np.ndarray]
# Called with what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]


def no_progress(activity: str, done: int, total: int) -> None:
    """Shows nothing."""


class DetectorSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    enabled: bool = True
    shadow: bool = False


@dataclass(frozen=True)
class Model:
    """What `fit` learned: arrays and JSON only."""

    arrays: Arrays = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    validation: dict[str, Any] = field(default_factory=dict)
    # Why this version is kept out of service, when it did clearly worse than the one in service.
    rejected: str | None = None


@dataclass(frozen=True)
class Training:
    """All that was knowable at a retraining point."""

    point: int
    history: Block
    labels: tuple[Label, ...] = ()
    progress: Progress = no_progress

    def confirmed(self) -> Bools:
        """Marks the rows of confirmed events and faults, which a baseline must leave out."""
        return self.history.within([label for label in self.labels if not label.is_harmless])


@dataclass(frozen=True)
class Trial:
    """Cases whose outcomes are known, on which models are compared. A verdict is 0 or 1, or a probability."""

    # When each case began.
    times: Times
    is_event: Bools
    naive: Floats
    verdicts: Callable[[Model], Floats]
    # Whether any of its events were laid over the data.
    injected: bool = False


@dataclass(frozen=True)
class Scores:
    """One row for each row of the block. A run of steps with a `level` becomes one alarm."""

    # NaN where the step could not be scored.
    score: Floats
    level: Codes
    # The score at which the detector starts to object: one number, or one for each step.
    threshold: float | Floats
    # Both are [step, signal]. `expected` is in the signal's own unit.
    expected: Floats | None = None
    contributing: Bools | None = None
    # Steps that raise an alarm of their own, even in the middle of another.
    fresh: Bools | None = None
    # Samples that bear out an alarm anew. The alarm then counts them.
    confirms: Bools | None = None
    # Steps that a known operational pattern may lower to an advisory. Never those that breach a limit.
    excusable: Bools | None = None
    # [step, signal]: levels for alarms that are kept apart for each signal.
    signal_level: Codes | None = None
    # Anything else that `explain` needs, with one row for each step.
    details: dict[str, np.ndarray] = field(default_factory=dict)


S = TypeVar("S", bound=DetectorSettings)


class Detector(ABC, Generic[S]):
    """A method. It holds its settings and nothing else, so threads can share it."""

    name: ClassVar[str]
    Settings: ClassVar[type[DetectorSettings]]
    kind: ClassVar[Kind] = "sensor"
    # Whether it overrides `fit`, and `fit_pooled`.
    trains: ClassVar[bool] = False
    pools: ClassVar[bool] = False
    # Another detector whose settings are this one's defaults, where the keys are the same.
    inherits: ClassVar[str | None] = None
    # Which reading stands for a step that holds several.
    step_value: ClassVar[Literal["last", "max"]] = "last"
    sees_failed_readings: ClassVar[bool] = False
    # Whether its blocks come with `upstream`.
    consults_upstream: ClassVar[bool] = False
    # Whether its alarms on sensors are about the water, and so are traced to the sites upstream.
    is_traced: ClassVar[bool] = True
    # Whether its scores have `excusable`.
    excuses: ClassVar[bool] = False
    # Whether a slow change in the way of contamination raises an alarm, and stops its retraining.
    guards_slow_changes: ClassVar[bool] = False
    # Whether its verdicts in a trial are probabilities.
    forecasts: ClassVar[bool] = False
    # Whether an alarm's words are always of its worst step, and not only once that is much worse than its first.
    shows_worst: ClassVar[bool] = False
    # For this long after an alarm reaches its level, its words follow the step that shows most of the change.
    unfolds_for: ClassVar[int] = 0
    # Boolean `Scores.details` that become daily KPIs of the same name: the hours for which they are true.
    kpis: ClassVar[tuple[str, ...]] = ()

    def __init__(self, settings: S) -> None:
        self.settings = settings

    @abstractmethod
    def channels(self, signals: Sequence[Signal]) -> dict[str, tuple[Signal, ...]]:
        """The groups of a site's signals to score, each with a model and alarms of its own.

        A group's name is its signal's, or "" for one group that stands for the whole site. Empty
        when the detector doesn't apply. A signal can be all NaN, for instance before it was
        installed, and must then change nothing.
        """

    @abstractmethod
    def score(self, block: Block, model: Model | None, state: State | None) -> tuple[Scores, State]:
        """Scores the block that follows `state`, without changing its arguments.

        `model` is None until one is trained, and can differ from one block to the next.
        """

    @abstractmethod
    def explain(self, block: Block, scores: Scores, step: int) -> str:
        """What was seen against what was expected, from row `step` alone."""

    def explain_signal(self, block: Block, scores: Scores, step: int, column: int) -> str:
        """What was seen in one signal at row `step`, for an alarm from `signal_level`."""
        return self.explain(block, scores, step)

    def explain_latest(self, block: Block, scores: Scores, step: int) -> str:
        """The sample at row `step` in a few words, as the latest of several that confirm an alarm."""
        return ""

    def for_kind(self, kind: Kind) -> "Detector[S] | None":
        """The detector as it is for sensors, or for lab results. None if it doesn't judge them."""
        return self if kind == self.kind else None

    def for_channel(self, signals: Sequence[Signal]) -> "Detector[S]":
        """The detector with the settings that hold for one of its channels."""
        return self

    def depends_on(self, signals: Sequence[Signal]) -> object:
        """What a channel's results depend on, if that isn't just the settings. A change has it scored again."""
        return None

    def watches(self, signal: Signal) -> bool:
        """Whether it judges this signal of a channel, and doesn't only consult it."""
        return True

    def magnitude(self, readings: Floats, score: Floats) -> Floats | None:
        """How bad each step is, on a positive scale where twice as much is much worse.

        `readings` are those of the channel's first signal. None if the detector's findings have no size.
        """
        return None

    def fit(self, training: Training) -> Model:
        """Learns a model, or raises `NotEnoughData` with the reason."""
        raise TypeError(f"{self.name} has no model")

    def fit_pooled(self, point: int, histories: Sequence[Block]) -> Model:
        """Learns one model from a network's lab sites, for those that have none of their own."""
        raise TypeError(f"{self.name} has no pooled model")

    def trial(self, training: Training, since: int) -> Trial | None:
        """The cases that began from `since` on, and whose outcomes were known at the point. None if there are none."""
        return None

    def pooled_trial(self, point: int, histories: Sequence[Block], since: int) -> Trial | None:
        """The same for a pooled model."""
        raise TypeError(f"{self.name} has no pooled model")

    def follows_level(self, signal: Signal) -> bool:
        """Whether a lasting change in this sensor's level leaves a model out of date."""
        return self.watches(signal)

    def risen(self, training: Training, since: int) -> str:
        """For lab results: how those from `since` on have risen over the earlier ones, if they have."""
        return ""

    def fingerprint(self, training: Training) -> str | None:
        """Sums up what matters to `fit`. A point with the same one as the last is skipped."""
        return None

    def retraining_points(self, usual: list[int], samples: Block | None) -> list[int]:
        """The UTC midnights to retrain at. Whether one is chosen must not depend on later data.

        Lab detectors are given all of their `samples`.
        """
        return usual

    def interval(self, reported: int) -> int:
        """Seconds between steps, for data that is reported every so many seconds."""
        return reported

    def note(self, model: Model | None) -> str:
        """A line for `clearwell status` about the model in service, or the lack of one."""
        return ""

    @property
    def needs_history(self) -> bool:
        """Whether it is blind until it has seen a signal's first days. One with a fixed limit or rule is not."""
        return False

    @property
    def training_span(self) -> int:
        """How many seconds of history `fit` is given."""
        return 56 * DAY

    @property
    def trial_period(self) -> int:
        """How many seconds of the latest history are kept from a new model, to try it on."""
        return WEEK

    @property
    def outcome_delay(self) -> int:
        """How many seconds after a case begins its outcome is known."""
        return 0

    @property
    def warm_up(self) -> int:
        """How many seconds of data a fresh state needs."""
        return 7 * DAY

    @property
    def rejoin(self) -> int:
        """The seconds within which a level that returns continues the same alarm."""
        return 0
