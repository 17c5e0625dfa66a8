"""Runs a sensor detector over sites with known events, and words the result."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict

from clearwell.detectors.protocol import Detector, Progress
from clearwell.evaluation.metrics import Detection, measure
from clearwell.evaluation.placing import after_warm_up, seconds_with_data
from clearwell.scoring.walk import walk_forward
from clearwell.support.durations import MINUTE
from clearwell.water.series import Label, Site

T = TypeVar("T")
R = TypeVar("R")


class StudyOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class Case:
    """A site with the events to find in it. The detector is not told of them."""

    site: Site
    events: Sequence[Label]
    warm_up: int


@dataclass(frozen=True)
class Result:
    """When a detector raised alarms in one case."""

    case: Case
    raised: list[int]
    interval: int

    def detection(
        self, start: int = -(2**62), stop: int = 2**62, events: Sequence[Label] | None = None
    ) -> Detection:
        """Measures the detection of the case's events, or of `events`, within [start, stop).

        Alarms during other known events are neither found nor false.
        """
        site = self.case.site
        periods = [
            (max(first, start), min(last, stop - 1)) for first, last in after_warm_up(site, self.case.warm_up)
        ]

        def judged(time: int) -> bool:
            return any(first <= time <= last for first, last in periods)

        known = [
            *self.case.events,
            *(label for label in site.labels if label.kind in ("real", "sensor_fault")),
        ]
        seconds = seconds_with_data(site, periods)
        false = measure(filter(judged, self.raised), known, self.interval, seconds).false_alarms
        sought = [event for event in (self.case.events if events is None else events) if judged(event.start)]
        return replace(measure(self.raised, sought, self.interval, seconds), false_alarms=false)


def labelled_cases(sites: Iterable[Site], warm_up: int) -> list[Case]:
    """A case for each site, with its labelled real events.

    Empty unless some site has a real event among its labels.
    """
    cases = [Case(site, [label for label in site.labels if label.kind == "real"], warm_up) for site in sites]
    return cases if any(case.events for case in cases) else []


def run_case(detector: Detector[Any], case: Case) -> Result | None:
    """Walks a detector forward over a case, with no labels. None if it doesn't apply there."""
    walks = walk_forward(detector, [replace(case.site, labels=())])
    raised = sorted({alarm.raised_at for walk in walks for alarm in walk.alarms})
    return Result(case, raised, walks[0].track.grid.interval) if walks else None


def in_threads(work: Callable[[T], R], items: Sequence[T], activity: str, progress: Progress) -> list[R]:
    """Does the work for each item in a pool of threads, and returns the results in order."""
    results = []
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        for result in threads.map(work, items):
            results.append(result)
            progress(activity, len(results), len(items))
    return results


def run_cases(detector: Detector[Any], cases: Sequence[Case], progress: Progress) -> list[Result]:
    results = in_threads(lambda case: run_case(detector, case), cases, f"Trying {detector.name}", progress)
    return [result for result in results if result]


def total(results: Iterable[Result], **within: Any) -> Detection:
    """The results' detections, added together."""
    return sum((result.detection(**within) for result in results), Detection())


def columns_of(detection: Detection) -> dict[str, Any]:
    """A detection as the columns of a table's row."""
    return {
        "events": detection.events,
        "detected": detection.detected,
        "detected_percent": 100 * detection.share_detected,
        "false_alarms": detection.false_alarms,
        "false_alarms_per_site_week": detection.false_alarms_per_week,
        "median_delay_minutes": detection.median_delay / MINUTE,
    }
