"""Compares a new model with the one in service, on the latest period."""

from typing import Any

import numpy as np

from clearwell.detectors.outburst.labels import History
from clearwell.water.series import Bools, Times

LATEST_DAYS = 730
# A new model is clearly worse when it loses by both of these.
ERROR_MARGIN = 0.1
WINDOWS_MARGIN = 3


def latest_rows(history: History) -> Times:
    """The labelled windows of the latest period."""
    labelled = np.flatnonzero(history.clean | history.contaminated)
    days = history.record.days[labelled]
    return labelled[days > days[-1] - LATEST_DAYS]


def errors(warned: Bools, contaminated: Bools) -> dict[str, Any]:
    """The numbers of missed and falsely warned windows, and the balanced error."""
    missed, false = int((~warned & contaminated).sum()), int((warned & ~contaminated).sum())
    balanced = (missed / max(contaminated.sum(), 1) + false / max((~contaminated).sum(), 1)) / 2
    return {"missed_windows": missed, "false_windows": false, "balanced_error": round(float(balanced), 4)}


def why_rejected(new: dict[str, Any], in_service: dict[str, Any]) -> str | None:
    """Why the new model is clearly worse than the one in service, or None if it isn't."""
    more_wrong = sum(max(new[kind] - in_service[kind], 0) for kind in ("missed_windows", "false_windows"))
    if more_wrong < WINDOWS_MARGIN or new["balanced_error"] <= in_service["balanced_error"] + ERROR_MARGIN:
        return None
    return (
        f"its balanced error on the latest period is {new['balanced_error']:.0%}, "
        f"against {in_service['balanced_error']:.0%} for the model in service"
    )
