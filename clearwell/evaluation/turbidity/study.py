"""`clearwell evaluate` and `clearwell tune` for `turbidity`."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, get_args

import numpy as np
from pydantic import Field

from clearwell.detectors.registry import make_detector
from clearwell.detectors.turbidity.scale import event_score
from clearwell.detectors.turbidity.settings import Forecaster
from clearwell.errors import UsageError
from clearwell.evaluation.findings import Chart, DataKind, Findings, Request
from clearwell.evaluation.metrics import Detection
from clearwell.evaluation.network import simulate_site
from clearwell.evaluation.trials import Case, StudyOptions, columns_of, labelled_cases, run_cases, total
from clearwell.evaluation.turbidity import judgement
from clearwell.evaluation.turbidity.shapes import SHAPES, with_shapes
from clearwell.scoring.walk import walk_forward
from clearwell.support.durations import MINUTE
from clearwell.water.series import Series, Site, site_of

_KEPT_IN_TUNING = {"alarm_limit", "alert_limit", "warm_up", "threshold"}


class Options(StudyOptions):
    height: float = Field(1.0, gt=0, description="The rise of an injected event, in NTU.")


class TuneOptions(StudyOptions):
    export: Path | None = Field(
        None, description="Write the series for labelling, as Trainset's CSV, and stop."
    )
    team: tuple[Path, ...] = Field((), description="Trainset files, one from each person.")
    forecasters: tuple[Forecaster, ...] = Field(
        (), description="Which to rank. By default, all that are installed."
    )
    held_out: float = Field(
        0.3, ge=0, le=0.8, description="The later share of each series that checks the fit."
    )


def _sensors(request: Request) -> list[tuple[Site, Series]]:
    sites = request.sites or [site_of(simulate_site(request.seed, 90, 15 * MINUTE))]
    sensors = [
        (replace(site, series=(series,)), series)
        for site in sites
        for series in site.series
        if site.kind == "sensor" and request.detector.channels([series.signal])
    ]
    if not sensors:
        raise UsageError("There is no turbidity signal. Map one with --read columns.NAME=turbidity.")
    return sensors


def evaluate(request: Request, options: Options) -> list[Findings]:
    """Measures detection, other alarms and delay, on labelled events or injected shapes."""
    detector, title = request.detector, "Turbidity events detected, other alarms and delay"
    warm_up, sensors = detector.settings.warm_up, _sensors(request)
    if cases := labelled_cases(request.sites, 0):
        return [
            Findings(
                title,
                "real",
                [{"shape": "labelled", **columns_of(total(run_cases(detector, cases, request.progress)))}],
            )
        ]
    rng = np.random.default_rng(request.seed)
    copies = [
        with_shapes(*sensor, options.height, warm_up, first, rng)
        for sensor in sensors
        for first in range(len(SHAPES))
    ]
    if not any(events for _, events in copies):
        raise UsageError("No event can be injected: that takes the warm-up and two more days of data.")
    results = run_cases(
        detector, [Case(site, list(events), warm_up) for site, events in copies], request.progress
    )
    rows = [{"shape": "all", **columns_of(total(results))}]
    for shape in SHAPES:
        parts = (
            result.detection(events=[label for label, kind in events.items() if kind == shape])
            for result, (_, events) in zip(results, copies, strict=True)
        )
        found = columns_of(sum(parts, Detection()))
        rows.append({"shape": shape, **found, "false_alarms": None, "false_alarms_per_site_week": None})
    data: DataKind = "real with injected events" if request.sites else "simulated"
    return [
        Findings(
            title,
            data,
            rows,
            ["Every other alarm counts as false, those for real readings over a limit too."],
        )
    ]


def tune(request: Request, options: TuneOptions) -> list[Findings]:
    """Ranks the forecasters and fits their sigmoids to labels, or exports the series to be labelled."""
    sensors = _sensors(request)
    if options.export:
        count = judgement.export_trainset(sensors, options.export)
        note = f"{count:,} readings are in {options.export}. Have each person label a copy, and give those to --team."
        return [Findings("Series to label", "real" if request.sites else "simulated", [], [note])]
    if not options.team and not any(label.kind == "real" for site, _ in sensors for label in site.labels):
        raise UsageError(
            "Tuning turbidity needs labels: give --team or --labels. --export writes a file to label."
        )
    names = [judgement.series_name(*sensor) for sensor in sensors]
    marks = judgement.team_marks(options.team, names) if options.team else None
    installed = [name for name in get_args(Forecaster) if name != "prophet" or find_spec("prophet")]
    kept = request.detector.settings.model_dump(mode="json", include=_KEPT_IN_TUNING, exclude_unset=True)
    candidates: dict[str, dict[str, Any]] = {}
    for name in options.forecasters or installed:
        if name not in installed:
            raise UsageError("Prophet is not installed. Add Clearwell's `prophet` extra, or leave it out.")
        for tuned_on in ("advisory", "all"):
            parameters = make_detector(
                "turbidity", {"forecaster": name, "tuned_on": tuned_on}
            ).settings.parameters()
            forecast = {key: value for key, value in parameters.items() if key not in ("centre", "steepness")}
            candidates.setdefault(f"{name} {forecast}", {"forecaster": name, "tuned_on": tuned_on})
    rows = []
    for done, settings in enumerate(candidates.values(), start=1):
        rows.append(settings | _fitted(kept | settings, sensors, marks, options.held_out))
        request.progress("Fitting forecasters", done, len(candidates))
    rows.sort(key=lambda row: row["rmse"])
    best = kept | {
        key: rows[0][key] for key in ("forecaster", "tuned_on", "centre", "steepness") if rows[0][key]
    }
    lines = {f"{row['forecaster']} ({row['tuned_on']})": [(row["rmse"], row["later_rmse"])] for row in rows}
    chart = Chart(
        "Error against the labels", "RMSE where fitted", "RMSE on the later period", lines, joined=False
    )
    against = f"the average of {len(options.team)} sets of labels" if options.team else "the labels"
    notes = [f"Ranked by RMSE against {against}."]
    return [Findings("Forecasters", "real" if request.sites else "simulated", rows, notes, [chart], best)]


def _fitted(
    settings: dict[str, Any], sensors: list[tuple[Site, Series]], marks: Any, held_out: float
) -> dict[str, Any]:
    detector, parts = make_detector("turbidity", settings), []
    for site, series in sensors:
        (walk,) = walk_forward(detector, [site])
        times = walk.times
        if marks is None:
            shares = judgement.inside(times, [label for label in site.labels if label.kind == "real"])
        else:
            shares = judgement.shares_at(times, judgement.series_name(site, series), marks)
        used = ~np.isnan(shares + walk.column("observed")) & (
            times >= series.times[0] + detector.settings.warm_up
        )
        earlier = np.arange(used.sum()) < (1 - held_out) * used.sum()
        parts.append((walk.column("residual")[used], walk.column("event_score")[used], shares[used], earlier))
    residual, preset, shares, earlier = map(np.concatenate, zip(*parts, strict=True))
    if not shares[earlier].any():
        raise UsageError("Nothing is labelled between the warm-up and the held-out period. Lower --held-out.")
    centre, steepness, score = None, None, preset
    if "centre" in detector.settings.parameters():
        centre, steepness = judgement.fit_sigmoid(residual[earlier], shares[earlier])
        score = event_score(residual, centre, steepness)
    return {
        "centre": centre,
        "steepness": steepness,
        "rmse": judgement.rmse(score[earlier], shares[earlier]),
        "later_rmse": judgement.rmse(score[~earlier], shares[~earlier]),
        "preset_rmse": judgement.rmse(preset[earlier], shares[earlier]),
    }
