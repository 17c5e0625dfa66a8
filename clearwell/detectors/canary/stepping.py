"""CANARY's step, for the algorithms that keep a history: LPCF, MVNN and INC.

Arrays are copied in loops, since Numba takes seconds to compile each kind of assignment to a slice.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from clearwell.detectors.canary import events, window
from clearwell.detectors.canary.prediction import prediction_error
from clearwell.detectors.canary.window import KNOWN, OFFSET, READING
from clearwell.water.series import Bools, Codes, Floats, Times

LPCF, MVNN, INC = range(3)
# The counters: where the window starts in its buffer, whether it must be taken from raw readings,
# the event's count, and the next place in the discriminator's ring.
START, STALE, COUNT, RING = range(4)


class Rules(NamedTuple):
    """An algorithm's settings, in the form that the compiled step takes."""

    method: int
    outlier_threshold: float
    event_threshold: float
    timeout: int
    # The least deviation, in precisions.
    floor: float
    # A signal with fewer values than this in the history isn't scored.
    fewest_known: int
    parity: bool


@njit(cache=True, nogil=True, error_model="numpy")
def step_through(
    rules: Rules,
    raw: Floats,
    precision: Floats,
    beyond: Bools,
    gate: Codes,
    probabilities: Floats,
    rows: Floats,
    sums: Floats,
    anchors: Floats,
    ring: Bools,
    contributed: Bools,
    counters: Times,
) -> tuple[Floats, Codes, Bools, Floats, Floats, Bools]:
    """Scores each step of `gate`. `raw` has a window's length of earlier steps first.

    The arguments from `rows` on are the state, and are changed. Returns probabilities, statuses, the steps
    within an event, and for each signal its residuals, its expected values and whether it contributed.
    """
    steps, signals, length, order = len(gate), len(rows), rows.shape[2] // 2, sums.shape[2] - 1
    probability, status, in_event = np.zeros(steps), gate.copy(), np.zeros(steps, np.bool_)
    residual, expected = np.full((steps, signals), np.nan), np.full((steps, signals), np.nan)
    contributing = np.zeros((steps, signals), np.bool_)
    scratch, distances = np.zeros((5, order + 2)), np.zeros(length)
    means, deviations, floors = np.zeros(signals), np.zeros(signals), np.zeros(signals)
    start, stale, count, place = counters
    outliers = ring.sum()

    for step in range(steps):
        now = length + step
        if stale and gate[step] in (events.NORMAL, events.OPERATIONAL):
            start = stale = 0
            for signal in range(signals):
                for index in range(length):
                    rows[signal, READING, index] = raw[now - length + index, signal]
                window.sum_afresh(rows, sums, anchors, signal, 0, length)

        outlier = False
        if gate[step] == events.NORMAL:
            scored = 0
            if rules.method == MVNN:
                distances[:] = 0.0
            for signal in range(signals):
                reading = raw[now, signal]
                known, mean, deviation, current = window.describe(sums, anchors, signal, reading)
                deviation = max(deviation, rules.floor * precision[step, signal])
                deviations[signal] = np.nan
                if np.isnan(reading) or known < rules.fewest_known or not deviation > 0:
                    continue
                scored += 1
                means[signal], deviations[signal] = reading - current, deviation
                if rules.method == LPCF:
                    window.autocorrelate(rows, sums, signal, start + length, mean, current, scratch)
                    expected[step, signal] = reading - prediction_error(scratch, order)
                elif rules.method == INC:
                    last = start + length - 1
                    expected[step, signal] = (
                        means[signal] + rows[signal, OFFSET, last] - mean * rows[signal, KNOWN, last]
                    )
                else:
                    window.add_distances(rows, signal, start, means[signal], reading, deviation, distances)

            nearest = window.first_smallest(distances) if rules.method == MVNN else 0
            if rules.method == MVNN and rules.parity:
                for signal in range(signals):
                    floors[signal] = rules.floor * precision[step, signal] + 0 * deviations[signal]
                history = rows[:, READING, start : start + length]
                nearest = window.nearest_as_rounded(history, raw[now], floors, distances)
            far = np.sqrt(distances[nearest]) >= rules.outlier_threshold
            for signal in range(signals):
                reading = raw[now, signal]
                if rules.method == MVNN and not np.isnan(deviations[signal]):
                    neighbour = rows[signal, READING, start + nearest]
                    expected[step, signal] = means[signal] if np.isnan(neighbour) else neighbour
                residual[step, signal] = (reading - expected[step, signal]) / deviations[signal]
                size = abs(residual[step, signal])
                if rules.method == MVNN:  # Those that make up their share of the distance, or nearly.
                    contributes = far and size * size * scored >= 0.99 * rules.outlier_threshold**2
                else:
                    moved = abs(reading - raw[now - 1, signal]) >= precision[step, signal]
                    contributes = size >= rules.outlier_threshold and (moved or contributed[signal])
                contributed[signal] = contributing[step, signal] = contributes or beyond[step, signal]
                outlier |= contributed[signal]

            outliers += np.int64(outlier) - np.int64(ring[place])
            ring[place] = outlier
            place = (place + 1) % len(ring)
            probability[step] = probabilities[outliers]
            status[step], count = events.advance(
                probability[step], rules.event_threshold, rules.timeout, count
            )

        if status[step] not in (events.NORMAL, events.EVENT):
            contributed[:] = False
        if status[step] in (events.TIMEOUT, events.CALIBRATING):
            ring[:] = False
            outliers, count, stale = 0, 0, 1
        elif not outlier and gate[step] in (events.NORMAL, events.OPERATIONAL):
            for signal in range(signals):
                trusted = window.slide(rows, sums, anchors, signal, start, raw[now, signal])
                for index in range(length if start + 1 == length else 0):
                    rows[signal, READING, index] = rows[signal, READING, length + index]
                if start + 1 == length or not trusted:
                    window.sum_afresh(rows, sums, anchors, signal, (start + 1) % length, length)
            start = (start + 1) % length
        in_event[step] = gate[step] != events.NO_DATA and (count > 0 or status[step] == events.TIMEOUT)

    counters[START], counters[STALE], counters[COUNT], counters[RING] = start, stale, count, place
    return probability, status, in_event, residual, expected, contributing
