"""Remembers since when files have been unfinished, so that one which never rests isn't passed over in silence."""

import json
import time
from collections.abc import Collection
from contextlib import suppress

from clearwell.config.project import Project
from clearwell.support.durations import MINUTE
from clearwell.support.files import write_whole

PATIENCE = 30 * MINUTE


def unfinished_for_long(project: Project, paths: Collection[str]) -> list[str]:
    """Notes that these files are unfinished now, and no others. Returns those that have been so for too long."""
    record, now, known = project.private / "unfinished-files.json", time.time(), dict[str, float]()
    with suppress(OSError, ValueError, TypeError, AttributeError):
        known = {path: float(moment) for path, moment in json.loads(record.read_bytes()).items()}
    since = {path: known.get(path, now) for path in paths}
    if since != known:
        with suppress(OSError):  # A full disk is reported by the run.
            write_whole(record, json.dumps(since))
    return sorted(path for path, moment in since.items() if now - moment >= PATIENCE)
