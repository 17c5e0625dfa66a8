"""Trains each method on the earlier labels, and validates it on the latest."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np

from clearwell.detectors.ammonia import classical, inputs, jumps, rule, tank, trees
from clearwell.detectors.ammonia.augmentation import rounded_like, with_made_up_faults
from clearwell.detectors.ammonia.inputs import Windows
from clearwell.detectors.ammonia.labels import faulty_windows, label_steps
from clearwell.detectors.ammonia.network import score_lstm
from clearwell.detectors.ammonia.regimes import in_other_regimes
from clearwell.detectors.ammonia.settings import AmmoniaSettings, MethodName
from clearwell.detectors.protocol import Arrays, Model, Training
from clearwell.errors import NotEnoughData
from clearwell.support.durations import MINUTE
from clearwell.water.series import Block, Bools, Floats

HOW_TO_ADD_LSTM = (
    "the LSTM needs Clearwell's `lstm` extra: run `uv sync --extra lstm`, or `pip install '.[lstm]'`"
)
SCORERS: dict[str, Callable[[Arrays, Windows], Floats]] = {
    "variance": classical.score_variance,
    "arima": classical.score_arima,
    "pca_svm": classical.score_pca_svm,
    "trees": trees.score_trees,
    "lstm": score_lstm,
}
# Windows are scored this far apart.
STRIDE = 10 * MINUTE
# The others are kept as the paper has them, for comparison.
_WITH_JUMPS = ("pca_svm", "trees", "lstm")
_FEWEST_FAULTS = 3
_WINDOWS_AT_ONCE = 2048
# The copies that made-up faults are laid over, and the most steps in each. Every fourth keeps the tank's regime.
_COPIES, _STEPS_COPIED, _UNCHANGED_EVERY = 12, 30_000, 4


def has_lstm() -> bool:
    return bool(find_spec("jax") and find_spec("optax"))


def filled(block: Block, settings: AmmoniaSettings) -> Block:
    """The block with gaps of up to `carry_for` filled by the last reading."""
    return replace(block, values=tank.carried_forward(block.values, settings.carry_for // block.interval))


def window_length(block: Block, settings: AmmoniaSettings) -> int:
    return max(2, block.steps(settings.window))


def on_stride(windows: Windows, block: Block) -> Bools:
    """Marks the windows that end on a step at which a score is due."""
    return block.times[windows.ends] // block.interval % block.steps(STRIDE) == 0


def window_scores(method: str, arrays: Arrays, windows: Windows, near_zero: float) -> Floats:
    """Each window's score from 0 to 1. It is 0 where the ammonia stays too near zero to fall."""
    scores = np.zeros(len(windows))
    for start in range(0, len(windows), _WINDOWS_AT_ONCE):
        part = windows[start : start + _WINDOWS_AT_ONCE]
        can_fall = part.cut(part.ammonia).max(axis=1) > near_zero
        scores[start : start + len(part)] = SCORERS[method](arrays, part) * can_fall
    return scores


class Trainer:
    """Trains and validates any of the methods on one history, which it prepares once."""

    def __init__(self, training: Training, settings: AmmoniaSettings) -> None:
        self._settings, self._progress = settings, training.progress
        if np.isnan(training.history.values[:, 0]).all():
            raise NotEnoughData("there are no ammonia readings to train on")
        block = self._block = filled(training.history, settings)
        self._evidence = rule.evidence_in(block, settings)
        self._rule = rule.calibrated(self._evidence, block)
        self.labels = label_steps(block, training.labels, rule.faults(self._evidence, self._rule, block))
        starts = np.flatnonzero(np.diff(self.labels.faulty, prepend=False) & self.labels.faulty)
        self.fault_count = len(starts)
        # The last quarter of the faults validate, with the calm before them. No window is in both parts.
        later = max(1, round(len(starts) / 4))
        split = self._split = (
            (starts[-later - 1] + 3 * starts[-later]) // 4 if len(starts) > 1 else len(block)
        )
        self._names = inputs.usable_signals(training.history)
        sound = (self.labels.known & ~self.labels.faulty)[:split]
        self._inputs = inputs.fit_inputs(block[:split], self._names, sound, window_length(block, settings))
        self._least_jump = jumps.least_jump(training.history[:split], sound)
        self._windows, self._faulty = self._examples(block, self.labels.faulty, self.labels.known)
        self._earlier, self._later = (
            self._windows.ends < split,
            self._windows.ends - self._windows.length >= split,
        )

    def _examples(self, block: Block, faulty: Bools, known: Bools) -> tuple[Windows, Bools]:
        windows, _ = inputs.windows_in(block, window_length(block, self._settings), self._inputs, self._names)
        windows = windows[known[windows.ends]]
        return windows, faulty_windows(windows, faulty, -(-self._settings.fault_time // block.interval))

    @cached_property
    def _augmented(self) -> tuple[Windows, Bools]:
        """The training windows, and copies of them with made-up faults and regimes."""
        settings, rng = self._settings, np.random.default_rng(self._settings.seed)
        parts = [(self._windows[self._earlier], self._faulty[self._earlier])]
        steps = min(self._split, _STEPS_COPIED)
        # A long history is copied in pieces, from all of its seasons.
        starts = np.linspace(0, self._split - steps, _COPIES if settings.made_up_faults else 0, dtype=int)
        for number, start in enumerate(starts):
            rows = slice(start, start + steps)
            block, faulty = self._block[rows], self.labels.faulty[rows]
            if number % _UNCHANGED_EVERY:
                block = in_other_regimes(block, faulty, rng)
            block, faulty = with_made_up_faults(block, faulty, settings.near_zero, rng)
            block = rounded_like(block, self._block[rows])
            parts.append(self._examples(block, faulty, self.labels.known[rows]))
        return inputs.joined([windows for windows, _ in parts]), np.concatenate([marks for _, marks in parts])

    @property
    def can_learn(self) -> bool:
        """Whether there are enough faults, with both kinds of window in training and in validation."""
        parts = (self._faulty[self._earlier], self._faulty[self._later])
        return self.fault_count >= _FEWEST_FAULTS and all(part.any() and not part.all() for part in parts)

    def candidates(self) -> list[Model]:
        """The models that `auto` chooses from, the simplest first."""
        names: list[MethodName] = ["rule", "variance", "pca_svm"]
        models = [self.model(name) for name in names]
        if not has_lstm():
            return [*models, self.model("trees")]
        # The network leaves a core nearly idle. The SVM has by now prepared the windows that both need.
        with ThreadPoolExecutor(1) as beside:
            boosted, network = beside.submit(self.model, "trees"), self.model("lstm")
            return [*models, boosted.result(), network]

    def model(self, method: MethodName) -> Model:
        """Trains and validates one method, or raises `NotEnoughData`."""
        if method == "lstm" and not has_lstm():
            raise NotEnoughData(HOW_TO_ADD_LSTM)
        if method != "rule" and not self.can_learn:
            raise NotEnoughData(
                f"{method} needs {_FEWEST_FAULTS} faults with calm between, and there are {self.fault_count} "
                f"({self.labels.source})"
            )
        arrays, figures = self._fit(method)
        validation = {"method": method, "labels": self.labels.source, "faults": self.fault_count, **figures}
        if self.can_learn:
            checked = self._later & on_stride(self._windows, self._block)
            if method == "rule":
                scores = rule.scores(self._evidence, self._rule)[self._windows.ends[checked]]
            else:
                scores = window_scores(method, arrays, self._windows[checked], self._settings.near_zero)
            validation["f1"] = round(classical.f1_score(scores >= 0.5, self._faulty[checked]), 4)
        facts: dict[str, Any] = {"method": method, "signals": self._names, "rule": asdict(self._rule)}
        if method in _WITH_JUMPS:
            facts["least_jump"] = self._least_jump
        return Model(arrays | self._inputs, facts, validation)

    def _fit(self, method: MethodName) -> tuple[Arrays, dict[str, Any]]:
        settings, windows, faulty = self._settings, self._windows[self._earlier], self._faulty[self._earlier]
        if method == "rule":
            return {}, {}
        if method == "lstm":
            from clearwell.detectors.ammonia.learning import Examples, fit_lstm

            later = Examples(self._windows[self._later], self._faulty[self._later])
            return fit_lstm(Examples(*self._augmented), later, settings, self._progress)
        if method == "trees":
            # Trees cost far less for each window than the SVM and the network do.
            return trees.fit_trees(*self._augmented, 10 * settings.most_windows, settings.seed), {}
        if method == "pca_svm":
            windows, faulty = self._augmented
            rng, cap = np.random.default_rng(settings.seed), settings.most_windows
            parts = [
                rng.permutation(np.flatnonzero(faulty))[: cap // 4],
                rng.permutation(np.flatnonzero(~faulty)),
            ]
            chosen = np.sort(np.concatenate(parts)[:cap])
            return classical.fit_pca_svm(windows[chosen], faulty[chosen], settings.seed), {}
        spread = on_stride(windows, self._block)
        fit = classical.fit_variance if method == "variance" else classical.fit_arima
        return fit(windows[spread], faulty[spread]), {}
