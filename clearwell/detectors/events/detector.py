"""`events`: the contamination detector that needs no labels or tuning, only a false-alarm budget."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from clearwell.detectors.canary.events import CALIBRATING, OPERATIONAL
from clearwell.detectors.canary.station import Station, station_of, with_their_gates
from clearwell.detectors.events import calibration, lift, scaling
from clearwell.detectors.events.views import SPANS, Timescale, View, views_of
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
)
from clearwell.detectors.univariate import NEVER, last_time
from clearwell.detectors.wording import against_expected, in_columns
from clearwell.errors import NotEnoughData
from clearwell.support.durations import DAY, HOUR, MINUTE, WEEK
from clearwell.water.series import Block, Bools, Floats, Signal, Times

# A week of daily cycles, a day for their baseline, and the periods that a scale looks back over.
_MEMORY, _FEWEST_SLOTS = 11 * DAY, 120
_FEWEST_PERIODS = 4
_LEAST_SCALE_IN_PRECISIONS = 1.5
# Turbidimeters report to 0.001 NTU, but film and bubbles move them by more than this.
_LEAST_TURBIDITY_SCALE = 0.02
# Before the first calibration: what a restless site needs for one false alarm a week.
_PROVISIONAL_THRESHOLD = 5.0
# As shares of the threshold: where an alarm ends, and where one in several signals is of the top severity.
_RELEASE, _GRAVE = 0.7, 3.0
_CONTRIBUTES = 0.35
_OPENINGS = {
    "sudden": "A sudden change",
    "unfamiliar": "Unlike anything in the last two days",
    "slow": "A departure from the daily pattern",
}


class EventsSettings(DetectorSettings):
    false_alarms_per_week: float = Field(1.0, ge=0.01, le=20, description="The budget, for each site.")


class Events(Detector[EventsSettings]):
    """Finds contamination as a departure from the site's own past, within a false-alarm budget."""

    name = "events"
    Settings = EventsSettings
    trains = True
    needs_history = True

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
        lead = _lead(history, timescale)
        floor = _in_periods(_floor(history, station), lead, timescale)
        views = views_of(
            _in_periods(np.where(left_out[:, None], np.nan, station.values), lead, timescale),
            floor,
            timescale,
        )
        learnt = scaling.ordinary_days(views, timescale.steps_per_period)
        scaled = scaling.scaled(views, learnt, floor, timescale.steps_per_period)
        score = scaled.score
        peaks = np.fmax.reduce(score.reshape(-1, timescale.steps_per_period), axis=1)
        peaks = peaks[~np.isnan(peaks)]
        if len(peaks) < _FEWEST_PERIODS:
            raise NotEnoughData("calibration needs a day of readings")

        weeks = len(peaks) * timescale.steps_per_period * timescale.interval / WEEK
        allowed = self.settings.false_alarms_per_week * weeks
        threshold = calibration.threshold_for(peaks, allowed / len(peaks))
        over = peaks >= threshold
        validation = {
            "days": round(7 * weeks, 1),
            "threshold": round(threshold, 3),
            "episodes_per_week_in_history": round(
                float((over & ~np.append(False, over[:-1])).sum() / weeks), 2
            ),
        }
        names = [history.signals[column].name for column in station.columns]
        facts: dict[str, Any] = {"signals": names, "threshold": threshold}
        if episodes := lift.harmless_episodes(training.labels):
            moves = _moves(names, views, scaled, slice(lead, lead + len(history)), station.values)
            if lifted := lift.fit_lift(episodes, history.times, moves, threshold, allowed):
                facts["lift"], validation["lifted_threshold"] = lifted, round(lifted["threshold"], 3)
        return Model({"scales": learnt}, facts, validation)

    def score(self, block: Block, model: Model | None, state: State | None) -> tuple[Scores, State]:
        state, timescale = state or {}, Timescale(block.interval)
        threshold = model.facts["threshold"] if model else _PROVISIONAL_THRESHOLD
        if not len(block):
            return Scores(np.empty(0), np.empty(0, np.int8), threshold), state
        station, carried = _station(block, state)
        values = np.where((station.gate == CALIBRATING)[:, None], np.nan, station.values)
        values = np.concatenate([state.get("recent", values[:0]), values])
        floors = np.concatenate([state.get("floors", values[:0]), _floor(block, station)])
        earlier = len(values) - len(block)
        lead = (_lead(block, timescale) - earlier) % timescale.steps_per_period
        rows = slice(lead + earlier, lead + len(values))

        floor = _in_periods(floors, lead, timescale)
        views = views_of(_in_periods(values, lead, timescale), floor, timescale)
        scaled = scaling.scaled(views, _learnt(block, station, model), floor, timescale.steps_per_period)
        score = np.where(np.isnan(values[earlier:]).all(axis=1), np.nan, scaled.score[rows])
        span = np.nan_to_num(scaled.combined[:, rows]).argmax(axis=0)
        sizes = np.choose(span, scaled.sizes[:, :, rows]).T
        limit = np.full(len(block), threshold)
        if model and (lifted := model.facts.get("lift")):
            names = [block.signals[column].name for column in station.columns]
            moves = _moves(names, views, scaled, rows, values[earlier:])
            limit[lift.resembles(lifted["patterns"], moves)] = lifted["threshold"]

        raising = (score >= limit) & (station.gate != OPERATIONAL)
        raised = last_time(raising, block.times, state.get("raised", NEVER))
        released = last_time(~(score >= _RELEASE * threshold), block.times, state.get("released", NEVER))
        active = raised[1:] > released[1:]
        grave = (score >= _GRAVE * threshold) & ((sizes >= threshold).sum(axis=1) > 1)
        contributing = active[:, None] & (sizes >= _CONTRIBUTES * np.minimum(score, 3 * threshold)[:, None])
        contributing |= active[:, None] & (sizes == np.fmax.reduce(sizes, axis=1, keepdims=True))
        expected = _expected(
            [view.at_steps(view.expected)[:, rows] for view in views], span, active, values[earlier:].T
        )
        scores = Scores(
            score,
            np.select([active & grave, active], [ALARM, ALERT], QUIET).astype(np.int8),
            limit,
            in_columns(block, station.columns, expected, np.nan),
            in_columns(block, station.columns, contributing, False),
            details={"span": span.astype(np.int8)},
        )
        kept = slice(-timescale.slots(_MEMORY, _FEWEST_SLOTS) * timescale.steps_per_slot, None)
        carried |= {"recent": values[kept].copy(), "floors": floors[kept].copy()}
        return scores, carried | {"raised": np.array(raised[-1]), "released": np.array(released[-1])}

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
        return HOUR


def _moves(
    names: list[str], views: list[View], scaled: scaling.Scaled, rows: slice, values: Floats
) -> lift.Moves:
    """How far each signal moved at these steps in the view that leads the score, and which way."""
    span = np.nan_to_num(scaled.combined[:, rows]).argmax(axis=0)
    pattern = views[-1].at_steps(views[-1].expected)[:, rows].T
    return lift.Moves(
        names, scaled.score[rows], np.choose(span, scaled.sizes[:, :, rows]).T, values - pattern
    )


def _expected(by_view: list[Floats], span: Times, active: Bools, values: Floats) -> Floats:
    """The expected values to show, as [step, signal].

    They are the daily pattern; but in an alarm what the leading view expected, until that follows the event.
    """
    leading, pattern = np.choose(span, by_view), by_view[-1]
    telling = active & (2 * np.abs(values - leading) >= np.abs(values - pattern))
    return np.where(telling | np.isnan(pattern), leading, pattern).T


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


def _learnt(block: Block, station: Station, model: Model | None) -> Floats:
    """The model's scales for the station's signals, as [view, signal], with NaN for one that it doesn't know.

    They are matched by name, since a site can gain a signal after its calibration.
    """
    known = dict(zip(model.facts["signals"], model.arrays["scales"].T, strict=True)) if model else {}
    unknown = np.full(len(SPANS), np.nan)
    return np.column_stack([known.get(block.signals[column].name, unknown) for column in station.columns])
