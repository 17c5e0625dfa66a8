"""`chlorine_decay`: a one-class SVM for falls, and a flat line for a residual that stays low."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from clearwell.detectors.chlorine import falls
from clearwell.detectors.chlorine.kernels import Kernel, KernelName
from clearwell.detectors.chlorine.sphere import Sphere, fit_sphere
from clearwell.detectors.medians import trailing
from clearwell.detectors.probes import probe_trial
from clearwell.detectors.protocol import (
    ALARM,
    ALERT,
    QUIET,
    Detector,
    DetectorSettings,
    Model,
    Scores,
    State,
    Training,
    Trial,
)
from clearwell.detectors.univariate import NEVER, channels_for, last_time, spells
from clearwell.errors import NotEnoughData
from clearwell.support.durations import DAY, HOUR, MINUTE, Duration, format_duration
from clearwell.water.parameters import RESIDUALS
from clearwell.water.series import Block, Bools, Floats, Signal, Times

# In mg/L. Zero has no logarithm, and no analyser resolves less.
FLOOR = 0.02
_FEWEST_WINDOWS = 30
# A fall after this much calm is a new alarm, even while the last one could still be rejoined.
# After a fall that went under the minimum it takes longer, since recovery is seldom smooth.
_CALM, _CALM_AFTER_LOSS = 3 * HOUR, 12 * HOUR
# A residual that keeps going under the minimum has one standing condition, until it hasn't for this long.
_STANDING = 3 * DAY


class ChlorineSettings(DetectorSettings):
    minimum: float = Field(0.2, ge=0, description="The least residual, in mg/L.")
    low_for: Annotated[Duration, Field(le=DAY)] = Field(HOUR, description="How long under it makes an alarm.")
    least_fall: float = Field(
        0.32, gt=0, lt=1, description="The share of the expected residual that must be lost."
    )
    false_alarms_per_week: float = Field(
        0.5,
        ge=0.01,
        le=20,
        description="The budget for falls, for each signal. A low residual is outside it.",
    )
    kernel: KernelName = Field("log_gaussian", description="One of the paper's kernels.")
    power: float = Field(0.5, ge=0, le=2, description="The exponent of the Box-Cox kernel.")
    window: int = Field(10, ge=2, le=100, description="Steps in a window.")
    nu: float = Field(0.1, gt=0, lt=1, description="The share of training windows outside the sphere.")
    context: bool = Field(True, description="Divide windows by the expected residual. The paper doesn't.")
    most_windows: int = Field(1000, ge=_FEWEST_WINDOWS, le=10_000, description="The cap on the training set.")


class ChlorineDecay(Detector[ChlorineSettings]):
    """Finds a chlorine residual that falls unusually, or stays under the minimum."""

    name = "chlorine_decay"
    Settings = ChlorineSettings
    trains = True
    excuses = True
    guards_slow_changes = True

    def channels(self, signals: Sequence[Signal]) -> dict[str, tuple[Signal, ...]]:
        return channels_for(RESIDUALS, signals)

    def interval(self, reported: int) -> int:
        """The least multiple of the reported interval that is three minutes or more.

        Ten steps that are closer than the paper's would be too short to hold a decay.
        """
        return reported * -(-3 * MINUTE // reported)

    def fit(self, training: Training) -> Model:
        settings, history = self.settings, training.history
        logs = _logs(np.where(training.confirmed(), np.nan, history.values[:, 0]))
        if np.isnan(logs).all():
            raise NotEnoughData("there are no chlorine readings to train on")
        expected = falls.expected_logs(logs, history)
        # What would be an alarm is no example of normal, whether or not anyone has confirmed it.
        ordinary = np.abs(logs - expected) < -math.log1p(-settings.least_fall)
        usable = np.convolve(ordinary, np.ones(settings.window))[: len(logs)] == settings.window
        windows = self._windows(logs, expected, usable)
        if len(windows) < _FEWEST_WINDOWS:
            raise NotEnoughData(f"{len(windows)} ordinary windows so far, and {_FEWEST_WINDOWS} are needed")
        chosen = windows[
            np.linspace(0, len(windows) - 1, min(len(windows), settings.most_windows)).astype(int)
        ]
        sphere = fit_sphere(chosen, Kernel.suited_to(chosen, settings.kernel, settings.power), settings.nu)
        distances = sphere.distances(windows)
        threshold = max(float(np.quantile(distances, 1 - settings.nu / 2)), 1e-6)
        facts = {
            "kernel": [settings.kernel, sphere.kernel.width, settings.power],
            "threshold": threshold,
        }
        validation = {
            "windows": len(chosen),
            "support_vectors": len(sphere.weights),
            "threshold": round(threshold, 4),
        }
        return Model({"support": sphere.support, "weights": sphere.weights}, facts, validation)

    def trial(self, training: Training, since: int) -> Trial | None:
        # A low residual is an alarm whatever the model is.
        low = training.history.values[:, 0] < self.settings.minimum
        return probe_trial(self.alarmed_by, self.warm_up, training, since, training.confirmed() | low)

    def alarmed_by(self, block: Block) -> Callable[[Model], Bools]:
        """Which steps each model has under an alarm, from a fresh state. A model is asked only about deep falls."""
        logs = _logs(np.append(np.nan, block.values[:, 0]))
        expected = falls.expected_logs(logs, block)
        deep = self._is_deep(falls.depths(logs, expected, block), block)
        low = self._low_spells(block, {})[0]

        def alarmed(model: Model) -> Bools:
            outside = (
                self._distances(logs, expected, deep | np.roll(deep, -1), model) > model.facts["threshold"]
            )
            return low | (deep & outside & np.roll(outside, 1))[1:]

        return alarmed

    def _is_deep(self, depths: Floats, block: Block) -> Bools:
        """Marks the falls that are deep enough for an alarm, if the model finds them unusual."""
        budgeted = falls.depth_for_budget(depths, block, self.settings.false_alarms_per_week)
        return depths > np.maximum(budgeted, -math.log1p(-self.settings.least_fall))

    def _low_spells(self, block: Block, state: State) -> tuple[Bools, Times, Times, Times]:
        """Marks the steps that have been under the minimum for long enough, and gives the `spells` under it."""
        readings, minimum = block.values[:, 0], self.settings.minimum
        carried = [state.get(name, NEVER) for name in ("enough", "under", "began")]
        enough, was_under, began = spells(readings < minimum, readings >= minimum, block.times, carried)
        low = (readings < minimum) & (block.times - began[1:] >= self.settings.low_for)
        return low, enough, was_under, began

    def _windows(self, logs: Floats, expected: Floats, steps: Bools) -> Floats:
        """The windows that end at the marked steps, divided by the expected residual if `context` is set.

        A gap within a window is filled with what was expected.
        """
        filled = np.where(np.isnan(logs), expected, logs)
        windows = trailing(filled - expected if self.settings.context else filled, self.settings.window)[
            steps
        ]
        return np.exp(np.where(np.isnan(windows), windows[:, -1:], windows))

    def _distances(self, logs: Floats, expected: Floats, steps: Bools, model: Model) -> Floats:
        """Each window's distance from the sphere's centre, at the marked steps."""
        known = ~np.isnan(logs - expected) & steps
        distances = np.full(len(logs), np.nan)
        sphere = Sphere(Kernel(*model.facts["kernel"]), model.arrays["support"], model.arrays["weights"])
        distances[known] = sphere.distances(self._windows(logs, expected, known))
        return distances

    def score(self, block: Block, model: Model | None, state: State | None) -> tuple[Scores, State]:
        settings, state, readings = self.settings, state or {}, block.values[:, 0]
        threshold = model.facts["threshold"] if model else math.nan
        if not len(block):
            return Scores(np.empty(0), np.empty(0, np.int8), threshold), state
        history = np.append(state.get("recent", np.nan), readings)
        logs, first = _logs(history), len(history) - len(block)
        expected = falls.expected_logs(logs, block)
        wanted = np.arange(len(logs)) >= first - 1
        distances = self._distances(logs, expected, wanted, model) if model else np.full(len(logs), np.nan)
        outside = distances > threshold
        depths = falls.depths(logs, expected, block)
        # Earlier steps' expected values can't be worked out again from `recent`, so their depths are carried.
        depths[:first] = state.get("depths", np.nan)
        decaying = self._is_deep(depths, block) & outside & np.roll(outside, 1)
        decaying[:first] = False
        constants = falls.decay_constants(logs, expected, decaying, block)[first:]
        decaying = decaying[first:]

        under = readings < settings.minimum
        low, enough, was_under, began = self._low_spells(block, state)
        decayed = last_time(decaying, block.times, state.get("decayed", NEVER))
        calm = np.where(was_under[:-1] >= decayed[:-1], _CALM_AFTER_LOSS, _CALM)
        was_low = last_time(low, block.times, state.get("low", NEVER))
        # At a site that is often low, one more dip like the last days' is the same condition.
        familiar = falls.is_familiar(logs, block)[first:]
        habitual = familiar | (np.exp(expected[first:]) < settings.minimum / 2)
        often_low = falls.days_under(history, settings.minimum, block, 7 * HOUR)[first:] >= 3
        standing = habitual & (block.times - was_low[:-1] <= np.where(often_low, _STANDING, DAY))
        is_new = (block.times - decayed[:-1] > calm) & ~standing
        is_new &= decaying | (low & (block.times - was_low[:-1] > DAY))
        # A site that is low each night is still news when it doesn't come back in the day.
        spell = block.times - began[1:]
        stays_low = (
            low
            & (spell >= np.where(familiar, DAY, DAY // 2))
            & (falls.days_under(history, settings.minimum, block, DAY + 7 * HOUR)[first:] > 0)
        )
        stayed_low = last_time(stays_low, block.times, state.get("stayed_low", NEVER))
        is_new |= stays_low & (stayed_low[:-1] < began[1:]) & (spell <= DAY + HOUR)
        scores = Scores(
            distances[first:],
            np.select([low, decaying], [ALARM, ALERT], QUIET).astype(np.int8),
            threshold,
            np.exp(expected[first:, None]),
            fresh=is_new,
            excusable=decaying & ~under,
            details={"decay_constant": constants, "low_for": spell * low},
        )
        moments = {
            "enough": enough,
            "under": was_under,
            "began": began,
            "decayed": decayed,
            "low": was_low,
            "stayed_low": stayed_low,
        }
        kept = slice(-block.steps(falls.MEMORY) - settings.window, None)
        carried_on = {"recent": history[kept].copy(), "depths": depths[kept].copy()}
        return scores, carried_on | {name: np.array(times[-1]) for name, times in moments.items()}

    def explain(self, block: Block, scores: Scores, step: int) -> str:
        assert scores.expected is not None
        minimum, reading, expected = self.settings.minimum, block.values[step, 0], scores.expected[step, 0]
        text = f"{block.signals[0].name} is {reading:.2f} mg/L"
        text += "" if np.isnan(expected) else f" against {expected:.2f} mg/L expected"
        if scores.level[step] == ALARM:
            lasted = max(
                self.settings.low_for, int(scores.details["low_for"][step]) // (DAY // 2) * (DAY // 2)
            )
            text += f", and has been under {minimum:g} mg/L for {format_duration(lasted)} or more"
        if not (constant := scores.details["decay_constant"][step]) > 0:
            return f"{text}."
        text += f". Decay constant {constant:.2f} per hour, half-life {math.log(2) / constant:.1f} h"
        if reading > minimum > 0:
            return f"{text}, {math.log(reading / minimum) / constant:.1f} h left until {minimum:g} mg/L."
        return f"{text}, no time left until {minimum:g} mg/L." if minimum else f"{text}."

    def magnitude(self, readings: Floats, score: Floats) -> Floats:
        return 1 / np.maximum(readings, FLOOR)

    def note(self, model: Model | None) -> str:
        return "" if model else "Until it is trained, only a residual under the minimum raises an alarm."

    @property
    def training_span(self) -> int:
        return 28 * DAY

    @property
    def warm_up(self) -> int:
        return falls.MEMORY

    @property
    def rejoin(self) -> int:
        """The seconds within which a new fall continues the same alarm.

        A site that loses its chlorine every night has one problem, not one a night.
        """
        return _STANDING


def _logs(readings: Floats) -> Floats:
    return np.log(np.maximum(readings, FLOOR))
