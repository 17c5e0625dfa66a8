"""A baseline to measure `events` against: the residual of a principal component analysis."""

from collections.abc import Sequence

import numpy as np

from clearwell.detectors.medians import delayed, trailing_median
from clearwell.detectors.protocol import ALERT, Detector, DetectorSettings, Model, Scores, State, Training
from clearwell.errors import NotEnoughData
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.series import Block, Floats, Signal

_VARIANCE_KEPT = 0.8


class PcaSettings(DetectorSettings):
    # In multiples of the residual that a tenth of the training steps exceed.
    threshold: float = 4.0


class PcaResidual(Detector[PcaSettings]):
    """Scores how far the signals' departures from their last day lie off their usual components."""

    name = "pca"
    Settings = PcaSettings
    trains = True

    def channels(self, signals: Sequence[Signal]) -> dict[str, tuple[Signal, ...]]:
        watched = tuple(signal for signal in signals if signal.watched)
        return {"": watched} if watched else {}

    def fit(self, training: Training) -> Model:
        departures = _departures(training.history.values, training.history)
        if len(departures := departures[departures.any(axis=1)]) < 2 * departures.shape[1]:
            raise NotEnoughData("there are too few readings")
        spread = np.where(departures.std(axis=0) > 0, departures.std(axis=0), np.inf)
        _, singular, axes = np.linalg.svd(departures / spread, full_matrices=False)
        kept = np.searchsorted(np.cumsum(singular**2), _VARIANCE_KEPT * (singular**2).sum()) + 1
        rest = axes[min(int(kept), int(np.isfinite(spread).sum()) - 1) :].T / spread[:, None]
        usual = np.quantile(np.linalg.norm(departures @ rest, axis=1), 0.9)
        return Model({"rest": rest / max(float(usual), 1e-9)})

    def score(self, block: Block, model: Model | None, state: State | None) -> tuple[Scores, State]:
        values = np.concatenate([(state or {}).get("recent", block.values[:0]), block.values])
        score = np.full(len(block), np.nan)
        if model:
            residual = np.linalg.norm(_departures(values, block) @ model.arrays["rest"], axis=1)
            score = trailing_median(residual, max(5, block.steps(9 * MINUTE)))[len(values) - len(block) :]
        level = (ALERT * (score >= self.settings.threshold)).astype(np.int8)
        return Scores(score, level, self.settings.threshold), {"recent": values[-block.steps(2 * DAY) :]}

    def explain(self, block: Block, scores: Scores, step: int) -> str:
        return f"The residual is {scores.score[step]:.1f} times its usual size."

    @property
    def rejoin(self) -> int:
        return HOUR


def _departures(values: Floats, block: Block) -> Floats:
    """Each reading less the median of the day before it, and 0 where either is unknown."""
    return np.nan_to_num(values - delayed(trailing_median(values.T, block.steps(DAY), 0.25), 1).T)
