"""CANARY's LPCF and MVNN as plain per-step loops: the tests' reference, and the benchmark's baseline."""

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.signal import fftconvolve
from scipy.stats import binom

from clearwell.detectors.canary.events import event_probabilities


def outliers_needed(window, event_threshold):
    """The fewest outliers in a BED window at which Clearwell's discriminator reaches the threshold."""
    return int(np.searchsorted(event_probabilities(window), event_threshold))


def lpcf_residual(standardised, order):
    if not standardised.any():
        return 0.0
    lags = fftconvolve(standardised, standardised[::-1])[len(standardised) - 1 :]
    coefficients = solve_toeplitz(lags[:order], lags[1 : order + 1])
    return standardised[-1] - coefficients @ standardised[-2 : -order - 2 : -1]


def plain_canary(values, precision, method, length, order=16, tau=1.15, bed=15, threshold=0.9, timeout=30):
    """Probabilities, statuses and residuals."""
    probability, status, residuals = np.zeros(len(values)), np.full(len(values), -2), np.zeros(values.shape)
    history, recent, count, contributed = values[:length], [], 0, False
    floor = np.asarray(precision) * (1.05 / tau if tau < 1 else 1)
    cdf = binom.cdf(np.arange(bed + 1), bed, 0.5)
    for step in range(length, len(values)):
        current = values[step]
        known = ~np.isnan(current)
        if not np.nan_to_num(current).any():
            status[step], contributed = 3, False
            continue
        deviation = np.maximum(np.nanstd(history, axis=0, ddof=1), floor)
        window = np.nan_to_num((np.vstack([history, current]) - np.nanmean(history, axis=0)) / deviation)
        if method == "MVNN":
            differences = (window[-1] - window[:-1]) * known
            distances = np.sqrt((differences**2).sum(axis=1))
            residuals[step], outlier = differences[distances.argmin()], distances.min() >= tau
        else:
            for signal in np.flatnonzero(known):
                own = window[:, signal]
                residuals[step, signal] = lpcf_residual(own, order) if method == "LPCF" else own[-1] - own[-2]
            counts = (np.abs(current - values[step - 1]) >= precision) | contributed
            contributed = counts & (np.abs(residuals[step]) >= tau)
            outlier = contributed.any()
        if not outlier:
            history = np.vstack([history[1:], current])
        recent = [*recent, outlier][-bed:]
        probability[step] = cdf[sum(recent)]
        status[step] = probability[step] >= threshold
        count = count + 1 if status[step] else count if probability[step] > 0.5 else 0
        if count == timeout:
            status[step], count, recent, contributed = -1, 0, [], False
            history = values[step + 1 - length : step + 1]
    return probability, status, residuals
