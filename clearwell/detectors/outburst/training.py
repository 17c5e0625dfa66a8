"""Fits a well's methods, or a network's, and decides whether the result goes into service."""

import threading
from collections import OrderedDict
from collections.abc import Sequence
from typing import Any

import numpy as np

from clearwell.detectors.outburst.labels import History, history_of
from clearwell.detectors.outburst.methods import METHODS, Arrays
from clearwell.detectors.outburst.record import record_of
from clearwell.detectors.outburst.settings import WellSettings
from clearwell.detectors.storage import digest
from clearwell.durations import DAY
from clearwell.series import Block, Bools, Times, wall_clock

POOLED_WELLS = 24
LATEST_DAYS = 730
# A new model is clearly worse when it loses by both of these.
ERROR_MARGIN = 0.1
WINDOWS_MARGIN = 3

_REMEMBERED = 1024
_fitted: OrderedDict[str, Arrays] = OrderedDict()
_fitted_lock = threading.Lock()


def history_at(block: Block, point: int, settings: WellSettings) -> History:
    today = int(wall_clock(np.array([point]), block.timezone)[0]) // DAY
    return history_of(record_of(block, settings.limit), settings.days, today)


def fit_once(method: str, histories: list[History], settings: WellSettings) -> Arrays:
    """The vote and its shadows ask for the same fits one after the other, so the latest are remembered."""
    key = digest(
        method,
        (float(settings.limit), settings.window, settings.coefficients, settings.seed),
        *(part for history in histories for part in (history.today, *history.record.columns().values())),
    )
    with _fitted_lock:
        arrays = _fitted.get(key)
    if arrays is None:
        arrays = METHODS[method].fit(histories, settings)
        with _fitted_lock:
            _fitted[key] = arrays
            if len(_fitted) > _REMEMBERED:
                _fitted.popitem(last=False)
    return arrays


def pool(blocks: Sequence[Block], point: int, settings: WellSettings) -> list[History]:
    """The wells with the most to teach, whatever order they are given in."""

    def promise(block: Block) -> tuple[bool, int, bytes, bytes]:
        values = block.values[:, 0]
        counts = values if block.censored is None else values[block.censored >= 0]
        under_limit = np.count_nonzero((counts > 0) & (counts <= settings.limit))
        return (
            bool((counts > settings.limit).any()),
            int(under_limit),
            block.times.tobytes(),
            values.tobytes(),
        )

    chosen = sorted(filter(len, blocks), key=promise, reverse=True)[:POOLED_WELLS]
    return [history_at(block, point, settings) for block in chosen]


def latest_rows(history: History) -> Times:
    """The labelled windows of the latest period."""
    labelled = np.flatnonzero(history.clean | history.contaminated)
    days = history.record.days[labelled]
    return labelled[days > days[-1] - LATEST_DAYS]


def errors(warned: Bools, contaminated: Bools) -> dict[str, Any]:
    missed, false = int((~warned & contaminated).sum()), int((warned & ~contaminated).sum())
    balanced = (missed / max(contaminated.sum(), 1) + false / max((~contaminated).sum(), 1)) / 2
    return {"missed_windows": missed, "false_windows": false, "balanced_error": round(float(balanced), 4)}


def why_rejected(new: dict[str, Any], in_service: dict[str, Any]) -> str | None:
    more_wrong = sum(max(new[kind] - in_service[kind], 0) for kind in ("missed_windows", "false_windows"))
    if more_wrong < WINDOWS_MARGIN or new["balanced_error"] <= in_service["balanced_error"] + ERROR_MARGIN:
        return None
    return (
        f"its balanced error on the latest period is {new['balanced_error']:.0%}, "
        f"against {in_service['balanced_error']:.0%} for the model in service"
    )
