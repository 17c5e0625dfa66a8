"""`clearwell run`, and its steps as commands: `ingest`, `retrain` and `rescore`.

Most imports here are late, so that Prefect's temporary server is already starting while they are made.
"""

from argparse import Namespace
from contextlib import ExitStack, suppress
from datetime import datetime
from typing import Any

from clearwell.config.project import Project
from clearwell.errors import UsageError
from clearwell.flows.own_server import OwnServer, using
from clearwell.flows.server import check_server, point_prefect_at, users_server
from clearwell.support.collector import collect_less_often, importing
from clearwell.support.switches import quieten_prefect


def run_flow(given: Namespace) -> int:
    own = {name: getattr(given, name) for name in ("reload", "force", "restore") if hasattr(given, name)}
    flow_name = "nightly" if given.command == "run" else given.command
    return run_and_print(Project.at(given.project), flow_name, given.as_of, own)


def run_and_print(project: Project, flow_name: str, as_of: str | None, options: dict[str, Any]) -> int:
    quieten_prefect()
    collect_less_often()
    temporary = None if point_prefect_at(project) else OwnServer(project)
    try:
        with importing():
            from clearwell.cli.inputs import moment_of

        return _run(project, flow_name, moment_of(as_of, "--as-of"), options, temporary)
    finally:
        if temporary:
            temporary.stop()


def _run(
    project: Project,
    flow_name: str,
    as_of: datetime | None,
    options: dict[str, Any],
    temporary: OwnServer | None,
) -> int:
    with importing():
        from clearwell.cli.printing import print_remarks, say
        from clearwell.flows.warming import has_new_files, warm_up
        from clearwell.tasks.lifecycle import open_run

    # The run is opened first, so that Prefect's own failure is recorded and announced like any other.
    with open_run(project, flow_name, as_of) as run, ExitStack() as stack:
        with run.stage("start Prefect"):
            with importing():
                from clearwell.flows import pipeline

            if temporary and not users_server():
                reads = flow_name in ("nightly", "ingest") and has_new_files(project)
                warm_up(reads, lambda: temporary.readiness.is_pending)
                stack.enter_context(using(temporary))
            else:
                if temporary:
                    temporary.stop()
                check_server()
        with suppress(pipeline.PartlyDone), pipeline.joining(run):
            getattr(pipeline, flow_name)(str(project.root), **options)
    print_remarks(run.notes, run.problems)
    say(run.summary())
    say(f"{'Done in part' if run.problems else 'Done'}. Report: {project.report}")
    return UsageError.exit_status if run.on_old_settings else int(bool(run.problems))
