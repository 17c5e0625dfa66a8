"""`clearwell status`."""

import time
from argparse import Namespace

from clearwell.cli.printing import print_table, say
from clearwell.config.last_good import working_settings
from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.report import verdict
from clearwell.support.cells import cell_text
from clearwell.support.text import as_percent
from clearwell.support.zones import zone_named
from clearwell.tasks.lifecycle import was_cut_off
from clearwell.tasks.published import open_current
from clearwell.warehouse import overview
from clearwell.warehouse.side_copies import newest_copy

_SHOWN = 15
_NOTES_SHOWN = 60


def status(given: Namespace) -> None:
    project = Project.at(given.project)
    settings, fault = working_settings(project)
    _print_status(project, settings)
    if fault:
        raise fault


def _print_status(project: Project, settings: Settings) -> None:
    if cut_off := was_cut_off(project):
        say("The latest run was cut off, and published nothing. What follows is from before it. Run again.")
    if not newest_copy(project.published).exists():
        say(f"No run yet. Put files in {project.inbox}/<network>/<site>/ and run `clearwell run`.")
        return
    with open_current(project, settings) as warehouse:
        morning, to_sample = overview.morning(warehouse), overview.to_sample(warehouse)
        networks, detectors, notes = (
            overview.networks(warehouse),
            overview.detectors(warehouse),
            overview.track_notes(warehouse),
        )
    if time.time() - morning.runs[-1]["started_at"].timestamp() > verdict.STALE_AFTER:
        say("This is over a day old: no nightly run has finished since. Check that the schedule is running.")
    elif not cut_off:
        say(verdict.overall(morning).words)
    for run in morning.runs:
        say(
            f"Last {run['flow']} run: {run['status']}, started {cell_text(run['started_at'])}, "
            f"as of {cell_text(run['as_of'])}"
        )
    problems = [
        *(p for run in morning.runs for p in run["problems"] or ()),
        *(f["message"] for f in morning.refused_files),
    ]
    _list("To mend", list(dict.fromkeys(problems)), _NOTES_SHOWN, "runs")
    _list("Notes", morning.notes, _SHOWN, "runs")
    say()
    names = ("network", "sites", "stored", "quarantined", "latest")
    print_table([*names[:-1], "latest data"], [[row[name] for name in names] for row in networks])
    say()
    print_attention(morning)
    standing = [
        f"{i['incident_id']} {i['site']}: {i['message'].splitlines()[0]}"
        for i in morning.incidents
        if i["standing"]
    ]
    _list("Known, and still going on", standing, _SHOWN, "incidents")
    risks = [
        f"{one['network']}/{one['site']}: {as_percent(one['risk'])} for {one['signal']} over {one['limit_value']:g}. "
        f"{one['reasons']} Last sampled {one['last_sampled'].astimezone(zone_named(one['timezone'])):%Y-%m-%d}."
        for one in to_sample
    ]
    _list("Where to take extra samples", risks, _SHOWN, "site_risks")
    say(f"\nWatched: {morning.watched_count:,} of {morning.signal_count:,} signals")
    for title, blind in (("Not watched, and should be", True), ("Not watched, as expected", False)):
        groups = [group for group in morning.unwatched if group["blind_spot"] == blind]
        _list(
            title,
            [f"{verdict.unwatched_line(g)} {g['detail'] * blind}" for g in groups],
            _NOTES_SHOWN,
            "coverage",
        )
    say()
    names = ("detector", "sites", "models", "waiting", "failed")
    print_table(
        ["detector", "sites", "models in service", "without a model", "failed"],
        [[row[n] for n in names] for row in detectors],
    )
    lines = [
        f"{row['network']}/{row['site']}, {row['detectors']}{' on ' + row['signals'] if row['signals'] else ''}: "
        f"{row['message']}"
        for row in notes
    ]
    _list("Models", lines, _NOTES_SHOWN, "tracks")


def print_attention(morning: overview.Morning) -> None:
    current = [incident for incident in morning.incidents if incident["current"]][:_SHOWN]
    total = sum(morning.current.values())
    say(f"Needs attention: {total:,} of {morning.incident_count:,} incidents")
    if current:
        rows = [
            [
                i["incident_id"],
                i["severity"],
                i["site"] + f" +{i['sites'] - 1}" * (i["sites"] > 1),
                i["raised_at"],
                i["message"].splitlines()[0],
            ]
            for i in current
        ]
        print_table(["incident", "severity", "site", "raised", "message"], rows)
    if total > len(current):
        say(f"And {total - len(current):,} more, in the table `needs_attention`.")


def _list(title: str, lines: list[str], most: int, table: str) -> None:
    if lines:
        say(f"\n{title}:")
    for line in lines[:most]:
        say(f"  {line}")
    if len(lines) > most:
        say(f"  And {len(lines) - most} more, in the table `{table}`.")
