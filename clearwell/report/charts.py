"""Chart data, in the form that `assets/report.js` draws."""

from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from clearwell.warehouse import overview
from clearwell.warehouse.charts import chart_data, trends
from clearwell.warehouse.connection import Warehouse
from clearwell.water.parameters import ORGANISMS, PARAMETERS
from clearwell.water.series import Floats

Chart = dict[str, Any]
_MOST_POINTS = 1200
_MOST_PANELS = 6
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
    points = [(float(times[i]), float(f"{values[i]:.5g}") if np.isfinite(values[i]) else None) for i in kept]
    if style != "samples" and len(times) > 2:
        gaps = np.diff(times)
        points += [
            (float(times[i]) + 1, None) for i in np.flatnonzero(gaps > max(5 * np.median(gaps), 3600))[:200]
        ]
    ordered = sorted(dict(points).items())
    return {"name": name, "style": style, "x": [x for x, _ in ordered], "y": [y for _, y in ordered]}


def window(alarms: overview.Rows) -> tuple[bool, Any, Any]:
    """Whether the incident is about lab results, and the period to chart."""
    lab = all(set(alarm["signals"]) <= set(ORGANISMS) for alarm in alarms)
    before, after = (
        (timedelta(days=365), timedelta(days=90)) if lab else (timedelta(hours=24), timedelta(hours=6))
    )
    latest = alarms[0]["latest"]
    end = max(alarm["ended_at"] or max(latest, alarm["raised_at"]) for alarm in alarms)
    return lab, alarms[0]["raised_at"] - before, min(end + after, max(latest, end))


def incident_chart(warehouse: Warehouse, incident: dict[str, Any], alarms: overview.Rows) -> Chart:
    lab, start, end = window(alarms)
    values, expected, scores = chart_data(warehouse, alarms, lab, start, end)
    detectors = {alarm["track_id"]: alarm["detector"] for alarm in alarms}
    panels = []
    for (signal,), rows in sorted(values.partition_by("signal", as_dict=True).items())[:_MOST_PANELS]:
        if lab:  # Of two samples at one time, the higher is the one to see.
            rows = rows.sort("seconds", "value")
        lines = [line("Observed", "samples" if lab else "solid", rows, "value")]
        forecasts = expected.filter(signal=signal).partition_by("track_id", as_dict=True)
        lines += [
            line(f"Expected ({detectors[key]})", "dashed", own, "expected")
            for (key,), own in forecasts.items()
        ]
        name, unit = PARAMETERS[signal].title if lab else signal, rows["unit"][-1]
        panels.append({"title": f"{name} ({unit})" if unit not in ("", "pH") else name, "lines": lines})
    for (track_id,), rows in sorted(scores.partition_by("track_id", as_dict=True).items())[:_MOST_PANELS]:
        lines = [
            line("Score", "samples" if lab else "solid", rows, "score"),
            line("Threshold", "limit", rows, "threshold"),
        ]
        panels.append({"title": f"Score of {detectors[track_id]}", "lines": lines})
    band = [incident["raised_at"].timestamp(), (incident["ended_at"] or end).timestamp()]
    return {
        "timezone": incident["timezone"],
        "range": [start.timestamp(), end.timestamp()],
        "band": band,
        "panels": panels,
    }


def trend_charts(warehouse: Warehouse) -> dict[str, Chart]:
    """Makes each network's chart of KPIs."""
    charts = {}
    for (network,), rows in (
        trends(warehouse).rename({"day": "seconds"}).partition_by("network", as_dict=True).items()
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
