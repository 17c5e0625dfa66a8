"""The trail of what people changed through the console. Their work on alarms is in the table `alarm_actions`."""

import json
import os
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from clearwell.config.project import Project

# The latest entries are all that a page shows.
_TAIL_BYTES = 1 << 16


class Entry(NamedTuple):
    at: datetime
    by: str
    what: str
    # Whether it has no effect until a run has taken it up.
    needs_run: bool


def record(project: Project, by: str, what: str, needs_run: bool = True) -> None:
    entry = {"at": datetime.now(UTC).isoformat(), "by": by, "what": what, "needs_run": needs_run}
    with _file(project).open("a", encoding="utf-8") as trail:
        trail.write(f"{json.dumps(entry, ensure_ascii=False)}\n")


def latest(project: Project) -> list[Entry]:
    """The latest entries, the newest first."""
    entries = []
    with suppress(FileNotFoundError), _file(project).open("rb") as trail:
        trail.seek(max(trail.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
        for line in trail:
            with suppress(ValueError, TypeError, KeyError):  # The first is cut.
                fields = json.loads(line)
                entries.append(Entry(**fields | {"at": datetime.fromisoformat(fields["at"])}))
    return entries[::-1]


def _file(project: Project) -> Path:
    return project.root / "audit.jsonl"
