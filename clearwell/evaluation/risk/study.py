"""`clearwell evaluate` for `outburst_risk`: its accuracy, its reliability, and the sampling that follows from it."""

from datetime import date
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from sklearn.metrics import roc_auc_score

from clearwell.detectors.protocol import Detector
from clearwell.detectors.registry import make_detector
from clearwell.detectors.risk.detector import OutburstRisk
from clearwell.detectors.risk.wells import Observed
from clearwell.errors import UsageError
from clearwell.evaluation.findings import Chart, DataKind, Findings, Request
from clearwell.evaluation.outburst.wells import WellKind, simulate_well
from clearwell.evaluation.risk.forecasts import Forecasts, wells_by_organism
from clearwell.evaluation.risk.sampling import sampling_rows
from clearwell.support.durations import DAY, format_time
from clearwell.water.series import Bools, Floats

_MIX: tuple[WellKind, ...] = ("action", "non-action", "zeroes")
_BINS = (0, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 1)


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    wells: int = Field(12, ge=1, le=1000, description="How many wells to simulate when no file is given.")
    since: date | None = Field(
        None, description="Measure from this day. By default, a year after the first sample."
    )


def evaluate(request: Request, options: Options) -> list[Findings]:
    """Measures the risk on each organism of one network."""
    detector = request.detector
    assert isinstance(detector, OutburstRisk)
    sites = request.sites or [
        simulate_well(1000 * request.seed + number, _MIX[number % len(_MIX)]).site
        for number in range(options.wells)
    ]

    def detector_at(site: str, name: str) -> Detector[Any]:
        if request.detector_at:
            return request.detector_at(site, name)
        return detector if name == detector.name else make_detector(name)

    if not (by_organism := wells_by_organism(sites, detector_at, request.progress)):
        raise UsageError(
            f"The data has no lab results with a limit for {', '.join(detector.settings.organisms)}. "
            "Name the organism with --set organisms=NAME; `clearwell read FILE` shows what was found."
        )
    data: DataKind = "real" if request.sites else "simulated"
    return [
        found
        for organism, wells in by_organism.items()
        for found in _findings(Forecasts(detector, wells), organism, options.since, data)
    ]


def _findings(forecasts: Forecasts, organism: str, first_day: date | None, data: DataKind) -> list[Findings]:
    times, exceeded = forecasts.of_samples("times"), forecasts.of_samples("exceeded")
    since = (first_day - date(1970, 1, 1)).days * DAY if first_day else int(times.min()) + 365 * DAY
    rivals = _rivals(forecasts)
    judged = (times >= since) & ~np.isnan(rivals["outburst_risk"])
    if not judged.any():
        raise UsageError(
            f"No site has a second sample of {organism} from {format_time(since)[:10]}. Use --since."
        )
    outcomes, rivals = exceeded[judged], {name: given[judged] for name, given in rivals.items()}
    briers = {name: float(np.mean((given - outcomes) ** 2)) for name, given in rivals.items()}
    rows = [
        {
            "forecast": name,
            "samples": len(outcomes),
            "exceedances": int(outcomes.sum()),
            "auc": float(roc_auc_score(outcomes, given)) if 0 < outcomes.sum() < len(outcomes) else None,
            "brier": briers[name],
            "brier_skill": 1 - briers[name] / briers["own past rate"] if briers["own past rate"] else None,
        }
        for name, given in rivals.items()
    ]
    extra = forecasts.detector.settings.extra_samples_per_week
    sampling = sampling_rows(forecasts.wells, forecasts.daily(forecasts.timeline), extra, since)
    notes = [
        "Each week's choice is among the sites sampled that week, from what was known on its Monday.",
        "naive takes in turn the sites with a positive count in the last 90 days.",
    ]
    if not sampling:
        notes = [f"No week has more than {extra} sites to choose from. Lower --set extra_samples_per_week."]
    skill = f"Walking forward from {format_time(since)[:10]}. Skill is over each site's own past rate."
    return [
        Findings(f"The risk of {organism} over its limit", data, rows, [skill]),
        _reliability(rivals["outburst_risk"], outcomes, organism, data),
        Findings(f"Exceedances of {organism} caught by extra samples", data, sampling, notes),
    ]


def _rivals(forecasts: Forecasts) -> dict[str, Floats]:
    """The risk, the same without each input that the wells have, and the simple forecasts."""
    rivals = {"outburst_risk": forecasts.risks()}
    if any(well.methods.any() for well in forecasts.wells):
        rivals["without the three methods"] = forecasts.without(methods=lambda well: 0 * well.methods).risks()
    for name in ("rain", "turbidity"):
        if any(len(getattr(well, name)) for well in forecasts.wells):
            rivals[f"without {name}"] = forecasts.without(**{name: lambda well: Observed()}).risks()
    return rivals | {
        "never retrained": forecasts.risks(forecasts.timeline[:1]),
        "plain logistic": forecasts.plain_logistic(),
        "own rate, steadied": forecasts.steadied_rates(),
        "own past rate": forecasts.past_rates(),
    }


def _reliability(risks: Floats, outcomes: Bools, organism: str, data: DataKind) -> Findings:
    bins = np.digitize(risks, _BINS[1:-1])
    rows: list[dict[str, Any]] = [
        {
            "risk_from": _BINS[number],
            "risk_to": _BINS[number + 1],
            "samples": int((bins == number).sum()),
            "mean_risk": float(risks[bins == number].mean()),
            "share_exceeded": float(outcomes[bins == number].mean()),
        }
        for number in np.unique(bins)
    ]
    points = [(row["mean_risk"], row["share_exceeded"]) for row in rows]
    lines = {"outburst_risk": points, "perfect": [(risk, risk) for risk, _ in points]}
    chart = Chart("Reliability", "Risk given", "Share of samples over the limit", lines)
    return Findings(f"Reliability for {organism}", data, rows, charts=[chart])
