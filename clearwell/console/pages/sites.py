"""The list of sites, and one site's signals over any period."""

import time
from collections.abc import Iterator
from typing import Any

import polars as pl
from flask import Blueprint, Response, abort, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug.utils import secure_filename

from clearwell.config.renames import name_now
from clearwell.console import periods
from clearwell.console.context import alarm_state, console, kept_open, renames, settings, warehouse
from clearwell.console.entries import entries_of
from clearwell.console.network_view import state_of
from clearwell.console.pages.common import page
from clearwell.console.periods import Period
from clearwell.errors import UsageError
from clearwell.quality.flags import FAIL, GOOD, MISSING, NOT_EVALUATED, SUSPECT
from clearwell.report.site_chart import Panel, panels_of, site_chart
from clearwell.support.cells import spreadsheet_safe
from clearwell.support.durations import DAY, HOUR, MINUTE, WEEK, to_datetime
from clearwell.support.plain import local_time
from clearwell.support.zones import wall_clock
from clearwell.warehouse import incident_views, overview, site_views

blueprint = Blueprint("sites", __name__)
_SHORTEST = 10 * MINUTE
# About 1900 to 2200.
_POSSIBLE = -2_200_000_000, 7_200_000_000
_INCIDENTS_LISTED = 25
_DOWNLOADED_AT_ONCE = 365 * DAY
_FLAGS = {
    GOOD: "good",
    NOT_EVALUATED: "not evaluated",
    SUSPECT: "suspect",
    FAIL: "failed",
    MISSING: "missing",
}


@blueprint.get("/sites")
def sites() -> str:
    return page("all_sites.html", sites=overview.sites(alarm_state()))


@blueprint.get("/site")
def site() -> str:
    state, found = alarm_state(), site_asked_for()
    place = found["network"], found["site"]
    signals = site_views.signals_at(state, *place)
    panels = panels_of(signals)
    marked, fault = marked_periods(found)
    return page(
        "site.html",
        site=found,
        timezone=found["timezone"],
        water=settings().for_site(*place).water,
        state=next(
            (state_of(one) for one in site_views.site_states(state, place[0]) if one["site"] == place[1]),
            None,
        ),
        signals=signals,
        panels=panels,
        shown=[panel.key for panel in _chosen(panels)],
        period=_period(found),
        whole=_whole(found),
        marked=marked,
        marks_fault=fault,
        links=[one for one in overview.links(state) if one["network"] == place[0]],
        risks=site_views.risks_at(state, *place),
    )


@blueprint.get("/site/chart")
def chart() -> ResponseReturnValue:
    state, found = alarm_state(), site_asked_for()
    place, period = (found["network"], found["site"]), _period(found)
    alarms = site_views.alarms_during(state, *place, *period)
    bands = [
        (one.start, one.end, "maintenance" if one.kind == "maintenance" else "label")
        for one, _ in marked_periods(found)[0]
    ]
    drawn = site_chart(
        state, found, _chosen(panels_of(site_views.signals_at(state, *place))), period, alarms, bands
    )
    ids = list({alarm["incident_id"] for alarm in alarms})
    entries = entries_of(state, incident_views.with_ids(state, ids, _INCIDENTS_LISTED) if ids else [])
    return drawn | {
        "incidents": render_template("site_incidents.html", entries=entries, count=len(ids), site=found)
    }


@blueprint.get("/site/download")
def download() -> Response:
    """Every value of the chosen signals in the period, and not only those that a chart has room for."""
    source, found = warehouse(), site_asked_for()
    (start, end), zone = _period(found), found["timezone"]
    panels = _chosen(panels_of(site_views.signals_at(warehouse(), found["network"], found["site"])))
    signals = {one["signal_id"]: one["kind"] for panel in panels for one in panel.signals}

    def pieces() -> Iterator[str]:
        # With the mark by which Excel knows UTF-8.
        yield "\ufeff" + _as_csv(site_views.values_of(source, [], start, end), found, heading=True)
        first, last = max(start, found["first"]), min(end, found["last"])
        for signal_id, kind in signals.items():
            step = _DOWNLOADED_AT_ONCE if kind == "sensor" else max(last + 1 - first, 1)
            for since in range(first, last + 1, step):
                values = site_views.values_of(source, [signal_id], since, min(since + step - 1, last))
                yield _as_csv(values, found)

    days = (local_time(to_datetime(moment), zone, "%Y-%m-%d") for moment in (start, end))
    name = secure_filename(f"{found['site']} {' to '.join(days)}.csv")
    disposition = {"Content-Disposition": f'attachment; filename="{name}"'}
    response = Response(pieces(), mimetype="text/csv", headers=disposition)
    response.call_on_close(kept_open().close)
    return response


def _as_csv(values: pl.DataFrame, site: dict[str, Any], heading: bool = False) -> str:
    walls = pl.from_epoch(
        pl.Series(wall_clock(values["seconds"].to_numpy(), site["timezone"]), dtype=pl.Int64)
    )
    table = values.select(
        pl.lit(site["site"]).alias("site"),
        "signal",
        "parameter",
        "kind",
        pl.col("time").alias("time_utc"),
        walls.dt.to_string("%Y-%m-%d %H:%M:%S").alias("local_time"),
        "censored",
        "value",
        "unit",
        flag=pl.when(kind="sensor").then(pl.col("flag").replace_strict(_FLAGS, default=None)),
    )
    return spreadsheet_safe(table).write_csv(include_header=heading)


def site_asked_for() -> dict[str, Any]:
    network, name = (request.values.get(key, "") for key in ("network", "site"))
    # A bookmark outlives a renaming.
    found = site_views.site_named(warehouse(), network, name) or site_views.site_named(
        warehouse(), network, name_now(renames(), network, name)[0]
    )
    return found or abort(
        404, f"There is no site {name!r} with data in {network!r}. The page Sites lists them all."
    )


def marked_periods(site: dict[str, Any]) -> tuple[list[tuple[Period, bool]], str]:
    """The site's maintenance and labels, the latest first, each with whether it can be removed here; and any fault."""
    network, name, zone = site["network"], site["site"], site["timezone"]
    fault, known = "", renames()
    # A period that was declared before a renaming stands under the old name.
    written = {
        entry: under
        for under, entries in periods.maintenance_by_site(console.written_settings()[0], network).items()
        for entry in entries
        if name_now(known, network, under)[0] == name
    }
    marked = [
        (periods.as_period(entry, network, written.get(entry, name), zone), entry in written)
        for entry in settings().for_site(network, name).maintenance
    ]
    try:
        labelled = periods.labelled_periods(console.project)
    except UsageError as error:
        labelled, fault = [], str(error)
    marked += [
        (one, True)
        for one in labelled
        if (one.network, name_now(known, network, one.site)[0]) == (network, name)
    ]
    for row in site_views.labels_at(warehouse(), network, name):
        if fault or row["file"] != periods.LABELS_FILE:
            start, end = (int(row[key].timestamp()) for key in ("start_time", "end_time"))
            marked.append(
                (Period(network, name, start, end, row["label"], f"In labels/{row['file']}"), False)
            )
    return sorted(marked, key=lambda pair: -pair[0].start), fault


def _chosen(panels: list[Panel]) -> list[Panel]:
    keys = request.args.get("signals")
    return panels if keys is None else [panel for panel in panels if str(panel.key) in keys.split(",")]


def _whole(site: dict[str, Any]) -> tuple[int, int]:
    margin = max((site["last"] - site["first"]) // 100, HOUR if site["last_reading"] else DAY)
    return site["first"] - margin, site["last"] + margin


def _period(site: dict[str, Any]) -> tuple[int, int]:
    """The period that was asked for. Otherwise the last week of a site's readings, or two years of its samples.

    It runs on to the latest run, if that isn't long after, so that a site's silence shows as a gap.
    """
    start, end = (request.args.get(key, type=int) for key in ("start", "end"))
    if start is None or end is None:
        last, length = (site["last_reading"], WEEK) if site["last_reading"] else (site["last"], 730 * DAY)
        # A reading that is misdated into the future must not take the chart with it.
        last = min(last, max(site["as_of"], int(time.time()), site["first"]))
        end = max(last, min(site["as_of"], last + length // 4)) + length // 100
        start = max(end - length, _whole(site)[0])
    start, end = (min(max(moment, _POSSIBLE[0]), _POSSIBLE[1]) for moment in sorted((start, end)))
    return start, max(end, start + _SHORTEST)
