"""What the four detectors share: organisms, retraining, and the alarm for an exceedance."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from clearwell.detectors.outburst import energy
from clearwell.detectors.outburst.labels import classify
from clearwell.detectors.outburst.methods import joined
from clearwell.detectors.outburst.record import Record, record_of
from clearwell.detectors.outburst.settings import NO_LIMIT, WellSettings
from clearwell.detectors.outburst.training import TrainingWell, fit_method, pool, training_well_at
from clearwell.detectors.outburst.trials import window_trial
from clearwell.detectors.protocol import Detector, Model, Scores, State, Training, Trial
from clearwell.errors import NotEnoughData
from clearwell.support.durations import DAY, LONG_AGO
from clearwell.water.parameters import PARAMETERS
from clearwell.water.series import Block, Bools, Floats, Signal, Times

# The count that "too numerous to count" stands for.
_TOO_NUMEROUS = 1e12
_A_RUN = 3
W = TypeVar("W", bound=WellSettings)


class WellDetector(Detector[W]):
    """A detector that warns of outbursts in one organism's lab results."""

    kind = "lab"
    trains = True
    pools = True
    methods: ClassVar[tuple[str, ...]]

    @abstractmethod
    def objects(self, model: Model, record: Record, rows: Times) -> Bools:
        """Whether the model takes these rows' windows for the run-up to an outburst."""

    @abstractmethod
    def explain_warning(self, block: Block, scores: Scores, step: int) -> str: ...

    def channels(self, signals: Sequence[Signal]) -> dict[str, tuple[Signal, ...]]:
        watched = (signal for signal in signals if signal.parameter in self.settings.organisms)
        return {signal.name: (signal,) for signal in watched if self.settings.limit_for(signal) < NO_LIMIT}

    def for_channel(self, signals: Sequence[Signal]) -> Self:
        if not self.settings.limits:
            return self
        return type(self)(
            self.settings.model_copy(update={"limit": self.settings.limit_for(signals[0]), "limits": {}})
        )

    @property
    def training_span(self) -> int:
        return 12 * 365 * DAY

    @property
    def trial_period(self) -> int:
        """Two windows' length to try a model on, and one more for the last outcome."""
        return 3 * self.settings.window

    @property
    def outcome_delay(self) -> int:
        # The day at the site can be one behind the point's.
        return self.settings.window + DAY

    @property
    def warm_up(self) -> int:
        return (energy.LONGEST + 1) * self.settings.window

    def retraining_points(self, usual: list[int], samples: Block | None) -> list[int]:
        if samples is None:
            return usual
        exceedances = samples.times[record_of(samples, self.settings.limit).exceeded]
        return usual + ((exceedances // DAY + 1) * DAY).tolist()

    def fingerprint(self, training: Training) -> str:
        return training_well_at(training.history, training.point, self.settings).fingerprint

    def fit(self, training: Training) -> Model:
        well = training_well_at(training.history, training.point, self.settings)
        if well.well_class.name != "action":
            raise NotEnoughData(str(well.well_class))
        units = training.history.units
        facts = {
            "pooled": False,
            "class": well.well_class.name,
            "reason": well.well_class.reason,
            "units": [] if units is None else sorted(set(units.tolist())),
        }
        return self._fitted([well], facts)

    def fit_pooled(self, point: int, histories: Sequence[Block]) -> Model:
        chosen = [well for well in pool(histories, point, self.settings) if not well.rise(point // DAY)]
        together = classify([well.history for well in chosen])
        if together.name != "action":
            raise NotEnoughData(f"{len(chosen)} wells pooled: {together.reason}")
        return self._fitted(chosen, {"pooled": True, "wells": len(chosen), "reason": together.reason})

    def _fitted(self, wells: list[TrainingWell], facts: dict[str, Any]) -> Model:
        arrays = joined({name: fit_method(name, wells, self.settings) for name in self.methods})
        windows = {
            "contaminated_windows": sum(int(well.history.contaminated.sum()) for well in wells),
            "clean_windows": sum(int(well.history.clean.sum()) for well in wells),
        }
        return Model(arrays, facts, windows)

    def trial(self, training: Training, since: int) -> Trial | None:
        well = training_well_at(training.history, training.point, self.settings)
        return window_trial([well.history], since, self.objects)

    def pooled_trial(self, point: int, histories: Sequence[Block], since: int) -> Trial | None:
        chosen = pool(histories, point, self.settings)
        return window_trial([well.history for well in chosen], since, self.objects)

    def risen(self, training: Training, since: int) -> str:
        """Once a run of samples has been labelled harmless, those before it no longer say what is usual."""
        samples = training.history
        harmless = (
            one for one in training.labels if one.is_harmless and samples.within([one]).sum() >= _A_RUN
        )
        usual_from = max((label.start for label in harmless), default=LONG_AGO)
        return training_well_at(samples, training.point, self.settings).rise(since // DAY, usual_from // DAY)

    def magnitude(self, readings: Floats, score: Floats) -> Floats:
        return np.clip(readings, max(self.settings.limit, 1), _TOO_NUMEROUS)

    def note(self, model: Model | None) -> str:
        if model is None:
            return "A count over the limit is still an alarm."
        if model.facts["pooled"]:
            return (
                f"pooled model from {model.facts['wells']} wells; this one has too little history of its own"
            )
        return f"class action: {model.facts['reason']}"

    def resume(self, block: Block, state: State | None) -> tuple[Record, Times]:
        """The carried samples followed by the block's, and which rows are the block's."""
        record = record_of(block, self.settings.limit)
        if state:
            record = Record(**{name: state[name] for name in record.columns()}) + record
        return record, np.arange(len(record) - len(block), len(record))

    def carry(self, record: Record, **more: np.ndarray) -> State:
        """The state for the next block: the samples that a later window can still reach."""
        recent = record.days > record.days[-1:] - energy.LONGEST * self.settings.days
        return {name: column[recent] for name, column in (record.columns() | more).items()}

    def explain(self, block: Block, scores: Scores, step: int) -> str:
        if scores.details["exceeded"][step]:
            return f"{result(block, step)}, over the limit of {self.settings.limit:g} {unit(block, step)}."
        pooled = " The model is pooled over the network." if scores.details["pooled"][step] else ""
        return self.explain_warning(block, scores, step) + pooled


def unit(block: Block, step: int) -> str:
    """A sample's unit as the lab gave it, so that CFU and MPN stay apart."""
    return ("" if block.units is None else str(block.units[step])) or block.signals[0].unit


def result(block: Block, step: int) -> str:
    """A sample's result in words, such as "E. coli not detected"."""
    value, side = block.values[step, 0], 0 if block.censored is None else block.censored[step]
    if side > 0 and value in (0, np.inf):
        seen = "too numerous to count" if value else "present"
    elif side < 0 and value <= 1:
        seen = "not detected"
    else:
        seen = f"{('', 'more than ', 'less than ')[side]}{value:g} {unit(block, step)}"
    title = PARAMETERS[block.signals[0].parameter or ""].title
    return f"{title[0].upper()}{title[1:]} {seen}"
