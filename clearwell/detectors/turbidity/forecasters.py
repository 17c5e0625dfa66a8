"""The forecasters of the paper's Table 1. Each turns one window of history into a forecast."""

import logging
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

import numpy as np

from clearwell.detectors.quantiles import quantile_of_rows
from clearwell.support.durations import DAY
from clearwell.water.series import Floats, Times

_FEWEST_TO_FIT = 10
# Multiplicative models need positive readings. No turbidimeter resolves less than this, in NTU.
_LEAST_READING = 0.001


@dataclass(frozen=True)
class Window:
    """Slot means, with NaN in gaps but not at the start. Slots count `step`s of local time from 1970."""

    values: Floats
    first_slot: int
    step: int

    @property
    def per_day(self) -> int:
        return DAY // self.step

    def steps_ahead(self, slots: Times) -> Times:
        """How far past the window each slot is, with 0 for the one that follows it."""
        return slots - self.first_slot - len(self.values)


Parameters = dict[str, Any]
Forecast = Callable[[Window, Times, Parameters], Floats]


def _quantile(parameters: Parameters) -> float:
    return 0.5 if parameters["average"] == "median" else parameters["average"]


def average(window: Window, slots: Times, parameters: Parameters) -> Floats:
    """Forecasts the window's mean, median or a quantile for every slot."""
    known = window.values[~np.isnan(window.values)]
    mean = parameters["average"] == "mean"
    return np.full(len(slots), known.mean() if mean else np.quantile(known, _quantile(parameters)))


def time_of_day(window: Window, slots: Times, parameters: Parameters) -> Floats:
    """The average of all that was read within half of `daily_window` of each slot's time of day."""
    per_day, lead = window.per_day, window.first_slot % window.per_day
    days = np.full((-(-(lead + len(window.values)) // per_day), per_day), np.nan)
    days.reshape(-1)[lead : lead + len(window.values)] = window.values
    reach = parameters["daily_window"] // 2 // window.step
    near = (slots[:, None] + np.arange(-reach, reach + 1)) % per_day
    if parameters["average"] != "mean":
        return quantile_of_rows(days.T[near].reshape(len(slots), -1), _quantile(parameters))
    known = ~np.isnan(days)
    sums, counts = days.sum(axis=0, where=known)[near].sum(axis=1), known.sum(axis=0)[near].sum(axis=1)
    return sums / np.where(counts, counts, np.nan)


def ewm(window: Window, slots: Times, parameters: Parameters) -> Floats:
    """Forecasts the window's exponentially weighted mean for every slot."""
    known = np.flatnonzero(~np.isnan(window.values))
    weights = 0.5 ** ((known[-1] - known) * window.step / parameters["half_life"])
    return np.full(len(slots), np.average(window.values[known], weights=weights))


def _fitted(forecast: Forecast) -> Forecast:
    """Guards a forecaster that fits a model against windows that it can't be fitted to.

    Such a window gives no forecast, and its steps no event score.
    """

    @wraps(forecast)
    def guarded(window: Window, slots: Times, parameters: Parameters) -> Floats:
        known = window.values[~np.isnan(window.values)]
        if len(known) < _FEWEST_TO_FIT:
            return np.full(len(slots), np.nan)
        if np.ptp(known) == 0:  # Every model forecasts the constant, but the likelihood has no maximum.
            return np.full(len(slots), known[0])
        import statsmodels.tools.sm_exceptions  # noqa: F401  Its import switches its own warnings on.

        try:
            with warnings.catch_warnings(action="ignore"):
                values = forecast(window, slots, parameters)
        except (ValueError, np.linalg.LinAlgError):
            return np.full(len(slots), np.nan)
        return np.where(np.isfinite(values), values, np.nan)

    return guarded


@_fitted
def arima(window: Window, slots: Times, parameters: Parameters) -> Floats:
    from statsmodels.tsa.arima.model import ARIMA

    seasonal = parameters.get("seasonal_order", (0, 0, 0))
    season = window.per_day if any(seasonal) else 0
    model = ARIMA(window.values, order=parameters["order"], seasonal_order=(*seasonal, season))
    ahead = window.steps_ahead(slots)
    return model.fit(cov_type="none", low_memory=True).forecast(int(ahead[-1]) + 1)[ahead]


@_fitted
def ets(window: Window, slots: Times, parameters: Parameters) -> Floats:
    """Forecasts by exponential smoothing, with the chosen error, trend and season."""
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    known = np.flatnonzero(~np.isnan(window.values))
    gapless = np.interp(np.arange(len(window.values)), known, window.values[known])
    parts = {
        part: None if parameters[part] == "none" else parameters[part]
        for part in ("error", "trend", "seasonal")
    }
    model = ETSModel(
        np.maximum(gapless, _LEAST_READING),
        **parts,
        damped_trend=parameters["damped"],
        seasonal_periods=window.per_day if parts["seasonal"] else None,
        # Optimising a starting value for each slot of the day is slow, and overfits a few days.
        initialization_method="heuristic" if parts["seasonal"] else "estimated",
    )
    ahead = window.steps_ahead(slots)
    return np.asarray(model.fit(disp=False).forecast(int(ahead[-1]) + 1))[ahead]


@_fitted
def prophet(window: Window, slots: Times, parameters: Parameters) -> Floats:
    for chatty in ("cmdstanpy", "prophet", "prophet.plot"):
        logging.getLogger(chatty).disabled = True
    import pandas as pd
    from prophet import Prophet

    def frame(at: Times) -> pd.DataFrame:
        return pd.DataFrame(
            {"ds": pd.to_datetime(at * window.step, unit="s"), "cap": parameters["growth_cap"]}
        )

    daily = parameters["seasonal"] != "none"
    model = Prophet(
        growth=parameters["growth"],
        daily_seasonality=daily,
        seasonality_mode=parameters["seasonal"] if daily else "additive",
        uncertainty_samples=0,
    )
    history = frame(window.first_slot + np.arange(len(window.values))).assign(y=window.values)
    try:
        model.fit(history, seed=0)
    except RuntimeError as failure:  # Stan's optimiser gave up.
        raise ValueError(str(failure)) from failure
    return model.predict(frame(slots))["yhat"].to_numpy()


FORECASTERS: dict[str, Forecast] = {
    "average": average,
    "time_of_day": time_of_day,
    "ewm": ewm,
    "arima": arima,
    "sarima": arima,
    "ets": ets,
    "prophet": prophet,
}
