"""`evaluate` and `tune`. Each family of detectors brings its own options and tables."""

import math
import sys
from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction, Namespace
from importlib import import_module
from pathlib import Path
from typing import Any, get_args, get_origin

import polars as pl
import yaml
from pydantic import BaseModel, ValidationError

from clearwell.cli.inputs import sites_of, source_of
from clearwell.cli.printing import print_table, write_csv
from clearwell.config.loading import faults_of, parse_assignments
from clearwell.detectors.protocol import Detector
from clearwell.detectors.registry import detector_class
from clearwell.errors import UsageError
from clearwell.evaluation.findings import Chart, Findings, Request
from clearwell.standalone.detect import detector_for
from clearwell.support.cells import cell_text
from clearwell.support.progress import show_progress, tell

_FAMILIES = {
    **dict.fromkeys(("events", "lpcf", "mvnn", "setpoint"), "contamination"),
    **dict.fromkeys(("outburst", "outburst_energy", "outburst_svm", "outburst_mve"), "outburst"),
    "outburst_risk": "risk",
    "turbidity": "turbidity",
    "chlorine_decay": "chlorine",
    "ammonia_fault": "ammonia",
}
_OWN = "own_"


def _study_of(command: str, detector: str) -> tuple[Any, type[BaseModel]]:
    detector_class(detector)
    module = (
        import_module(f"clearwell.evaluation.{_FAMILIES[detector]}.study") if detector in _FAMILIES else None
    )
    if not module or not hasattr(module, command):
        raise UsageError(
            f"`clearwell {command}` is not available for {detector}. `clearwell detect` shows its alarms."
        )
    return getattr(module, command), module.Options if command == "evaluate" else module.TuneOptions


def add_own_options(parser: ArgumentParser, command: str, detector: str) -> None:
    options = _study_of(command, detector)[1]
    group, defaults = parser.add_argument_group(f"options for {detector}"), options().model_dump(mode="json")
    for name, field in options.model_fields.items():
        default = defaults[name]
        shown = "" if default in (None, [], False) else f" (default: {cell_text(default).replace(';', ',')})"
        about: dict[str, Any] = {"help": f"{field.description or ''}{shown}".replace("%", "%%")}
        if field.annotation is bool:
            about["action"] = BooleanOptionalAction if default else "store_true"
        elif get_origin(field.annotation) is tuple:
            about |= {"metavar": "A,B", "action": "extend", "type": lambda text: text.split(",")}
        else:
            about["metavar"] = "PATH" if Path in (field.annotation, *get_args(field.annotation)) else "VALUE"
        group.add_argument(f"--{name.replace('_', '-')}", dest=_OWN + name, default=SUPPRESS, **about)


def study(given: Namespace) -> None:
    function, model = _study_of(given.command, given.detector)
    try:
        options = model.model_validate(
            {k.removeprefix(_OWN): v for k, v in vars(given).items() if k.startswith(_OWN)}
        )
    except ValidationError as error:
        faults = (
            f"--{str(key[0]).replace('_', '-')}: {fault}" if key else fault
            for key, fault in faults_of(error, model)
        )
        raise UsageError("\n".join(faults)) from error
    overrides = parse_assignments(given.set, "--set")
    settings = source_of(given).settings()
    if (
        _FAMILIES[given.detector] == "outburst"
    ):  # It measures the warnings at one limit, and `water` changes both.
        settings = settings.model_copy(update={"water": None})
    detector = detector_for(settings, given.detector, overrides)
    sites = sites_of(given) if given.files else []
    if sites:
        detector = detector_for(sites[0][1], given.detector, overrides)
    own = {site.name: its for site, its in sites}

    def detector_at(site: str, name: str) -> Detector[Any]:
        limits = {key: value for key, value in overrides.items() if key in ("limit", "limits", "organisms")}
        return detector_for(own.get(site, settings), name, overrides if name == given.detector else limits)

    request = Request(detector, [site for site, _ in sites], given.seed, show_progress, detector_at)
    findings = function(request, options)
    for number, one in enumerate(findings):
        if number:
            print(flush=True)
        _print(one, given.detector)
    if given.charts:
        write_findings(given.charts, f"{given.command} {given.detector}", findings)


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.4g}" if abs(cell) < 1000 else f"{cell:.0f}"
    return cell_text(cell)


def _print(findings: Findings, detector: str) -> None:
    tell(f"{findings.title} (data: {findings.data})")
    if findings.rows:
        headings = [*findings.rows[0], "data"]
        rows = [[*map(_text, row.values()), findings.data] for row in findings.rows]
        if sys.stdout.isatty():
            print_table(headings[:-1], [row[:-1] for row in rows])
        else:
            write_csv(
                pl.DataFrame(
                    [[cell or None for cell in row] for row in rows],
                    dict.fromkeys(headings, pl.String),
                    orient="row",
                )
            )
    for note in findings.notes:
        tell(note)
    if findings.settings:
        print(
            "\n# For clearwell.yaml\n"
            + yaml.safe_dump({"detectors": {detector: findings.settings}}, sort_keys=False),
            end="",
        )


def write_findings(path: Path, title: str, findings: list[Findings]) -> None:
    from clearwell.report.rendering import write_page

    sections = [
        {
            **{name: getattr(one, name) for name in ("title", "data", "notes")},
            "headings": [name.replace("_", " ") for name in one.rows[0]] if one.rows else [],
            "rows": [list(map(_text, row.values())) for row in one.rows],
            "charts": [drawn for chart in one.charts if (drawn := _drawable(chart))],
        }
        for one in findings
    ]
    write_page(path, "findings.html", title=title, findings=sections)
    tell(f"Charts: {path}")


def _drawable(chart: Chart) -> dict[str, Any] | None:
    lines, xs = [], []
    for name, points in chart.lines.items():
        finite = sorted((float(x), float(y)) for x, y in points if math.isfinite(x) and math.isfinite(y))
        if finite:
            x, y = map(list, zip(*finite, strict=True))
            # The library keeps one point for each x, so points that share one are set a hair apart.
            x = [value + index * 1e-9 * max(abs(value), 1) for index, value in enumerate(x)]
            lines.append({"name": name, "style": "varied" if chart.joined else "samples", "x": x, "y": y})
            xs += x
    if not lines:
        return None
    margin = (max(xs) - min(xs)) * 0.03 or 1
    panel = {"title": chart.title, "lines": lines}
    return {
        "xTitle": chart.x_title,
        "yTitle": chart.y_title,
        "range": [min(xs) - margin, max(xs) + margin],
        "panels": [panel],
    }
