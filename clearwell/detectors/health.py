"""`sensor_health`: signals that are stuck, zeroed, out of range or missing. Silent sites are in `scoring.silence`."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numba import njit
from pydantic import Field

from clearwell.detectors.protocol import ADVISORY, ALERT, Detector, DetectorSettings, Model, Scores, State
from clearwell.support.durations import DAY, HOUR, Duration, format_duration
from clearwell.water.parameters import PARAMETERS, RESIDUALS
from clearwell.water.series import Block, Bools, Codes, Floats, Signal

WELL, MISSING, ZEROED, OUT_OF_RANGE, STUCK = range(5)
# Zero is an ordinary reading for the others.
_NEVER_ZERO = ("chlorine", "total_chlorine", "ph", "conductivity", "toc", "orp")
_OFTEN_ZERO = (
    "ammonia",
    "nitrate",
    "dissolved_oxygen",
    "combined_chlorine",
    "monochloramine",
    "chlorine_dioxide",
)
_FEWEST_STEPS = 3
# A coarse sensor rests on one value for hours. It is stuck only after this many times its longest recent rest.
_RESTS = 2.0
_UNPROVEN_PATIENCE = 2 * DAY
_LONGEST_PATIENCE = 7 * DAY
_REST_MEMORY = 28 * DAY
_CHANGES_TO_PROVE = 200
# The rows of the state.
_LAST, _FLAT, _ZERO, _OUTSIDE, _ABSENT, _LONGEST_REST, _CHANGES = range(7)


class HealthSettings(DetectorSettings):
    silent_after: Annotated[Duration, Field(ge=HOUR)] = Field(3 * HOUR, description="Time with no readings.")
    stuck_after: Duration = Field(6 * HOUR, description="The least time on one value.")
    zeroed_after: Duration = Field(HOUR, description="Time at exactly zero, or outside `valid_range`.")
    overdue_after: Duration = Field(100 * DAY, description="Time since a well's last bacteria sample.")
    residual: bool = Field(True, description="Whether the water should have chlorine in it.")


class SensorHealth(Detector[HealthSettings]):
    """Finds signals that are stuck, zeroed, out of range or missing."""

    name = "sensor_health"
    is_traced = False
    Settings = HealthSettings
    sees_failed_readings = True

    def channels(self, signals: Sequence[Signal]) -> dict[str, tuple[Signal, ...]]:
        """One channel of the site's water-quality signals.

        Flows, valves and set points rest for days in normal use, so they are not watched.
        """
        chosen = tuple(
            signal
            for signal in signals
            if signal.role == "watched"
            or (signal.role == "auto" and signal.parameter and PARAMETERS[signal.parameter].jump)
        )
        return {"": chosen} if chosen else {}

    def watches(self, signal: Signal) -> bool:
        """It judges the sensors, and never the water."""
        return False

    @property
    def rejoin(self) -> int:
        return 6 * HOUR

    def score(self, block: Block, model: Model | None, state: State | None) -> tuple[Scores, State]:
        counters = state["counters"].copy() if state else np.zeros((7, len(block.signals)))
        if not state:
            counters[_LAST] = np.nan
        settings = self.settings
        limits = [
            float(max(seconds, _FEWEST_STEPS * block.interval))
            for seconds in (settings.silent_after, settings.zeroed_after, settings.stuck_after)
        ]
        reporting = np.asarray(~np.isnan(block.values).all(axis=1))
        trouble = np.zeros(block.values.shape, dtype=np.int8)
        lasted, urgency = np.zeros(block.values.shape), np.zeros(block.values.shape)
        begun: Bools = np.logical_or.accumulate(~np.isnan(block.values)) | ~np.isnan(counters[_LAST])
        due = np.logical_and(reporting[:, None], begun)
        if block.due is not None:
            due |= block.due
        for column, signal in enumerate(block.signals):
            own = counters[:, column].copy()
            often_zero = signal.parameter in _OFTEN_ZERO + RESIDUALS * (not settings.residual)
            zero_is = -1 if often_zero else int(signal.parameter in _NEVER_ZERO)
            values = np.ascontiguousarray(block.values[:, column])
            low, high = map(float, signal.valid_range)
            awaited = np.ascontiguousarray(due[:, column])
            found = _watch(values, awaited, own, float(block.interval), *limits, low, high, zero_is)
            trouble[:, column], lasted[:, column], urgency[:, column] = found
            counters[:, column] = own
        chlorine = np.array([settings.residual and signal.parameter in RESIDUALS for signal in block.signals])
        grave = chlorine & (trouble == ZEROED) | _last_disinfectant_lost(chlorine, begun, trouble, lasted)
        levels = np.where(grave, ALERT, ADVISORY * (trouble != WELL)).astype(np.int8)
        score = np.where(reporting, urgency.max(axis=1), np.nan)
        details: dict[str, np.ndarray] = {"trouble": trouble, "lasted": lasted}
        quiet = np.zeros(len(block), dtype=np.int8)
        return Scores(score, quiet, 1.0, signal_level=levels, details=details), {"counters": counters}

    def explain(self, block: Block, scores: Scores, step: int) -> str:
        troubled = np.flatnonzero(scores.details["trouble"][step])
        return " ".join(self.explain_signal(block, scores, step, int(column)) for column in troubled)

    def explain_signal(self, block: Block, scores: Scores, step: int, column: int) -> str:
        signal, value = block.signals[column], block.values[step, column]
        reading = f"{value:g} {signal.unit if signal.parameter != 'ph' else ''}".strip()
        lasted = format_duration(int(scores.details["lasted"][step, column]))
        trouble = scores.details["trouble"][step, column]
        grave = scores.signal_level is not None and scores.signal_level[step, column] == ALERT
        blind = " The site has no other disinfectant reading." * bool(grave)
        if trouble == MISSING:
            return (
                f"{signal.name} has sent nothing for {lasted}, while the site's other sensors report.{blind}"
            )
        if trouble == OUT_OF_RANGE:
            low, high = signal.valid_range
            outside = f"outside its range of {low:g} to {high:g} for {lasted}"
            return f"{signal.name} has been {outside}; it reads {reading}.{blind}"
        if trouble == STUCK:
            return f"{signal.name} has been stuck at {reading} for {lasted}; it usually moves sooner."
        doubt = (
            "the sensor is off or the residual is gone"
            if signal.parameter in RESIDUALS
            else "the sensor is probably off"
        )
        return f"{signal.name} has read exactly zero for {lasted}: {doubt}."


def _last_disinfectant_lost(chlorine: Bools, begun: Bools, trouble: Codes, lasted: Floats) -> Bools:
    """[step, signal]: marks the last chlorine sensor to fail, while the site has none that gives readings."""
    lost = chlorine & ((trouble == MISSING) | (trouble == OUT_OF_RANGE))
    none_left = ~(chlorine & begun & ~lost).any(axis=1, keepdims=True)
    return lost & none_left & (lasted == np.where(lost, lasted, np.inf).min(axis=1, keepdims=True))


@njit(cache=True, nogil=True)
def _watch(
    values: Floats,
    due: Bools,
    own: Floats,
    interval: float,
    silent_after: float,
    zeroed_after: float,
    stuck_after: float,
    low: float,
    high: float,
    zero_is: int,
) -> tuple[Codes, Floats, Floats]:
    """Each step's trouble, how long it has lasted, and how near the worst counter is to its limit.

    `zero_is` is 1 where zero is a fault, and -1 where a signal may rest there for ever.
    """
    trouble = np.zeros(len(values), np.int8)
    lasted, urgency = np.zeros(len(values)), np.zeros(len(values))
    fading = np.exp(-interval / _REST_MEMORY)
    for step, value in enumerate(values):
        if np.isnan(value):
            if due[step]:
                own[_ABSENT] += interval
        else:
            own[_ABSENT] = 0.0
            own[_ZERO] = own[_ZERO] + interval if value == 0 and zero_is == 1 else 0.0
            own[_OUTSIDE] = own[_OUTSIDE] + interval if value < low or value > high else 0.0
            if value == own[_LAST] and not (value == 0 and zero_is != 0):
                own[_FLAT] += interval
            else:
                # A rest that raised an alarm teaches patience too, but only up to a day at a time.
                own[_LONGEST_REST] = max(own[_LONGEST_REST], min(own[_FLAT], own[_LONGEST_REST] + DAY))
                own[_FLAT] = 0.0
                own[_CHANGES] += value != own[_LAST]
            own[_LONGEST_REST] *= fading if own[_FLAT] == 0 else 1.0
            own[_LAST] = value
        patience = max(stuck_after, min(_RESTS * own[_LONGEST_REST], _LONGEST_PATIENCE))
        if own[_CHANGES] < _CHANGES_TO_PROVE:
            patience = max(patience, _UNPROVEN_PATIENCE)
        for kind, seconds, limit in (
            (STUCK, own[_FLAT], patience),
            (OUT_OF_RANGE, own[_OUTSIDE], zeroed_after),
            (ZEROED, own[_ZERO], zeroed_after),
            (MISSING, own[_ABSENT], silent_after),
        ):
            urgency[step] = max(urgency[step], seconds / limit)
            if seconds >= limit:
                trouble[step], lasted[step] = kind, seconds
    return trouble, lasted, urgency
