"""Saves the periods that operators mark: labels in labels/console.csv, and maintenance in clearwell.yaml."""

import csv
import io
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from clearwell.config.editing import SettingsDraft
from clearwell.config.project import Project
from clearwell.config.settings import Maintenance, Settings, seconds_of
from clearwell.errors import UsageError
from clearwell.support.cells import inert
from clearwell.support.durations import format_time, to_datetime
from clearwell.support.files import write_whole
from clearwell.support.zones import zone_named

LABELS_FILE = "console.csv"
_COLUMNS = ["network", "site", "start", "end", "label", "note", "labelled_by"]


class Period(NamedTuple):
    network: str
    site: str
    start: int
    end: int
    # A label, or "maintenance".
    kind: str
    note: str = ""
    by: str = ""


def labelled_periods(project: Project) -> list[Period]:
    path = _labels_file(project)
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            heading, *rows = (row for row in csv.reader(stream) if row)
        if heading != _COLUMNS:
            raise ValueError
        return [
            Period(network, site, _seconds(start), _seconds(end), label, note, by)
            for network, site, start, end, label, note, by in rows
        ]
    except FileNotFoundError:
        return []
    except (ValueError, csv.Error):
        raise UsageError(
            f"{path} has been saved by another program, so the console can't add to it. Give it another name in the "
            "same folder: its labels will still count."
        ) from None


def add_label(project: Project, period: Period) -> None:
    others = [one for one in labelled_periods(project) if one[:4] != period[:4]]
    _write_labels(project, [*others, period._replace(note=inert(period.note))])


def remove_label(project: Project, period: Period) -> None:
    _write_labels(project, [one for one in labelled_periods(project) if one[:5] != period[:5]])


def _write_labels(project: Project, periods: list[Period]) -> None:
    if not periods:
        _labels_file(project).unlink(missing_ok=True)
        return
    text = io.StringIO()
    rows = [(*one[:2], format_time(one.start), format_time(one.end), *one[4:]) for one in periods]
    csv.writer(text, lineterminator="\n").writerows([_COLUMNS, *rows])
    write_whole(_labels_file(project), text.getvalue(), durable=True)


def _labels_file(project: Project) -> Path:
    return project.labels / LABELS_FILE


def _seconds(stamp: str) -> int:
    return int(datetime.strptime(stamp, "%Y-%m-%dT%H:%M:%SZ").replace(tzinfo=UTC).timestamp())


def maintenance_by_site(written: Settings, network: str) -> dict[str, tuple[Maintenance, ...]]:
    """The periods that stand under a site's name. Those of a network or the project aren't one site's to remove."""
    return {name: site.maintenance for name, site in written.sites_of(network).items()}


def as_period(entry: Maintenance, network: str, site: str, timezone: str) -> Period:
    start, end = (seconds_of(moment, timezone) for moment in (entry.start, entry.end))
    return Period(network, site, start, end, "maintenance", entry.note)


def add_maintenance(project: Project, period: Period, timezone: str) -> None:
    start, end = (
        to_datetime(moment).astimezone(zone_named(timezone)).isoformat(timespec="minutes")
        for moment in (period.start, period.end)
    )
    draft = SettingsDraft(project.settings_file)
    entry = {"start": start, "end": end} | ({"note": period.note} if period.note else {})
    draft.add(_keys(period), [entry], f"Declared by {period.by}")
    draft.save()


def remove_maintenance(project: Project, period: Period, timezone: str) -> None:
    draft = SettingsDraft(project.settings_file)
    own = maintenance_by_site(draft.settings(), period.network).get(period.site, ())
    times = [as_period(entry, period.network, period.site, timezone)[:4] for entry in own]
    if period[:4] not in times:
        raise UsageError(f"That period is no longer in {project.settings_file}.")
    draft.remove(_keys(period), times.index(period[:4]))
    draft.save()


def _keys(period: Period) -> tuple[str, ...]:
    return "networks", period.network, "sites", period.site, "maintenance"
