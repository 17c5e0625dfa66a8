"""A site's signals over any period, with lab results, limits, flags and alarms, as `assets/charts.js` draws them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from clearwell.quality.flags import FAIL, SUSPECT
from clearwell.report.charts import Chart, as_drawn, line, titled
from clearwell.support.durations import DAY, HOUR
from clearwell.support.plain import rounded
from clearwell.warehouse import site_views
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.overview import Rows
from clearwell.water.parameters import ORGANISMS, PARAMETERS

# About one for each pixel. Each keeps its lowest and highest readings, so no peak is lost.
_STRETCHES = 800
_FLAGS = {SUSPECT: ("Suspect", "suspect"), FAIL: ("Failed", "failed")}
_RESULTS = {None: "Lab", "<": "Lab, less than", ">": "Lab, more than"}
_COUNTS = {None: "Lab", "<": "Lab, none found or less than", ">": "Lab, present or more than"}
_SPAN_FOR_LOGARITHMS = 200
# From, to and tone.
Band = tuple[float, float, str]


@dataclass
class Panel:
    """One sensor with the lab results of the same thing, or lab results alone."""

    sensor: dict[str, Any] | None
    labs: Rows = field(default_factory=list)

    @property
    def signals(self) -> Rows:
        return [*filter(None, [self.sensor]), *self.labs]

    @property
    def key(self) -> int:
        return self.signals[0]["signal_id"]

    @property
    def name(self) -> str:
        first = self.signals[0]
        return (
            PARAMETERS[first["parameter"]].title
            if first["parameter"] and not self.sensor
            else first["signal"]
        )

    @property
    def lab_names(self) -> set[str]:
        """What alarms and limits call its lab results."""
        return {lab[key] for lab in self.labs for key in ("signal", "parameter")}


def panels_of(signals: Rows) -> list[Panel]:
    panels = [Panel(signal) for signal in signals if signal["kind"] == "sensor"]
    for lab in (signal for signal in signals if signal["kind"] == "lab"):
        alike = [panel for panel in panels if _measure_the_same(panel.signals[0], lab)]
        if not alike:
            panels += (alike := [Panel(None)])
        for panel in alike:
            panel.labs.append(lab)
    return panels


def _measure_the_same(one: dict[str, Any], other: dict[str, Any]) -> bool:
    what = one["form"] or one["parameter"]
    same_unit = one["unit"] == other["unit"] or what in ORGANISMS
    return bool(what) and what == (other["form"] or other["parameter"]) and same_unit


def site_chart(
    warehouse: Warehouse,
    site: dict[str, Any],
    panels: list[Panel],
    period: tuple[int, int],
    alarms: Rows,
    bands: Sequence[Band],
) -> Chart:
    """`bands` are the site's maintenance periods and labels."""
    start, end = period
    step = -(-(end - start) // _STRETCHES)
    sensors = [panel.key for panel in panels if panel.sensor]
    readings = site_views.extremes(warehouse, sensors, start, end, step)
    results = site_views.values_of(
        warehouse, [lab["signal_id"] for p in panels for lab in p.labs], start, end
    )
    limits = site_views.limits_at(warehouse, site["network"], site["site"])
    drawn = []
    for panel in panels:
        own = results.filter(pl.col("signal_id").is_in([lab["signal_id"] for lab in panel.labs]))
        lines = (
            _sensor_lines(panel.sensor, readings.filter(signal_id=panel.key), step) if panel.sensor else []
        )
        lines += _lab_lines(own)
        values = [value for one in lines for value in one["y"] if value is not None]
        counts = panel.signals[0]["parameter"] in ORGANISMS
        near, far = _limit_lines(panel, limits, values, period)
        drawn.append(
            {
                "title": titled(panel.name, panel.signals[0]["unit"] or ""),
                "lines": lines + near,
                "note": far,
                "empty": not values,
                "fromZero": counts,
                "logarithmic": counts and max(values, default=0) > _SPAN_FOR_LOGARITHMS,
                "bands": _bands(panel, alarms, bands, step),
            }
        )
    condensed = bool((readings["count"] > 1).any())
    return {"timezone": site["timezone"], "range": period, "panels": drawn, "condensed": condensed}


def _sensor_lines(sensor: dict[str, Any], stretches: pl.DataFrame, step: int) -> list[Chart]:
    points = stretches.explode("seconds", "value", empty_as_null=False).unique("seconds").sort("seconds")
    times, values = points["seconds"].to_numpy(), _to_six_figures(points["value"])
    # A sensor that reports on change can rightly say nothing for hours.
    longest = max(5 * (sensor["interval_seconds"] or HOUR), HOUR if sensor["regular"] else DAY, step)
    gaps = np.flatnonzero(np.diff(times) > longest) + 1
    x = np.insert(times, gaps, times[gaps - 1] + 1).tolist()
    y = np.insert(np.array(values, object), gaps, np.full(len(gaps), None)).tolist()
    lines = [{"name": "Reading", "style": "solid", "x": x, "y": y}]
    for flag, (name, style) in _FLAGS.items():
        if len(own := points.filter(doubt=flag)):
            lines.append(
                {
                    "name": name,
                    "style": style,
                    "x": own["seconds"].to_list(),
                    "y": _to_six_figures(own["value"]),
                }
            )
    return lines


def _to_six_figures(values: pl.Series) -> list[float]:
    return values.round_sig_figs(6).to_list()


def _lab_lines(results: pl.DataFrame) -> list[Chart]:
    names = _COUNTS if results["parameter"].is_in(ORGANISMS).any() else _RESULTS
    # Of two samples at one time, the higher is the one to see.
    drawn = as_drawn(results).drop_nulls("value").sort("seconds", "value")
    return [
        line(name, "samples", own, "value")
        for side, name in names.items()
        if len(own := drawn.filter(pl.col("censored").eq_missing(side)))
    ]


def _limit_lines(
    panel: Panel, limits: Rows, values: list[float], period: tuple[int, int]
) -> tuple[list[Chart], str]:
    """Lines for the limits near the values; and words for those that are so far off that they would flatten them."""
    own = dict.fromkeys(
        (limit["rule"], limit["limit_value"])
        for limit in limits
        if limit["signal"]
        in (panel.lab_names if limit["kind"] == "lab" else {panel.name} if panel.sensor else ())
    )
    low, high = min(values, default=0), max(values, default=0)
    reach = max(2 * (high - low), 0.03 * abs(high)) if panel.sensor else np.inf
    lines, far = [], []
    for rule, value in own:
        name = f"{rule.capitalize()} {rounded(value, 4)}"
        if low - reach <= value <= high + reach or (rule == "maximum") == (value < low):
            lines.append({"name": name, "style": "limit", "x": list(period), "y": [value] * 2})
        else:
            far.append(name.lower())
    return lines, f"limit{'s' * (len(far) > 1)} not drawn: {', '.join(far)}" if far else ""


def _bands(panel: Panel, alarms: Rows, bands: Sequence[Band], step: int) -> list[Band]:
    """The panel's bands, with those of a tone that touch as one, so that many don't add up to a solid colour."""
    names = panel.lab_names | {panel.name}
    own = [band for band in bands if panel.sensor or band[2] != "maintenance"]
    own += [
        (one["start"], one["end"], one["severity"]) for one in alarms if names.intersection(one["signals"])
    ]
    joined: list[Band] = []
    for tone in dict.fromkeys(band[2] for band in own):
        for start, end, _ in sorted(band for band in own if band[2] == tone):
            if joined and joined[-1][2] == tone and start <= joined[-1][1] + step:
                joined[-1] = joined[-1][0], max(end, joined[-1][1]), tone
            else:
                joined.append((start, end, tone))
    return joined
