"""Cron lines, read by the very code that Prefect runs them with. Libraries disagree about much of cron."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from clearwell.support.zones import zone_named

_EXAMPLE = '"0 2 * * *" is 02:00 every day'
# Prefect takes a sixth field for the seconds, where most tools put them first. These can only be meant its way.
_SECONDS_LAST = re.compile(r"\S+ \S+ \* \* \S+ (\*/)?\d+")


def check_cron(line: str) -> None:
    """Raises `ValueError` unless Prefect can run the line, and there is no doubt what it means."""
    fields = line.split()
    if len(fields) > 5 and not _SECONDS_LAST.fullmatch(" ".join(fields)):
        meant = without_seconds(line)
        raise ValueError(
            f"{line!r} has {len(fields)} fields, and Prefect would not read the first as seconds. Write a cron "
            "schedule with five: minute, hour, day of the month, month and day of the week. "
            + (f'You may mean "{meant}"' if meant else _EXAMPLE)
        )
    if not _ever_fires(line):
        raise ValueError(f"{line!r} is not a cron schedule that Prefect can run; {_EXAMPLE}")


def without_seconds(line: str) -> str | None:
    """A line that starts with its seconds as one of five fields, if it makes one."""
    fields = line.split()
    return rest if len(fields) > 5 and _ever_fires(rest := " ".join(fields[1:6])) else None


def times_after(line: str, moment: datetime, timezone: str) -> Iterator[datetime]:
    zone = zone_named(timezone)
    schedule = _croniter()(line, moment.astimezone(zone).replace(tzinfo=None))
    while True:
        # By way of a timestamp, so that a time which the clocks skip becomes the one at which it is run.
        yield datetime.fromtimestamp(schedule.get_next(datetime).replace(tzinfo=zone).timestamp(), zone)


def _ever_fires(line: str) -> bool:
    croniter = _croniter()
    # Prefect refuses random and hashed fields.
    if not any(re.fullmatch(r"[rh](\W.*)?", field) for field in line.lower().split()):
        with suppress(ValueError, KeyError, IndexError):
            return bool(croniter(line, datetime.now()).get_next(datetime))
    return False


@cache
def _croniter() -> Any:
    """Prefect's own copy, loaded from its file: importing Prefect takes a second, and fixes its settings."""
    prefect = find_spec("prefect")
    assert prefect and prefect.origin
    file = Path(prefect.origin).parent / "_vendor" / "croniter" / "croniter.py"
    spec = spec_from_file_location("prefects_croniter", file)
    if not (file.exists() and spec and spec.loader):  # A later Prefect may keep it elsewhere.
        from prefect.server.schemas import schedules

        return schedules.croniter
    spec.loader.exec_module(module := module_from_spec(spec))
    return module.croniter
