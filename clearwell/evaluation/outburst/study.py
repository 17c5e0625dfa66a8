"""`clearwell evaluate` for the outburst detectors: the paper's Table 5 and Figure 2."""

from collections import Counter
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from clearwell.detectors.outburst.settings import VoteSettings
from clearwell.errors import UsageError
from clearwell.evaluation.findings import Chart, DataKind, Findings, Request
from clearwell.evaluation.outburst.measures import Tally
from clearwell.evaluation.outburst.pursuit import rebuilding
from clearwell.evaluation.outburst.trial import COMPARATORS, DETECTORS, Trial
from clearwell.evaluation.outburst.wells import simulate_well

_WINDOWS_REBUILT = 200
Counts = tuple[Annotated[int, Field(ge=1, le=120)], ...]


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    wells: int = Field(12, ge=1, le=1000, description="How many wells to simulate when no file is given.")
    resample_price: float = Field(100, ge=0, description="The cost of one resample.")
    miss_price: float = Field(5000, ge=0, description="The cost of an outburst that came with no warning.")
    by_site: bool = Field(False, description="Give rows for each site as well as for all together.")
    sweep: Counts = Field(
        (), description="Instead, try these numbers of coefficients in the SVM and the MVE."
    )
    rebuild: Counts = Field((), description="Instead, rebuild windows from these numbers of coefficients.")


def evaluate(request: Request, options: Options) -> list[Findings]:
    """Compares the methods on real or simulated wells, or runs the sweep or rebuilding that is asked for."""
    settings = VoteSettings.model_validate(request.detector.settings.model_dump(mode="json"))
    if max(options.sweep + options.rebuild, default=0) > settings.days:
        raise UsageError(
            f"A window has {settings.days} coefficients; --sweep and --rebuild can't ask for more."
        )
    data: DataKind = "real" if request.sites else "simulated"
    if request.sites:
        trial = Trial(request.sites, settings, progress=request.progress)
    else:
        wells = [simulate_well(1000 * request.seed + number) for number in range(options.wells)]
        trial = Trial.of_wells(wells, settings, request.progress)
    asked = ((_sweep, options.sweep), (_rebuilding, options.rebuild))
    return [study(trial, options, data) for study, counts in asked if counts] or [
        _table(trial, options, data)
    ]


def _table(trial: Trial, options: Options, data: DataKind) -> Findings:
    tallies = {method: trial.tallies(method) for method in (*DETECTORS, *COMPARATORS)}
    prices = options.resample_price, options.miss_price
    totals = {method: sum(each, Tally()).row(*prices) for method, each in tallies.items()}
    rows: list[dict[str, Any]] = [
        {"site": "all", "organism": "all", "class": "all", "method": method, **row}
        for method, row in totals.items()
    ]
    for index, subject in enumerate(trial.subjects if options.by_site else ()):
        where = {"site": subject.site, "organism": subject.organism, "class": subject.well_class}
        rows += [{**where, "method": method, **each[index].row(*prices)} for method, each in tallies.items()]
    classes = Counter(subject.well_class for subject in trial.subjects)
    days = trial.settings.days
    notes = [
        f"Classes: {', '.join(f'{count} {name}' for name, count in sorted(classes.items()))}.",
        f"An outburst is a count over {trial.settings.limit:g} after {days} days without one.",
        f"naive warns on any positive count in the last {days} days, and naive_twice on two.",
        f"Cost is {prices[0]:g} for each resample and {prices[1]:g} for each miss.",
    ]
    chart = Chart(
        "Misses against time under warning",
        "Time under warning (%)",
        "Outbursts missed (%)",
        {method: _points([row], "time_warned_percent", "missed_percent") for method, row in totals.items()},
        joined=False,
    )
    return Findings("Outbursts missed, false alarms and days saved", data, rows, notes, [chart])


def _sweep(trial: Trial, options: Options, data: DataKind) -> Findings:
    prices = options.resample_price, options.miss_price
    rows: dict[str, list[dict[str, Any]]] = {"outburst_svm": [], "outburst_mve": []}
    for method, found in rows.items():
        for count in sorted(set(options.sweep)):
            total = sum(trial.tallies(method, coefficients=count), Tally())
            found.append({"method": method, "coefficients": count, **total.row(*prices)})
    lines = {method: _points(found, "coefficients", "missed_percent") for method, found in rows.items()}
    chart = Chart("Misses by the number of coefficients", "Coefficients", "Outbursts missed (%)", lines)
    return Findings(chart.title, data, [row for found in rows.values() for row in found], charts=[chart])


def _rebuilding(trial: Trial, options: Options, data: DataKind) -> Findings:
    """Measures how well basis pursuit rebuilds windows from each number of coefficients.

    It cuts each series into windows that don't overlap, and takes an even spread of those with a count.
    """
    length, records = trial.settings.days, [subject.history.record for subject in trial.subjects]
    windows = np.vstack(
        [r.windows_ending(np.arange(r.days[0], r.days[-1] + length, length), length) for r in records]
    )
    windows = windows[windows.any(axis=1)]
    if not len(windows):
        raise UsageError("Every count is zero, so there is nothing to rebuild. Leave out --rebuild.")
    windows = windows[:: -(-len(windows) // _WINDOWS_REBUILT)]
    rows = [rebuilding(windows, count, trial.settings.seed) for count in sorted(set(options.rebuild))]
    lines = {"basis pursuit": _points(rows, "coefficients", "exact_percent")}
    chart = Chart("Windows rebuilt by basis pursuit", "Coefficients", "Rebuilt exactly (%)", lines)
    return Findings(chart.title, data, rows, charts=[chart])


def _points(rows: list[dict[str, Any]], x: str, y: str) -> list[tuple[float, float]]:
    return [(row[x], row[y]) for row in rows if row[x] is not None and row[y] is not None]
