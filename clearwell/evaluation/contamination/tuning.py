"""The search of section 6.1 of EPA's CANARY report, chosen on one period and checked on a later one."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from clearwell.detectors.canary.settings import usual_bed_window
from clearwell.detectors.protocol import Detector, Progress
from clearwell.detectors.registry import make_detector
from clearwell.errors import UsageError
from clearwell.evaluation.metrics import Detection
from clearwell.evaluation.placing import after_warm_up, interval_of
from clearwell.evaluation.trials import Case, in_threads, run_case
from clearwell.support.durations import MINUTE, format_duration

OUTLIER_THRESHOLDS = (0.85, 1.0, 1.15, 1.3)
# Tried as well when none of the report's is within the budget.
_HIGHER_THRESHOLDS = (1.6, 2.0, 3.0, 4.0)
_BUDGETS = (0.1, 0.25, 0.5, 1, 1.5, 2, 4, 8)


@dataclass(frozen=True)
class Trial:
    """One combination of settings, with its results on the earlier and the later period."""

    settings: dict[str, Any]
    earlier: Detection
    later: Detection


def combinations(
    name: str, interval: int, thresholds: Sequence[float] = OUTLIER_THRESHOLDS
) -> list[dict[str, Any]]:
    """The settings to try for the named detector."""
    if name == "events":
        return [{"false_alarms_per_week": budget} for budget in _BUDGETS]
    if name == "setpoint":
        grid = product((5, 10, 20, 40), (0.8, 0.9, 0.99))
        return [{"outlier_threshold": near, "event_threshold": probability} for near, probability in grid]
    # The report's 8, 10, 12 and 15 steps are for two minutes. They are scaled as the rule of thumb is.
    longest = max(usual_bed_window(interval), 8)
    windows = [round(longest * steps / 15) for steps in (8, 10, 12, 15)]
    return [
        {
            "outlier_threshold": threshold,
            "discriminator": f"{n - spared} outliers in {format_duration(n * interval)}",
        }
        for threshold, n, spared in product(thresholds, windows, (0, 1, 2))
    ]


def kept_settings(detector: Detector[Any]) -> dict[str, Any]:
    """The user's own settings, less those that a discriminator stands in place of."""
    replaced = {"bed_window", "event_threshold"} if detector.name in ("lpcf", "mvnn") else set()
    return detector.settings.model_dump(mode="json", exclude=replaced, exclude_unset=True)


def search(
    detector: Detector[Any], cases: Sequence[Case], held_out: float, budget: float, progress: Progress
) -> list[Trial]:
    """Tries each combination of settings, and higher thresholds too if none is within the budget."""
    watched = [[series for series in case.site.series if series.signal.watched] for case in cases]
    intervals = {
        case.site.interval or interval_of(own) for case, own in zip(cases, watched, strict=True) if own
    }
    if len(intervals) != 1:
        found = ", ".join(map(format_duration, sorted(intervals))) or "none"
        raise UsageError(
            f"Tuning needs watched signals at one data interval, and these have: {found}. Tune each apart."
        )
    given = kept_settings(detector)

    def tried(settings: dict[str, Any]) -> Trial:
        earlier = later = Detection()
        for case in cases:
            if result := run_case(make_detector(detector.name, given | settings), case):
                split = _split(case, held_out)
                earlier, later = earlier + result.detection(stop=split), later + result.detection(start=split)
        return Trial(settings, earlier, later)

    interval = intervals.pop()
    trials = in_threads(tried, combinations(detector.name, interval), "Trying settings", progress)
    if detector.name in ("lpcf", "mvnn") and all(
        trial.earlier.false_alarms_per_week > budget for trial in trials
    ):
        higher = combinations(detector.name, interval, _HIGHER_THRESHOLDS)
        trials += in_threads(tried, higher, "Trying higher thresholds", progress)
    return trials


def _split(case: Case, held_out: float) -> int:
    periods = after_warm_up(case.site, case.warm_up)
    left = (1 - held_out) * sum(last - first for first, last in periods)
    for first, last in periods:
        if left <= last - first:
            return first + int(left)
        left -= last - first
    return 0


def choose(trials: Sequence[Trial], budget: float) -> tuple[Trial | None, list[str]]:
    """The trial to recommend, if any, and notes on the choice.

    It has the most detections within the budget, then the fewest false alarms, then the shortest delay.
    """
    useful = [trial for trial in trials if trial.earlier.detected]
    within = [trial for trial in useful if trial.earlier.false_alarms_per_week <= budget]
    if not useful:
        return None, ["No setting detects an event in the earlier period, so none is recommended."]
    if not within:
        least = min(trial.earlier.false_alarms_per_week for trial in useful)
        return None, [
            f"No setting detects an event within {budget:g} false alarms per site-week, so none is recommended. The "
            f"quietest that detects any has {least:.2g}. Raise --budget, or try --detector events."
        ]
    best = min(within, key=lambda t: (-t.earlier.detected, t.earlier.false_alarms, t.earlier.median_delay))
    notes = [
        f"Chosen on the earlier period: {_worded(best.earlier)}.",
        f"On the later period: {_worded(best.later)}.",
    ]
    if best.later.false_alarms_per_week > budget:
        notes.append(
            f"The later period is over the budget of {budget:g}, so expect more false alarms than planned."
        )
    if best.earlier.share_detected < 0.5:
        notes.append("It misses most events. A larger --budget would buy more of them.")
    return best, notes


def _worded(found: Detection) -> str:
    delay = f", median delay {found.median_delay / MINUTE:.0f} minutes" if found.detected else ""
    return (
        f"{found.detected} of {found.events} events, {found.false_alarms_per_week:.2g} false alarms per "
        f"site-week{delay}"
    )
