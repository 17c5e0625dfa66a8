"""Runs the nightly flow when files arrive. `clearwell serve` runs this module in a process of its own.

The flow runs in this process, which has its libraries loaded. A fresh one would spend ten seconds on them.
"""

import os
import sys
import threading
import time
from contextlib import suppress

import psutil

from clearwell.config.last_good import working_settings
from clearwell.config.project import Project
from clearwell.errors import ClearwellError
from clearwell.flows.lifeline import end_with_parent
from clearwell.flows.server import check_server
from clearwell.flows.warming import warm_up
from clearwell.support.collector import collect_less_often
from clearwell.support.progress import tell
from clearwell.support.switches import quieten_prefect
from clearwell.tasks.ingest.arrivals import Arrivals
from clearwell.tasks.ingest.inbox import only_settled, stamp_of
from clearwell.tasks.jobs import reason_of
from clearwell.tasks.lifecycle import is_running, open_run
from clearwell.tasks.watcher import note_watching

_PAUSE = 0.5
# A large inbox, or a slow share, is looked at for no more than this part of the time.
_DUTY = 0.1
# Past either of these the process ends, and `serve` starts a fresh one.
_MOST_RUNS, _MOST_MEMORY = 500, 1.5e9


def watch(project: Project, ending: threading.Event) -> None:
    arrivals, runs = Arrivals(project), 0
    written, (settings, _) = _settings_stamp(project), working_settings(project)
    arrivals.look(settings)
    warm_up(for_files=True)
    tell(f"Watching {project.inbox} for new files.")
    while not ending.is_set():
        if (stamp := _settings_stamp(project)) != written:
            with suppress(ClearwellError):
                written, (settings, _) = stamp, working_settings(project)
        note_watching(project)
        started = time.monotonic()
        settled = arrivals.look(settings)
        pause = max(_PAUSE, (time.monotonic() - started) / _DUTY)
        if arrivals.run_is_due and not is_running(project):
            arrivals.run_begins()
            if _run_for(project, settled):
                arrivals.run_ended_well()
            note_watching(project)
            runs += 1
            if runs >= _MOST_RUNS or psutil.Process().memory_info().rss > _MOST_MEMORY:
                return
        time.sleep(pause)


def _run_for(project: Project, settled: dict[str, str]) -> bool:
    """Runs the flow on these files. Returns whether it got to its end."""
    from clearwell.flows import pipeline

    try:
        with open_run(project, "nightly", wait=pipeline.TURN_WAIT) as run:
            check_server()
            with suppress(pipeline.PartlyDone), pipeline.joining(run), only_settled(settled):
                pipeline.nightly(str(project.root))
    except Exception as error:  # People have been told, and the watching goes on.
        tell(f"The run for new files failed: {reason_of(error)}")
        return False
    tell("\n".join(["Ran for new files.", run.summary(), *(f"Problem: {one}" for one in run.problems)]))
    return True


def _settings_stamp(project: Project) -> str | None:
    with suppress(OSError):
        return stamp_of(project.settings_file.stat())
    return None


if __name__ == "__main__":
    quieten_prefect()
    collect_less_often()
    watch(Project.at(sys.argv[1]), end_with_parent())
    # A job that was given up may still hold a thread.
    os._exit(0)
