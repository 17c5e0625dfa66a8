"""The paper's comparator: an autoregressive neural network, trained by Levenberg-Marquardt."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import least_squares

from clearwell.detectors.outburst.labels import History, history_of
from clearwell.detectors.outburst.methods import can_predict
from clearwell.water.series import Bools, Floats

NEURONS = (2, 6)
DELAYS = (2, 6, 13)
RETRAIN_DAYS = 365
_FEWEST_SAMPLES = 30
_WEIGHT_DECAY = 0.1
_EVALUATIONS = 20


@dataclass(frozen=True)
class Network:
    """The paper's equation 1, with one layer of tanh neurons."""

    # [neuron, delay], and a last column of biases.
    hidden: Floats
    # One for each neuron, and a bias.
    output: Floats

    @property
    def delay(self) -> int:
        return self.hidden.shape[1] - 1

    def activations(self, lags: Floats) -> Floats:
        return np.tanh(lags @ self.hidden[:, :-1].T + self.hidden[:, -1])

    def predict(self, lags: Floats) -> Floats:
        return self.activations(lags) @ self.output[:-1] + self.output[-1]

    def jacobian(self, lags: Floats) -> Floats:
        active, ones = self.activations(lags), np.ones((len(lags), 1))
        by_hidden = ((1 - active**2) * self.output[:-1])[:, :, None] * np.hstack([lags, ones])[:, None, :]
        return np.hstack([by_hidden.reshape(len(lags), -1), active, ones])

    def highest_forecast(self, series: Floats, steps: int) -> Floats:
        """From each point of the series, the peak of the next values when each forecast is fed back."""
        lags = lags_of(series, self.delay)
        highest = np.full(len(series), -np.inf)
        for _ in range(steps):
            lags = np.column_stack([lags[:, 1:], self.predict(lags)])
            highest = np.maximum(highest, lags[:, -1])
        return highest


def lags_of(series: Floats, delay: int) -> Floats:
    """Each value with those before it."""
    return sliding_window_view(np.append(np.zeros(delay - 1), series), delay)


def train(series: Floats, neurons: int, delay: int, seed: int) -> Network:
    """Fits a network of this shape to predict each value of the series from those before it."""
    lags, size = lags_of(series, delay)[:-1], neurons * (delay + 2) + 1

    def network(weights: Floats) -> Network:
        return Network(weights[: -neurons - 1].reshape(neurons, -1), weights[-neurons - 1 :])

    fitted = least_squares(
        lambda weights: np.append(network(weights).predict(lags) - series[1:], _WEIGHT_DECAY * weights),
        np.random.default_rng(seed).normal(0, 0.3, size),
        lambda weights: np.vstack([network(weights).jacobian(lags), _WEIGHT_DECAY * np.eye(size)]),
        method="lm",
        max_nfev=_EVALUATIONS,
    )
    return network(fitted.x)


def best_network(series: Floats, seed: int) -> Network:
    """Searches the neurons and the delay for the least squared error on the last quarter of the series."""
    cut = len(series) * 3 // 4

    def error(shape: tuple[int, int]) -> float:
        forecast = train(series[:cut], *shape, seed).predict(lags_of(series, shape[1])[cut - 1 : -1])
        return float(np.mean((forecast - series[cut:]) ** 2))

    return train(series, *min(product(NEURONS, DELAYS), key=error), seed)


def _best_threshold(forecast: Floats, known: History) -> float:
    """The forecast that best parts the contaminated windows from the clean ones.

    The limit itself won't do: forecasts shrink to the mean, and seldom reach it.
    """
    lines = np.unique(forecast)
    warned = (forecast > lines[:, None]) & known.active
    return float(
        lines[np.argmax(warned[:, known.contaminated].mean(axis=1) - warned[:, known.clean].mean(axis=1))]
    )


def neural_warnings(history: History, limit: float, seed: int) -> Bools:
    """Walks forward over the sampled days, with a new network for each year."""
    record, scale = history.record, max(limit, 1)
    series = np.log1p(np.where(record.exceeded, 3 * scale, record.counts)) / np.log1p(scale)
    warned = np.zeros(len(record), dtype=np.bool_)
    for today in range(record.days[0] + RETRAIN_DAYS, record.days[-1] + 1, RETRAIN_DAYS):
        first, last = np.searchsorted(record.days, [today, today + RETRAIN_DAYS])
        known = history_of(record[:first], history.length, today)
        if first < _FEWEST_SAMPLES or first == last or not (known.contaminated.any() and known.clean.any()):
            continue
        steps = max(1, round(history.length / np.median(np.diff(known.record.days))))
        forecast = best_network(series[:first], seed).highest_forecast(series[:last], steps)
        warned[first:last] = forecast[first:] > _best_threshold(forecast[:first], known)
    return warned & can_predict(record, history.length)
