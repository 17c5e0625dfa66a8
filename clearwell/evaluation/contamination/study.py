"""`clearwell evaluate` and `clearwell tune` for the contamination detectors."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from clearwell.detectors.protocol import Detector
from clearwell.errors import UsageError
from clearwell.evaluation.contamination import curves, injection, tuning
from clearwell.evaluation.contamination.injection import Injected
from clearwell.evaluation.findings import Chart, DataKind, Findings, Request
from clearwell.evaluation.metrics import Detection
from clearwell.evaluation.network import simulate_site
from clearwell.evaluation.trials import (
    Case,
    Result,
    StudyOptions,
    columns_of,
    labelled_cases,
    run_cases,
    total,
)
from clearwell.support.durations import DAY, Duration
from clearwell.water.series import site_of

_SIMULATED_DAYS = 120


class _Events(StudyOptions):
    events: int = Field(96, ge=1, le=5000, description="How many events to inject at each site.")
    responses: Path | None = Field(None, description="Your own table of contaminants' signal responses.")
    inject: bool = Field(False, description="Inject events even though real ones are labelled.")
    warm_up: Duration = Field(2 * DAY, description="The start of the data, which is not judged.")


class Options(_Events):
    compare: tuple[Literal["events", "lpcf", "mvnn", "setpoint", "pca"], ...] = Field(
        (), description="Other detectors to try on the same events, with their defaults."
    )
    curves: bool = Field(False, description="Add a table and chart with each detector's sensitivity varied.")
    breakdown: bool = Field(False, description="Add a table by contaminant, strength, duration and shape.")


class TuneOptions(_Events):
    budget: float = Field(1.0, gt=0, description="False alarms per site-week that can be lived with.")
    held_out: float = Field(
        0.3, ge=0.1, le=0.7, description="The later share of the data that checks the choice."
    )


def _cases(request: Request, options: _Events) -> tuple[list[Case], list[Injected], DataKind, list[str]]:
    sites = [site for site in request.sites if site.kind == "sensor"]
    if not options.inject and (cases := labelled_cases(sites, options.warm_up)):
        return cases, [], "real", ["The labels are used only to judge: no detector learns from them."]
    responses = injection.load_responses(options.responses or injection.ILLUSTRATIVE)
    rng, cases, injected, notes = np.random.default_rng(request.seed), [], [], []
    for site in sites if request.sites else [site_of(simulate_site(request.seed, _SIMULATED_DAYS))]:
        copies = list(injection.injected_copies(site, responses, options.events, options.warm_up, rng))
        cases += [Case(copy, [event.label for event in events], options.warm_up) for copy, events in copies]
        injected += [event for _, events in copies for event in events]
        notes += (
            []
            if copies
            else [f"{site.name} is left out: it has too little data, or no signal that responds."]
        )
    if not cases:
        raise UsageError(
            "No event can be injected. That takes three days of a signal whose parameter is in the response table. "
            "Map one with --read columns.NAME=chlorine, or give known events with --labels."
        )
    if not options.responses:
        notes.append(
            f"The responses are illustrative. To use your own, edit a copy of {injection.ILLUSTRATIVE}."
        )
    return cases, injected, "real with injected events" if request.sites else "simulated", notes


def evaluate(request: Request, options: Options) -> list[Findings]:
    """Measures detection, false alarms and delay, on labelled or injected events."""
    cases, injected, data, notes = _cases(request, options)
    detectors = {request.detector.name: request.detector}
    detectors |= {name: curves.detector_named(name) for name in options.compare if name not in detectors}
    results = {name: run_cases(detector, cases, request.progress) for name, detector in detectors.items()}
    if idle := [name for name, found in results.items() if not found]:
        needs = "set points, from --config" if idle[0] == "setpoint" else "signals to watch, from --signals"
        raise UsageError(f"{idle[0]} applies to none of the signals. It needs {needs}.")
    rows = [{"detector": name, **columns_of(total(found))} for name, found in results.items()]
    points = {row["detector"]: [(row["false_alarms_per_site_week"], row["detected_percent"])] for row in rows}
    chart = Chart(
        "Detection against false alarms", "False alarms per site-week", "Detected (%)", points, joined=False
    )
    findings = [Findings("Events detected, false alarms and delay", data, rows, notes, [chart])]
    if options.curves:
        findings.append(_curves(detectors, cases, data, request))
    if options.breakdown and injected:
        findings.append(Findings("Detection by kind of event", data, _breakdown(results, injected)))
    return findings


def _curves(
    detectors: dict[str, Detector[Any]], cases: list[Case], data: DataKind, request: Request
) -> Findings:
    found = {name: curves.curve_of(detector, cases, request.progress) for name, detector in detectors.items()}
    rows = [
        {"detector": name, "setting": f"{curves.SWEEPS[name][0]}={value:g}", **columns_of(detection)}
        for name, curve in found.items()
        for value, detection in curve
    ]
    title = "Detection against false alarms, as sensitivity is varied"
    return Findings(title, data, rows, charts=[curves.chart_of(title, found)])


def _breakdown(results: dict[str, list[Result]], injected: list[Injected]) -> list[dict[str, Any]]:
    rows = []
    for trait in ("contaminant", "strength", "duration", "shape"):
        for kind in sorted({getattr(event, trait) for event in injected}):
            # By identity: copies of a site can have events at the same times.
            chosen = {id(event.label) for event in injected if getattr(event, trait) == kind}
            row: dict[str, Any] = {"by": trait, "kind": kind, "events": len(chosen)}
            for name, found in results.items():
                parts = (r.detection(events=[e for e in r.case.events if id(e) in chosen]) for r in found)
                row[f"detected_percent_{name}"] = 100 * sum(parts, Detection()).share_detected
            rows.append(row)
    return rows


def tune(request: Request, options: TuneOptions) -> list[Findings]:
    """Searches the detector's settings, and recommends the best within the false-alarm budget."""
    cases, _, data, notes = _cases(request, options)
    trials = tuning.search(request.detector, cases, options.held_out, options.budget, request.progress)
    best, verdict = tuning.choose(trials, options.budget)
    rows = [
        trial.settings
        | columns_of(trial.earlier)
        | {f"later_{name}": value for name, value in columns_of(trial.later).items()}
        | {"recommended": "yes" if trial is best else ""}
        for trial in sorted(
            trials, key=lambda trial: (trial.earlier.false_alarms_per_week, -trial.earlier.detected)
        )
    ]
    charts = []
    for column, title in (
        ("detected_percent", "Detected (%)"),
        ("median_delay_minutes", "Median delay (minutes)"),
    ):
        lines: dict[str, list[tuple[float, float]]] = {}
        for row in rows:
            name = "recommended" if row["recommended"] else "other settings"
            lines.setdefault(name, []).append((row["false_alarms_per_site_week"], row[column]))
        charts.append(
            Chart(f"{title} against false alarms", "False alarms per site-week", title, lines, joined=False)
        )
    settings = tuning.kept_settings(request.detector) | best.settings if best else None
    return [Findings(f"Settings of {request.detector.name}", data, rows, notes + verdict, charts, settings)]
