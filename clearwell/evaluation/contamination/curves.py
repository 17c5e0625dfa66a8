"""Detection against false alarms, as each detector is made more and less sensitive."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from clearwell.detectors.protocol import Detector, Progress
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.contamination.pca import PcaResidual, PcaSettings
from clearwell.evaluation.findings import Chart
from clearwell.evaluation.metrics import Detection
from clearwell.evaluation.trials import Case, run_cases, total

_CANARY = "outlier_threshold", (1.0, 1.15, 1.4, 1.7, 2.2, 3.0, 4.0)
# By detector: the setting that is varied, and its values.
SWEEPS: dict[str, tuple[str, tuple[float, ...]]] = {
    "events": ("false_alarms_per_week", (0.1, 0.25, 0.5, 1, 2, 4, 8)),
    "lpcf": _CANARY,
    "mvnn": _CANARY,
    "setpoint": ("outlier_threshold", (5, 10, 20, 40)),
    "pca": ("threshold", (1.5, 2, 2.5, 3, 4, 6, 9, 14)),
}
Curve = list[tuple[float, Detection]]


def detector_named(name: str, settings: dict[str, Any] | None = None) -> Detector[Any]:
    """One of the product's detectors, or the baseline `pca`."""
    return PcaResidual(PcaSettings(**settings or {})) if name == "pca" else make_detector(name, settings)


def curve_of(detector: Detector[Any], cases: Sequence[Case], progress: Progress) -> Curve:
    key, values = SWEEPS[detector.name]
    varied = (type(detector)(detector.settings.model_copy(update={key: value})) for value in values)
    return [
        (value, total(run_cases(one, cases, progress))) for value, one in zip(values, varied, strict=True)
    ]


def share_at(curve: Curve, false_alarms_per_week: float) -> float:
    """The most that is detected within this rate of false alarms, interpolated. NaN if no setting is so quiet."""
    rates, shares = np.array(sorted((one.false_alarms_per_week, one.share_detected) for _, one in curve)).T
    return float(np.interp(false_alarms_per_week, rates, np.maximum.accumulate(shares), left=np.nan))


def chart_of(title: str, curves: dict[str, Curve]) -> Chart:
    def points(curve: Curve) -> Iterator[tuple[float, float]]:
        return ((one.false_alarms_per_week, 100 * one.share_detected) for _, one in curve)

    lines = {name: list(points(curve)) for name, curve in curves.items()}
    return Chart(title, "False alarms per site-week", "Detected (%)", lines)
