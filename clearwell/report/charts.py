"""Chart data, in the form that `assets/charts.js` draws."""

import json
import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import accumulate, groupby
from typing import Any

import numpy as np
import polars as pl

from clearwell.warehouse import overview
from clearwell.warehouse.charts import Around, Wanted, grab_samples, period_figures, series_around, trends
from clearwell.warehouse.compliance import COMPLIANCE, WHOLE_NETWORK
from clearwell.warehouse.connection import Warehouse
from clearwell.water.parameters import NONE_FOUND, ORGANISMS, PARAMETERS
from clearwell.water.series import LAB_CHANNEL, SLOW_CHANGE, Floats

Chart = dict[str, Any]
_MOST_POINTS = 1200
_MOST_PANELS = 6
_DAYS_AT_ONCE = 100
_TRENDS = {
    "incidents": "Incidents a day",
    "hours_in_alarm": "Site-hours in alarm a day",
    "completeness": "Completeness (%)",
    "lab_exceedances": "Lab exceedances a day",
}


def thinned(values: Floats, most: int = _MOST_POINTS) -> np.ndarray:
    """The positions to keep: the ends, and the lowest and highest of each stretch, so that no peak is lost."""
    if len(values) <= most:
        return np.arange(len(values))
    size = -(-len(values) // (most // 2 - 1))
    stretches = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    gaps, starts = np.isnan(stretches), np.arange(len(stretches)) * size
    lowest, highest = (
        np.where(gaps, np.inf, stretches).argmin(axis=1),
        np.where(gaps, -np.inf, stretches).argmax(axis=1),
    )
    return np.unique(
        np.concatenate([[0, len(values) - 1], starts + lowest, starts + highest]).clip(max=len(values) - 1)
    )


def line(name: str, style: str, rows: pl.DataFrame, column: str) -> Chart:
    """Makes one line of a chart, which breaks where the data does."""
    times, values = rows["seconds"].to_numpy(), rows[column].cast(pl.Float64).to_numpy()
    kept = thinned(values)
    shown = values[kept].tolist()
    # Thresholds and coarse readings repeat.
    rounded = {value: float(f"{value:.5g}") for value in set(shown) if math.isfinite(value)}
    points = list(zip(times[kept].astype(np.float64).tolist(), map(rounded.get, shown), strict=True))
    if style != "samples" and len(times) > 2:
        gaps = np.diff(times)
        points += [
            (float(times[i]) + 1, None) for i in np.flatnonzero(gaps > max(5 * np.median(gaps), 3600))[:200]
        ]
    ordered = sorted(dict(points).items())
    return {"name": name, "style": style, "x": [x for x, _ in ordered], "y": [y for _, y in ordered]}


def _is_of_lab_results(alarm: dict[str, Any]) -> bool:
    channel = alarm["track_signal"]
    of_a_period = channel == COMPLIANCE and alarm["signals"] != ["turbidity"]
    return of_a_period or channel.endswith(LAB_CHANNEL) or set(alarm["signals"]) <= set(ORGANISMS)


def window(alarms: overview.Rows) -> tuple[bool, Any, Any]:
    """Whether the incident is about lab results, and the period to chart."""
    lab = all(map(_is_of_lab_results, alarms))
    slow = any(alarm["detector"] == "cross_check" or alarm["track_signal"] == COMPLIANCE for alarm in alarms)
    lasting = any(alarm["track_signal"] == SLOW_CHANGE for alarm in alarms)
    days = (365, 90) if lab else (70, 14) if lasting else (31, 7) if slow else (1, 0.25)
    before, after = (timedelta(days=count) for count in days)
    latest = alarms[0]["latest"]
    end = max(alarm["ended_at"] or max(latest, alarm["raised_at"]) for alarm in alarms)
    return lab, alarms[0]["raised_at"] - before, min(end + after, max(latest, end))


def as_drawn(results: pl.DataFrame) -> pl.DataFrame:
    """Lab results with "absent" at 0, "present" at 1, and one that is too high to count level with the highest."""
    value, below, above = pl.col("value"), pl.col("censored") == "<", pl.col("censored") == ">"
    counted = pl.col("parameter").is_in(ORGANISMS)
    return results.with_columns(
        value=pl.when(below & (value.is_null() | (counted & (value <= NONE_FOUND))))
        .then(0)
        .when(above)
        .then(value.fill_null(value.max()).fill_null(0).clip(counted.fill_null(False).cast(pl.Float64)))
        .otherwise(value)
    )


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit not in ("", "pH") else name


def _limit_lines(alarms: overview.Rows, signal: str, start: datetime, end: datetime) -> list[Chart]:
    limits = {
        seen["expected"]
        for alarm in alarms
        if alarm["detector"] == "limits" and alarm["track_signal"] != COMPLIANCE
        for seen in json.loads(alarm["evidence"])
        if seen["signal"] == signal
    }
    # With only two points, they would be marked like samples.
    times = np.linspace(start.timestamp(), end.timestamp(), 3).tolist()
    return [{"name": "Limit", "style": "limit", "x": times, "y": [limit] * 3} for limit in sorted(limits)]


def _rule_panels(figures: pl.DataFrame) -> list[Chart]:
    return [
        {
            "title": titled(str(rule).replace("_", " "), rows["unit"][0]),
            "lines": [line("Figure", "samples", rows, "value"), line("Limit", "limit", rows, "limit_value")],
        }
        for (rule,), rows in figures.partition_by("rule", as_dict=True).items()
    ]


def incident_chart(
    warehouse: Warehouse, alarms: overview.Rows, first: str = "", with_scores: bool = True
) -> Chart:
    """The chart of an incident's signals, which starts with the one named `first`, and of its detectors' scores."""
    wanted = _wanted(alarms, with_scores)
    return _chart(warehouse, alarms, wanted, series_around(warehouse, [wanted])[0], first)


def incident_charts(warehouse: Warehouse, incidents: dict[str, overview.Rows]) -> Iterator[tuple[str, Chart]]:
    """The charts of many incidents, from their alarms by name. A few months of readings are held at a time."""
    wanted = {name: _wanted(alarms, True) for name, alarms in incidents.items()}
    names = sorted(wanted, key=lambda name: (wanted[name].lab, wanted[name].network, wanted[name].site))
    days = accumulate(
        1 if wanted[name].lab else (wanted[name].end - wanted[name].start).days + 1 for name in names
    )
    for _, group in groupby(zip(days, names, strict=True), lambda pair: pair[0] // _DAYS_AT_ONCE):
        together = [name for _, name in group]
        for name, around in zip(
            together, series_around(warehouse, [wanted[one] for one in together]), strict=True
        ):
            yield name, _chart(warehouse, incidents[name], wanted[name], around, "")


def _wanted(alarms: overview.Rows, with_scores: bool) -> Wanted:
    lab, start, end = window(alarms)
    names = sorted({name for alarm in alarms for name in alarm["signals"]})
    # What the other two expect is a limit or a sample, and their scores say no more than that.
    scored = {
        one["track_id"] for one in alarms if with_scores and one["detector"] not in ("limits", "cross_check")
    }
    return Wanted(alarms[0]["network"], alarms[0]["site"], lab, names, sorted(scored), start, end)


def _chart(warehouse: Warehouse, alarms: overview.Rows, wanted: Wanted, around: Around, first: str) -> Chart:
    lab, start, end, (values, expected, scores) = wanted.lab, wanted.start, wanted.end, around
    detectors = {alarm["track_id"]: alarm["detector"] for alarm in alarms}
    panels, forecasts = [], expected.partition_by("signal", "track_id", as_dict=True)
    by_signal = values.partition_by("signal", as_dict=True).items()
    for (signal,), rows in sorted(by_signal, key=lambda item: (item[0] != (first,), item[0]))[:_MOST_PANELS]:
        if lab:  # Of two samples at one time, the higher is the one to see.
            rows = as_drawn(rows).sort("seconds", "value")
        lines = [line("Observed", "samples" if lab else "solid", rows, "value")]
        lines += [
            line(f"Expected ({detectors[key]})", "dashed", own, "expected")
            for (name, key), own in forecasts.items()
            if name == signal
        ]
        lines += [
            line("Grab samples", "samples", grab_samples(warehouse, alarm, start, end), "value")
            for alarm in alarms
            if (alarm["detector"], alarm["signals"]) == ("cross_check", [signal])
        ]
        name = PARAMETERS[signal].title if lab and signal in PARAMETERS else signal
        panels.append(
            {
                "title": titled(name, rows["unit"][-1]),
                "lines": lines + _limit_lines(alarms, signal, start, end),
            }
        )
    for (track_id,), rows in sorted(scores.partition_by("track_id", as_dict=True).items())[:_MOST_PANELS]:
        lines = [
            line("Score", "samples" if lab else "solid", rows, "score"),
            line("Threshold", "limit", rows, "threshold"),
        ]
        panels.append({"title": f"Score of {detectors[track_id]}", "lines": lines})
    for alarm in {a["signals"][0]: a for a in alarms if a["site"] == WHOLE_NETWORK}.values():
        panels += _rule_panels(period_figures(warehouse, alarm, start, end))
    ends = [alarm["ended_at"] for alarm in alarms]
    band = [alarms[0]["raised_at"].timestamp(), (max(ends) if all(ends) else end).timestamp()]
    return {
        "timezone": alarms[0]["timezone"],
        "range": [start.timestamp(), end.timestamp()],
        "band": band,
        "panels": panels,
    }


def trend_charts(warehouse: Warehouse, only: str | None = None) -> dict[str, Chart]:
    """Makes each network's chart of KPIs, or `only` one's."""
    charts = {}
    for (network,), rows in (
        trends(warehouse, only).rename({"day": "seconds"}).partition_by("network", as_dict=True).items()
    ):
        panels = [
            {
                "title": title,
                "fromZero": True,
                "lines": [line(title, "solid" if kpi == "completeness" else "bars", own, "value")],
            }
            for kpi, title in _TRENDS.items()
            if len(own := rows.filter(kpi=kpi))
        ]
        days = rows["seconds"].to_numpy()
        charts[str(network)] = {
            "timezone": "UTC",
            "range": [int(days.min()) - 43200, int(days.max()) + 43200],
            "panels": panels,
        }
    return charts
