"""`clearwell status`."""

from argparse import Namespace

from clearwell.cli.printing import cell_text, print_table, say
from clearwell.config.project import Project
from clearwell.warehouse import overview
from clearwell.warehouse.connection import open_published

_SHOWN = 15
_NOTES_SHOWN = 60


def status(given: Namespace) -> None:
    project = Project.at(given.project)
    project.settings()
    if not project.published.exists():
        say(f"No run yet. Put files in {project.inbox}/<network>/<site>/ and run `clearwell run`.")
        return
    with open_published(project.published) as warehouse:
        morning = overview.morning(warehouse)
        networks, detectors, notes = (
            overview.networks(warehouse),
            overview.detectors(warehouse),
            overview.track_notes(warehouse),
        )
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
    say()
    names = ("network", "sites", "stored", "quarantined", "latest")
    print_table([*names[:-1], "latest data"], [[row[name] for name in names] for row in networks])
    say()
    print_attention(morning)
    _list(
        "Silent or overdue",
        [f"{row['network']}/{row['site']}: {row['message']}" for row in morning.silent],
        _SHOWN,
        "alarms",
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
    say(
        f"Open incidents, going on or from the last {overview.RECENT_DAYS} days: {total} "
        f"(of {morning.incident_count} in all)"
    )
    if current:
        rows = [
            [i["incident_id"], i["severity"], i["site"], i["raised_at"], i["message"].splitlines()[0]]
            for i in current
        ]
        print_table(["incident", "severity", "site", "raised", "message"], rows)


def _list(title: str, lines: list[str], most: int, table: str) -> None:
    if lines:
        say(f"\n{title}:")
    for line in lines[:most]:
        say(f"  {line}")
    if len(lines) > most:
        say(f"  And {len(lines) - most} more, in the table `{table}`.")
