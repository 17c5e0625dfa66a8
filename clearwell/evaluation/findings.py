"""What `evaluate` and `tune` are asked, and what they answer, whatever the detector."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from clearwell.detectors.protocol import Detector, Progress, no_progress
from clearwell.water.series import Site

DataKind = Literal["real", "real with injected events", "simulated"]


@dataclass(frozen=True)
class Request:
    """The detector and the sites that `evaluate` or `tune` is asked about."""

    detector: Detector[Any]
    # With their labels. Empty when the user asked for simulated data.
    sites: list[Site]
    seed: int = 0
    progress: Progress = no_progress
    # For a study of several lab detectors: gives a site's of any name, with the limits that were asked for.
    detector_at: Callable[[str, str], Detector[Any]] | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    y_title: str
    # Each line's name, with its (x, y) points.
    lines: dict[str, list[tuple[float, float]]]
    joined: bool = True


@dataclass(frozen=True)
class Findings:
    """A table whose rows all have the same keys. It is printed as CSV, with `data` as a column."""

    title: str
    data: DataKind
    rows: list[dict[str, Any]]
    notes: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    # Recommended settings for the detector, as they are written in clearwell.yaml.
    settings: dict[str, Any] | None = None


@dataclass(frozen=True)
class SimulatedFile:
    """A file for the demo's inbox, with the events that were put into it."""

    path: str
    text: str
    # (site, start, end, what happened)
    events: list[tuple[str, int, int, str]] = field(default_factory=list)
