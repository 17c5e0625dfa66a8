"""`events`: the contamination detector that needs no labels or tuning, only a false-alarm budget."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from clearwell.detectors.canary.events import CALIBRATING, OPERATIONAL
from clearwell.detectors.canary.station import Station, station_of, with_their_gates
from clearwell.detectors.events import calibration, lift, raising
from clearwell.detectors.events.constants import Constants
from clearwell.detectors.events.raising import Evidence
from clearwell.detectors.events.scaling import Deviations
from clearwell.detectors.events.views import BETWEEN, SPANS, Timescale
from clearwell.detectors.probes import probe_trial
from clearwell.detectors.protocol import (
    ALARM,
    ALERT,
    Detector,
    DetectorSettings,
    Model,
    Scores,
    State,
    Training,
    Trial,
)
from clearwell.detectors.wording import against_expected, in_columns
from clearwell.errors import NotEnoughData
from clearwell.support.durations import DAY, HOUR, MINUTE, WEEK
from clearwell.water.parameters import RESIDUALS
from clearwell.water.series import Block, Bools, Codes, Floats, Signal

# A week of daily cycles, a day for their baseline, and the periods that a scale looks back over.
_MEMORY, _FEWEST_SLOTS = 11 * DAY, 120
# What `_inputs` gives, by the names that a state carries it under.
_CARRIED = ("recent", "floors", "beyond")
_FEWEST_PERIODS = 4
_LEAST_SCALE_IN_PRECISIONS = 1.5
# Turbidimeters report to 0.001 NTU, but film and bubbles move them by more than this.
_LEAST_TURBIDITY_SCALE = 0.02
# Before the first calibration: what a restless site needs for one false alarm a week.
_PROVISIONAL_THRESHOLD = 5.0
# As shares of the threshold: where an alarm in several signals is of the top severity, and a signal can be named.
_GRAVE, _LEAST_NAMED = 3.0, 0.6
# A signal is named if it has moved this share as far as the leading one.
_CONTRIBUTES = 0.35
# A change that came from upstream counts this much. It isn't nothing, so a grave one is followed through a network.
_FROM_UPSTREAM = 0.6
# Contamination uses chlorine up, so a rise counts this much.
_CHLORINE_RISE = 0.6
_OPENINGS = {
    "sudden": "A sudden change",
    "step": "A sudden change",
    "unfamiliar": "Unlike anything in the last two days",
    "slow": "A departure from the daily pattern",
    "between": "A departure from the daily pattern",
}
# The first release's models have three views. These stand for today's five.
_FIRST_VIEWS = [0, 0, 1, 2, 2]


class EventsSettings(DetectorSettings):
    false_alarms_per_week: float = Field(1.0, ge=0.01, le=20, description="The budget, for each site.")


class _Measured(NamedTuple):
    """All that is worked out from a block before a model is applied."""

    station: Station
    signals: list[Signal]
    deviations: Deviations
    # [signal, step], as in `_inputs`. None where nothing is known of the water upstream.
    beyond: Floats | None
    carried: State


class Events(Detector[EventsSettings]):
    """Finds contamination as a departure from the site's own past, within a false-alarm budget."""

    name = "events"
    Settings = EventsSettings
    trains = True
    needs_history = True
    consults_upstream = True
    excuses = True
    guards_slow_changes = True
    unfolds_for = 2 * HOUR
    constants = Constants()

    def watches(self, signal: Signal) -> bool:
        return signal.watched

    def channels(self, signals: Sequence[Signal]) -> dict[str, tuple[Signal, ...]]:
        return with_their_gates([signal for signal in signals if signal.watched], signals)

    def interval(self, reported: int) -> int:
        return max(reported, MINUTE)

    def fit(self, training: Training) -> Model:
        history, timescale = training.history, Timescale(training.history.interval)
        station, _ = _station(history, {})
        left_out = training.confirmed() | (station.gate == CALIBRATING)
        if np.isnan(station.values[~left_out]).all():
            raise NotEnoughData("there are no readings to calibrate on")
        lead, signals = _lead(history, timescale), [history.signals[column] for column in station.columns]
        values, floor, beyond = (
            _in_periods(one, lead, timescale) for one in _inputs(history, station, left_out)
        )
        deviations = Deviations(values, floor, beyond, timescale, self.constants, slice(None))
        evidence = _evidence(signals, deviations, learnt := deviations.ordinary_days())
        score = np.fmax.reduce(raising.combined(evidence.sizes))
        peaks = np.fmax.reduce(score.reshape(-1, timescale.steps_per_period), axis=1)
        peaks = peaks[~np.isnan(peaks)]
        if len(peaks) < _FEWEST_PERIODS:
            raise NotEnoughData("calibration needs a day of readings")

        weeks = len(peaks) * timescale.steps_per_period * timescale.interval / WEEK
        allowed = self.settings.false_alarms_per_week * weeks
        threshold = calibration.threshold_for(peaks, allowed / len(peaks), self.constants)
        over = peaks >= threshold
        validation = {
            "days": round(7 * weeks, 1),
            "threshold": round(threshold, 3),
            "episodes_per_week_in_history": round(
                float((over & ~np.append(False, over[:-1])).sum() / weeks), 2
            ),
        }
        facts: dict[str, Any] = {"signals": [signal.name for signal in signals], "threshold": threshold}
        if episodes := lift.false_episodes(training.labels):
            moves = _moves(signals, _part(evidence, slice(lead, lead + len(history))))
            if lifted := lift.fit_lift(episodes, history.times, moves, threshold, allowed):
                facts["lift"], validation["lifted_threshold"] = lifted, round(lifted["threshold"], 3)
        return Model({"scales": learnt}, facts, validation)

    def trial(self, training: Training, since: int) -> Trial | None:
        gate = _station(training.history, {})[0].gate
        unjudged = training.confirmed() | np.isin(gate, (CALIBRATING, OPERATIONAL))
        return probe_trial(self.alarmed_by, self.warm_up, training, since, unjudged)

    def alarmed_by(self, block: Block) -> Callable[[Model], Bools]:
        """Which steps each model has under an alarm, from a fresh state. The models share most of the work."""
        measured = self._measured(block, {})
        return lambda model: _judged(block, measured, model, {})[2].active

    def _measured(self, block: Block, state: State) -> _Measured:
        timescale, (station, carried) = Timescale(block.interval), _station(block, state)
        signals = [block.signals[column] for column in station.columns]
        unknown = np.full((len(state.get("recent", ())), len(signals)), np.nan)
        own = _inputs(block, station, station.gate == CALIBRATING)
        inputs = [
            np.concatenate([state.get(name, unknown), new]) for name, new in zip(_CARRIED, own, strict=True)
        ]
        lead = (_lead(block, timescale) - len(unknown)) % timescale.steps_per_period
        values, floor, beyond = (_in_periods(one, lead, timescale) for one in inputs)
        steps = slice(lead + len(unknown), lead + len(inputs[0]))
        deviations = Deviations(values, floor, beyond, timescale, self.constants, steps)
        kept = slice(-timescale.slots(_MEMORY, _FEWEST_SLOTS) * timescale.steps_per_slot, None)
        carried |= {name: one[kept].copy() for name, one in zip(_CARRIED, inputs, strict=True)}
        return _Measured(station, signals, deviations, None if block.upstream is None else own[2].T, carried)

    def score(self, block: Block, model: Model | None, state: State | None) -> tuple[Scores, State]:
        state, threshold = state or {}, _threshold(model)
        if not len(block):
            return Scores(np.empty(0), np.empty(0, np.int8), threshold), state
        measured = self._measured(block, state)
        evidence, limit, (score, span, sizes, active, fresh), moments = _judged(block, measured, model, state)

        level, contributing = np.zeros(len(block), np.int8), np.zeros(sizes.shape, np.bool_)
        sizes = sizes[active]
        grave = (score[active] >= _GRAVE * threshold) & ((sizes >= threshold).sum(axis=1) > 1)
        level[active] = np.where(grave, ALARM, ALERT)
        largest = sizes.max(axis=1, keepdims=True)
        least = np.clip(_CONTRIBUTES * largest, _LEAST_NAMED * threshold, threshold)
        contributing[active] = sizes >= np.minimum(least, largest)
        scores = Scores(
            score,
            level,
            limit,
            in_columns(block, measured.station.columns, _shown(evidence, span, active), np.nan),
            in_columns(block, measured.station.columns, contributing, False),
            fresh=fresh,
            excusable=active,
            details={"span": span},
        )
        return scores, measured.carried | moments

    def explain(self, block: Block, scores: Scores, step: int) -> str:
        seen = against_expected(block, scores, step)
        opening = _OPENINGS[SPANS[scores.details["span"][step]]]
        return (
            f"{opening}{f': {seen}' if seen else ''} (score {scores.score[step]:.1f}, "
            f"threshold {np.broadcast_to(scores.threshold, len(block))[step]:.1f})."
        )

    def note(self, model: Model | None) -> str:
        if not model:
            return "Until it is calibrated, only large changes raise an alarm."
        return lift.describe(model.facts["lift"], model.facts["threshold"]) if "lift" in model.facts else ""

    def magnitude(self, readings: Floats, score: Floats) -> Floats:
        # The score of any event climbs well past the threshold, so much worse is four times as high.
        return np.sqrt(score)

    @property
    def warm_up(self) -> int:
        return _MEMORY

    @property
    def rejoin(self) -> int:
        return raising.REJOIN


def _inputs(block: Block, station: Station, left_out: Bools) -> tuple[Floats, Floats, Floats]:
    """As [step, signal]: the readings, their least scales, and how far they lie beyond what came from upstream."""
    values = np.where(left_out[:, None], np.nan, station.values)
    if block.upstream is None:
        return values, _floor(block, station), np.full(values.shape, np.nan)
    low, high = block.upstream[:, station.columns].transpose(2, 0, 1)
    return values, _floor(block, station), np.abs(values - np.clip(values, low, high))


def _threshold(model: Model | None) -> float:
    return model.facts["threshold"] if model else _PROVISIONAL_THRESHOLD


def _evidence(signals: list[Signal], deviations: Deviations, learnt: Floats) -> Evidence:
    """The deviations against the scales of ordinary days."""
    scales, expected, values = deviations.scales(learnt), deviations.expected, deviations.values
    sizes = deviations.deviation / scales
    for row in (row for row, signal in enumerate(signals) if signal.parameter in RESIDUALS):
        sizes[:, row] *= np.where(values[row] > expected[:, row], _CHLORINE_RISE, 1)
    return Evidence(sizes, scales, expected, values, deviations.smooth)


def _judged(
    block: Block, measured: _Measured, model: Model | None, state: State
) -> tuple[Evidence, Floats, raising.Followed, State]:
    """What a model makes of a block: the evidence, each step's threshold, the alarms, and their state."""
    evidence = _evidence(measured.signals, measured.deviations, _learnt(measured.signals, model))
    if measured.beyond is not None:
        _discount_what_arrived(evidence, measured.beyond)
    limit = np.full(len(block), _threshold(model))
    if model and (lifted := model.facts.get("lift")):
        limit[lift.resembles(lifted["patterns"], _moves(measured.signals, evidence))] = lifted["threshold"]
    limits = np.where(measured.station.gate == OPERATIONAL, np.inf, limit)
    followed, moments = raising.follow(
        evidence, block.times, block.interval, limits, _threshold(model), state
    )
    return evidence, limit, followed, moments


def _part(evidence: Evidence, steps: slice) -> Evidence:
    return Evidence(*(array[..., steps] for array in evidence))


def _discount_what_arrived(evidence: Evidence, beyond: Floats) -> None:
    """Shrinks the sizes of the changes that the water upstream explains. Where that is unknown, none shrinks."""
    own = evidence.sizes[:BETWEEN]
    np.maximum(np.fmin(own, beyond / evidence.scales[:BETWEEN]), _FROM_UPSTREAM * own, out=own)


def _moves(signals: list[Signal], evidence: Evidence) -> lift.Moves:
    """How far each signal moved in the view that leads the score, and which way."""
    combined = raising.combined(evidence.sizes)
    sizes = np.choose(np.nan_to_num(combined).argmax(axis=0), evidence.sizes).T
    departures = (evidence.values - evidence.expected[-1]).T
    return lift.Moves([signal.name for signal in signals], np.fmax.reduce(combined), sizes, departures)


def _shown(evidence: Evidence, span: Codes, active: Bools) -> Floats:
    """The expected values to show, as [step, signal].

    They are the daily pattern; but in an alarm what the leading view expected, until that follows the event.
    """
    shown = evidence.expected[-1].T.copy()
    steps = np.flatnonzero(active | np.isnan(evidence.expected[-1]).any(axis=0))
    leading, pattern, values = (
        evidence.expected[span[steps], :, steps],
        shown[steps],
        evidence.values.T[steps],
    )
    telling = active[steps, None] & (2 * np.abs(values - leading) >= np.abs(values - pattern))
    shown[steps] = np.where(telling | np.isnan(pattern), leading, pattern)
    return shown


def _station(block: Block, state: State) -> tuple[Station, State]:
    return station_of(block, [column for column, signal in enumerate(block.signals) if signal.watched], state)


def _lead(block: Block, timescale: Timescale) -> int:
    """The steps from the start of a period to the block. Periods are fixed in time, however data is split."""
    return int(block.times[0] // block.interval % timescale.steps_per_period)


def _in_periods(values: Floats, lead: int, timescale: Timescale) -> Floats:
    """[step, signal] as [signal, step], with `lead` gaps before it, and after it enough to end a period."""
    periods = -(-(lead + len(values)) // timescale.steps_per_period)
    padded = np.full((values.shape[1], periods * timescale.steps_per_period), np.nan)
    padded[:, lead : lead + len(values)] = values.T
    return padded


def _floor(block: Block, station: Station) -> Floats:
    least = [
        _LEAST_TURBIDITY_SCALE * (block.signals[column].parameter == "turbidity")
        for column in station.columns
    ]
    return np.maximum(_LEAST_SCALE_IN_PRECISIONS * station.precision, least)


def _learnt(signals: list[Signal], model: Model | None) -> Floats:
    """The model's scales for these signals, as [view, signal], with NaN for one that it doesn't know.

    They are matched by name, since a site can gain a signal after its calibration.
    """
    known = {}
    if model:
        scales = model.arrays["scales"]
        scales = scales if len(scales) == len(SPANS) else scales[_FIRST_VIEWS]
        known = dict(zip(model.facts["signals"], scales.T, strict=True))
    return np.column_stack([known.get(signal.name, np.full(len(SPANS), np.nan)) for signal in signals])
