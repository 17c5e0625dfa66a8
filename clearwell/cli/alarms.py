"""`clearwell alarms`."""

import getpass
import time
from argparse import Namespace
from contextlib import suppress
from datetime import datetime

from clearwell.cli.inputs import moment_of
from clearwell.cli.printing import print_table, say, write_csv
from clearwell.config.last_good import working_settings
from clearwell.config.project import Project
from clearwell.config.settings import seconds_of
from clearwell.errors import UsageError
from clearwell.flows.server import announce_labels
from clearwell.support.cells import cell_text
from clearwell.support.durations import parse_duration, to_datetime
from clearwell.support.progress import tell
from clearwell.support.text import some_of
from clearwell.tasks.finish.actions import submit
from clearwell.tasks.lifecycle import explaining_storage_faults
from clearwell.tasks.published import open_current
from clearwell.warehouse.alarms import list_alarms, sites_of
from clearwell.warehouse.connection import open_published


def show(given: Namespace) -> None:
    project = Project.at(given.project)
    with (
        open_current(project, working_settings(project)[0])
        if given.needs_attention
        else open_published(project.published)
    ) as warehouse:
        alarms = list_alarms(warehouse, given.all, given.needs_attention, given.network, given.site)
    if given.format == "csv":
        write_csv(alarms)
    else:
        shown = alarms.drop("ended_at", *(() if given.all else ("state", "label")))
        print_table(shown.columns, shown.iter_rows())


def act(given: Namespace) -> None:
    project = Project.at(given.project)
    until = _shelf_end(given.until, working_settings(project)[0].timezone) if given.until else None
    with explaining_storage_faults(project):
        alarm_ids, published = submit(
            project, given.action, given.ids, given.by or getpass.getuser(), given.note, given.label, until
        )
    done = {
        "ack": "Acknowledged",
        "shelve": f"Shelved until {cell_text(until)}",
        "label": f"Labelled {given.label}",
    }
    say(f"{done[given.action]}: {', '.join(alarm_ids)}")
    with open_published(project.published) as warehouse:
        if len(sites := sites_of(warehouse, alarm_ids)) > 1:
            say(f"They are at {len(sites)} sites: {some_of(sites, 12)}.")
    if not published:
        tell("A run is busy with the warehouse. The change is saved, and that run will publish it.")
    if given.label:
        announce_labels(project)


def _shelf_end(written: str, timezone: str) -> datetime:
    with suppress(ValueError):
        return to_datetime(int(time.time()) + parse_duration(written))
    moment = moment_of(written, "--until")
    if not moment or seconds_of(moment, timezone) <= time.time():
        raise UsageError(f"--until {written} is in the past. Give a later time, or a length such as 12h.")
    return to_datetime(seconds_of(moment, timezone))
