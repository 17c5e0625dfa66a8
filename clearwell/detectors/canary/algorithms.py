"""Runs any of CANARY's algorithms over a station's steps, from a carried state."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from clearwell.detectors.canary import events, stepping, window
from clearwell.detectors.canary.station import Station
from clearwell.detectors.protocol import State
from clearwell.water.series import Bools, Codes, Floats

Method = Literal["LPCF", "MVNN", "INC", "SPPB", "SPPE", "CAVE", "CMAX"]
BOUNDED_ORDER = 16
WITH_HISTORY = {"LPCF": stepping.LPCF, "MVNN": stepping.MVNN, "INC": stepping.INC}


@dataclass(frozen=True)
class Algorithm:
    """CANARY's settings. Lengths are in steps."""

    method: Method
    history: int
    outlier_threshold: float
    event_threshold: float
    timeout: int
    bed_window: int = 1
    outlier_probability: float = 0.5
    order: int = BOUNDED_ORDER
    inputs: tuple["Algorithm", ...] = ()
    # Keeps CANARY's quirks: a signal is scored against as little as one value of history, rounding breaks
    # MVNN's ties, and with a threshold of 1.0 one precision step on a flat signal is an outlier.
    parity: bool = False


@dataclass(frozen=True)
class Outcome:
    """What an algorithm found at each step."""

    probability: Floats
    status: Codes
    in_event: Bools
    # These three are [step, watched signal].
    residual: Floats
    expected: Floats
    contributing: Bools


def run(algorithm: Algorithm, station: Station, state: State) -> tuple[Outcome, State]:
    """Runs an algorithm over the steps that follow `state`, and returns the state to carry on from."""
    seen = int(state.get("seen", 0))
    gate = station.gate.copy()
    gate[: max(algorithm.history - seen, 0)] = events.FILLING
    if algorithm.method in WITH_HISTORY:
        outcome, carried = _with_history(algorithm, replace(station, gate=gate), state)
    else:
        weigh = _consensus if algorithm.inputs else _near_set_points
        outcome, carried = weigh(algorithm, station, state)
        probability = np.where(gate == events.NORMAL, outcome.probability, 0.0)
        status, in_event, count = events.follow(
            probability, gate, algorithm.event_threshold, algorithm.timeout, int(state.get("count", 0))
        )
        outcome = replace(outcome, probability=probability, status=status, in_event=in_event)
        carried["count"] = np.array(count)
    return outcome, carried | {"seen": np.array(min(seen + len(gate), algorithm.history))}


def _with_history(algorithm: Algorithm, station: Station, state: State) -> tuple[Outcome, State]:
    length, signals, threshold = algorithm.history, len(station.columns), algorithm.outlier_threshold
    order = min(algorithm.order, length) if algorithm.method == "LPCF" else 0
    fresh = {
        "sums": np.zeros((signals, 3, order + 1)),
        "anchors": np.zeros((signals, 2)),
        "ring": np.zeros(algorithm.bed_window, dtype=np.bool_),
        "contributed": np.zeros(signals, dtype=np.bool_),
        "counters": np.array([0, 1, 0, 0]),
    }
    carried = {name: state.get(name, empty).copy() for name, empty in fresh.items()}
    raw = np.concatenate([state.get("raw", np.full((length, signals), np.nan)), station.values])
    rows = np.zeros((signals, 3, 2 * length))
    if "window" in state:
        window.restore(rows, carried["anchors"], int(carried["counters"][stepping.START]), state["window"])
    rules = stepping.Rules(
        WITH_HISTORY[algorithm.method],
        float(threshold),
        float(algorithm.event_threshold),
        algorithm.timeout,
        1.05 / threshold if threshold < (1 if algorithm.parity else 1.05) else 1.0,
        1 if algorithm.parity else max(length // 4, 2),
        algorithm.parity,
    )
    probabilities = events.event_probabilities(algorithm.bed_window, algorithm.outlier_probability)
    columns = stepping.step_through(
        rules,
        raw,
        station.precision,
        station.beyond_set_points,
        station.gate,
        probabilities,
        rows,
        *carried.values(),
    )
    start = carried["counters"][stepping.START]
    kept = {"raw": raw[-length:].copy(), "window": rows[:, window.READING, start : start + length].copy()}
    return Outcome(*columns), carried | kept


def _near_set_points(algorithm: Algorithm, station: Station, state: State) -> tuple[Outcome, State]:
    low, high = station.set_points.T
    span = np.where(np.isinf(high - low), 2 * np.minimum(np.abs(low), np.abs(high)), high - low)
    inside = np.maximum(np.minimum(station.values - low, high - station.values), 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = inside / np.minimum(algorithm.outlier_threshold * station.precision, span / 3)
    distance[inside == 0] = 0.0
    nearness = np.exp(-distance / 0.3) if algorithm.method == "SPPE" else 1 - np.minimum(distance, 1) ** 2
    nearness = np.nan_to_num(nearness)
    nearer = np.where(station.values - low < high - station.values, low, high)
    contributing = nearness >= algorithm.event_threshold
    nothing = np.full_like(nearness, np.nan)
    return Outcome(
        nearness.max(axis=1), station.gate, contributing.any(axis=1), nothing, nearer, contributing
    ), {}


def _consensus(algorithm: Algorithm, station: Station, state: State) -> tuple[Outcome, State]:
    outcomes, carried = [], State()
    for index, member in enumerate(algorithm.inputs):
        prefix = f"{index}."
        own = {name.removeprefix(prefix): value for name, value in state.items() if name.startswith(prefix)}
        outcome, own = run(member, station, own)
        outcomes.append(outcome)
        carried |= {prefix + name: value for name, value in own.items()}
    combine = np.mean if algorithm.method == "CAVE" else np.max
    return replace(
        outcomes[0],
        probability=combine([outcome.probability for outcome in outcomes], axis=0),
        contributing=np.logical_or.reduce([outcome.contributing for outcome in outcomes]),
    ), carried
