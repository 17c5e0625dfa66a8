"""Runs the nightly flow on a small project as it would on a large one, and prints what the tests look at."""

import sys
from datetime import UTC, datetime

from clearwell.config.project import Project
from clearwell.flows import fan_out, pipeline
from clearwell.flows.processes import Processes
from clearwell.tasks.lifecycle import open_run
from tests.flows.jobs import Hiccup

fan_out._JOBS_FOR_PROCESSES = fan_out._SECONDS_FOR_PROCESSES = fan_out._SECONDS_TO_JUDGE = 0
do = Processes.do


def announced(self, jobs):
    print(f"Elsewhere: {jobs[0].title}")
    return do(self, jobs)


Processes.do = announced
as_of = datetime(2025, 1, 11, tzinfo=UTC)
with open_run(Project.at(sys.argv[1]), "nightly", as_of) as run, pipeline.joining(run):
    pipeline.nightly(sys.argv[1])
    with fan_out.fanned_out(run, remote=False):
        jobs = [Hiccup(str(number), failures=2 * (number == 3)) for number in range(48)]
        print(*run.results("Hiccups", jobs, len(jobs)))
