"""The first panel of an incident's chart as a small picture, for the shape of it at a glance."""

from typing import Any

from clearwell.report.charts import Chart
from clearwell.support.durations import DAY, HOUR
from clearwell.support.plain import as_reading, counted

WIDTH, HEIGHT = 260, 84
_TOP, _BOTTOM, _LEFT = 18, 6, 40


def sparkline(chart: Chart) -> dict[str, Any]:
    """What the template sparkline.svg draws: SVG path data for each line, the incident's band, and captions."""
    panel: Chart = next(iter(chart["panels"]), {"title": "", "lines": []})
    lines = panel["lines"]
    values = [value for line in lines for value in line["y"] if value is not None]
    low, high, (start, end) = min(values, default=0), max(values, default=0), chart["range"]

    def across(time: float) -> float:
        return round(_LEFT + (WIDTH - _LEFT - 4) * min(max((time - start) / (end - start or 1), 0), 1), 1)

    def down(value: float) -> float:
        return round(HEIGHT - _BOTTOM - (HEIGHT - _TOP - _BOTTOM) * (value - low) / (high - low or 1), 1)

    def path_of(line: Chart) -> str:
        # A stroke of no length, with round ends, is a dot.
        joined = line["style"] != "samples"
        return "".join(
            f"{'L' if joined and before is not None else 'M'}{across(time)} {down(value)}{'' if joined else 'h0'}"
            for time, value, before in zip(line["x"], line["y"], [None, *line["y"]], strict=False)
            if value is not None
        )

    return {
        "width": WIDTH,
        "height": HEIGHT,
        "caption": f"{panel['title'].partition(' (')[0][:22]}, over {_roughly(end - start)}" * bool(values),
        "ends": [(as_reading(value), down(value) + 3) for value in {low, high} if values],
        "band": [across(time) for time in chart["band"]] if values else None,
        "paths": [(line["style"], path_of(line)) for line in lines],
    }


def _roughly(seconds: float) -> str:
    units = (("year", 365 * DAY), ("month", 30.4 * DAY), ("day", DAY))
    unit, size = next(((unit, size) for unit, size in units if seconds >= 2 * size), ("hour", HOUR))
    return counted(round(seconds / size), unit)
