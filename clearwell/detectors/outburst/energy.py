"""Objects when the energy of the counts has grown by more than a threshold within a window."""

import numpy as np
from numba import njit

from clearwell.detectors.outburst.labels import History
from clearwell.detectors.outburst.record import Record
from clearwell.detectors.outburst.settings import WellSettings
from clearwell.detectors.protocol import Arrays
from clearwell.water.series import Bools, Floats, Times

TITLE = "the energy"
# The energy's own window is one of these multiples of the `window` setting. The paper's were 3.3 to 4.7.
LONGEST = 5
_MULTIPLES = np.array([1 / 6, 1 / 3, 2 / 3, 1, 2, 3, 4, LONGEST])
_THRESHOLDS = 16
_STRAY_ENERGIES = np.geomspace(1, 200, _THRESHOLDS)


def energy(record: Record, lengths: Times) -> Floats:
    """The paper's equation 2 over each length of window, as [length, row].

    It starts again after an exceedance, which would otherwise drown all else for a year.
    """
    return _energy(record.days, record.highest_today() ** 2, record.age_of(record.exceeded), lengths)


@njit(cache=True, nogil=True)
def _energy(days: Times, squares: Floats, since_exceedance: Times, lengths: Times) -> Floats:
    total, energies = np.zeros(len(days) + 1), np.empty((len(lengths), len(days)))
    for row in range(len(days)):
        # A day counts once, by its highest result.
        counted = squares[row - 1] if row and days[row] == days[row - 1] else 0.0
        total[row + 1] = total[row] + (squares[row] - counted)
    for index, length in enumerate(lengths):
        first = 0
        for row in range(len(days)):
            while first <= row and days[first] <= days[row] - min(length, since_exceedance[row]):
                first += 1
            # Rounded so that a tie with the threshold doesn't depend on where the sum began.
            energies[index, row] = np.rint((total[row + 1] - total[first]) * 1e4) / 1e4
    return energies


def pareto_front(saved: Floats, false: Floats) -> Bools:
    """Marks the choices that no other beats on days saved or on false alarms without losing on the other."""
    no_worse = (saved >= saved[:, None]) & (false <= false[:, None])
    return np.logical_not((no_worse & ~no_worse.T).any(axis=1))


def _trade_offs(histories: list[History], lengths: Times, thresholds: Floats) -> tuple[Floats, Floats]:
    """Mean days saved (none for a miss) and the share of clean windows warned of, for every choice."""
    saved, false = [], []
    for history in histories:
        warned = (energy(history.record, lengths)[:, None] > thresholds[:, None]) & history.active
        warned = warned.reshape(-1, len(history.record))
        false.append(warned[:, history.clean])
        lead = history.lead[history.contaminated]
        if len(lead):
            _, starts = np.unique(history.record.days[history.contaminated] + lead, return_index=True)
            saved.append(np.maximum.reduceat(warned[:, history.contaminated] * lead, starts, axis=1))
    return np.hstack(saved).mean(axis=1), np.hstack(false).mean(axis=1)


def fit(histories: list[History], settings: WellSettings) -> Arrays:
    """Chooses the energy's window and threshold, trading days saved against false alarms."""
    lengths = np.ceil(_MULTIPLES * settings.days).astype(np.int64)
    thresholds = _STRAY_ENERGIES * settings.stray_count**2
    saved, false = _trade_offs(histories, lengths, thresholds)
    front = np.flatnonzero(pareto_front(saved, false))
    # The knee of the front: a whole window saved is worth a warning on every clean window.
    best = front[np.argmax(saved[front] / settings.days - false[front])]
    return {
        "days": np.array(lengths[best // _THRESHOLDS]),
        "threshold": np.array(thresholds[best % _THRESHOLDS]),
        "front": np.array(sorted({*zip(false[front].tolist(), saved[front].tolist(), strict=True)})),
    }


def score(arrays: Arrays, record: Record, rows: Times) -> Floats:
    """The energy at these rows."""
    return energy(record, arrays["days"].reshape(1))[0, rows]
