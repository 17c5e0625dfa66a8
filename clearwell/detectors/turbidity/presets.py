"""The best parameters that the paper found for each forecaster: its Tables 4 to 8."""

from typing import Any

from clearwell.support.durations import DAY, HOUR, MINUTE

Preset = dict[str, Any]


def _tuned(shared: Preset, on_all: Preset, on_advisory: Preset) -> dict[str, Preset]:
    return {"all": shared | on_all, "advisory": shared | on_advisory}


def _sigmoid(b: float, c: float) -> Preset:
    return {"centre": b, "steepness": c}


_DAY_AHEAD: Preset = {"window": "expanding", "horizon": DAY}

# By forecaster, then by the events that it was tuned on. A preset's keys are the settings that apply.
PRESETS: dict[str, dict[str, Preset]] = {
    "time_of_day": _tuned(
        {"window": "expanding"},
        {"horizon": DAY, "daily_window": 6 * HOUR, "average": "median"} | _sigmoid(0.59, 4.04),
        {"horizon": 3 * DAY, "daily_window": 3 * HOUR, "average": "mean"} | _sigmoid(0.23, 8.98),
    ),
    "average": _tuned(
        {"window": "expanding"},
        {"horizon": 12 * HOUR, "average": "mean"} | _sigmoid(0.51, 4.47),
        {"horizon": DAY, "average": 0.8} | _sigmoid(0.24, 7.72),
    ),
    "arima": _tuned(_DAY_AHEAD | {"order": (1, 0, 0)}, _sigmoid(0.51, 4.50), _sigmoid(0.32, 6.55)),
    "sarima": _tuned(
        _DAY_AHEAD | {"order": (1, 0, 0), "seasonal_order": (0, 0, 0)},
        _sigmoid(0.51, 4.49),
        _sigmoid(0.31, 6.57),
    ),
    "ewm": _tuned(_DAY_AHEAD | {"half_life": 14 * DAY}, _sigmoid(0.52, 4.42), _sigmoid(0.34, 5.98)),
    "ets": _tuned(
        {"window": DAY, "trend": "none", "damped": False, "seasonal": "none"},
        {"horizon": 12 * HOUR, "error": "additive"} | _sigmoid(0.63, 3.89),
        {"horizon": 2 * DAY, "error": "multiplicative"} | _sigmoid(0.41, 5.25),
    ),
    "prophet": _tuned(
        _DAY_AHEAD | {"growth": "logistic", "growth_cap": 0.5, "seasonal": "none"},
        _sigmoid(0.55, 4.17),
        _sigmoid(0.48, 4.42),
    ),
    "lpcf": _tuned(
        {},
        {"window": 48 * HOUR, "outlier_threshold": 0.5} | _sigmoid(6.41, 0.36),
        {"window": 9 * HOUR, "outlier_threshold": 1.0} | _sigmoid(11.30, 0.19),
    ),
    "lpcf_bed": _tuned({"window": 72 * HOUR, "outlier_threshold": 1.5, "bed_window": 60 * MINUTE}, {}, {}),
}
