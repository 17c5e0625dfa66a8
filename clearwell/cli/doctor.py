"""`clearwell doctor`."""

import os
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import UTC, datetime

from clearwell.cli.printing import say
from clearwell.config.last_good import working_settings
from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.errors import UsageError
from clearwell.flows.cluster import Cluster
from clearwell.flows.server import check_server, is_listening, point_prefect_at
from clearwell.tasks.checkup.findings import Finding, ok, problem, warning
from clearwell.tasks.checkup.recipients import check_recipients
from clearwell.tasks.checkup.storage import check_disk, check_sources, check_warehouse
from clearwell.tasks.checkup.timing import check_schedule, check_zones
from clearwell.tasks.jobs import reason_of
from clearwell.tasks.locks import is_served


def doctor(given: Namespace) -> int:
    project, now, counts = Project.at(given.project), datetime.now(UTC), Counter[str]()
    try:
        settings, fault = working_settings(project)
        are_known = True
    except UsageError as refusal:
        settings, fault, are_known = Settings(), refusal, False
    to_test = _to_test(settings, given) if are_known else []
    sections: dict[str, list[Iterable[Finding]]] = {
        "Settings": [_check_settings(project, settings, fault, are_known)],
        "Disk": [check_disk(project, settings)],
        "Databases": [check_warehouse(project), check_sources(settings)],
    }
    if are_known:
        sections |= {
            "Time zones": [check_zones(project, settings, now)],
            "Schedule": [
                check_schedule(project, settings, now),
                _check_prefect(project, settings),
                _check_dask(settings),
            ],
            "Messages": [check_recipients(project, settings, to_test)],
        }
    for title, checks in sections.items():
        say(title)
        for finding in (finding for check in checks for finding in _surviving(check)):
            counts[finding.level] += 1
            label = finding.level.upper() if finding.level == "problem" else finding.level
            say(f"  {label:9}" + finding.words.replace("\n", "\n" + " " * 11))
    say(f"\nProblems: {counts['problem']}. Warnings: {counts['warning']}.")
    return UsageError.exit_status if fault else int(counts["problem"] > 0)


def _to_test(settings: Settings, given: Namespace) -> list[str]:
    names = [recipient.name for recipient in settings.notify]
    if (given.send_test or given.to) and not names:
        raise UsageError("There is nobody under `notify` in clearwell.yaml to send a test to.")
    if unknown := [name for name in given.to if name not in names]:
        raise UsageError(
            f"There is no recipient {unknown[0]!r} under `notify`. Choose from: {', '.join(names)}."
        )
    return given.to or (names if given.send_test else [])


def _surviving(check: Iterable[Finding]) -> Iterator[Finding]:
    """A check that fails has found a problem, and the others are still made."""
    try:
        yield from check
    except Exception as error:
        yield problem(reason_of(error))


def _check_settings(
    project: Project, settings: Settings, fault: UsageError | None, are_known: bool
) -> Iterator[Finding]:
    if fault:
        meanwhile = (
            "Until it is mended, runs and the checks below use the last settings that worked."
            if are_known
            else "Until it is mended, no run can start, and the checks that need the settings are left out."
        )
        yield problem(f"{fault}\n{meanwhile}")
    elif project.settings_file.exists():
        yield ok(f"{project.settings_file} is valid.")
    else:
        yield ok("There is no clearwell.yaml, so the defaults apply.")
    if settings.as_of:
        yield warning(
            "`as_of` stops the clock, so a site that goes silent is not noticed. Remove it for live data."
        )


def _check_prefect(project: Project, settings: Settings) -> Iterator[Finding]:
    if point_prefect_at(project):
        os.environ.setdefault("PREFECT_LOGGING_LEVEL", "CRITICAL")
        check_server()
        yield ok("Prefect's server answers.")
    elif not is_served(project) and is_listening(settings.schedule.port):
        yield warning(
            f"Port {settings.schedule.port} is in use, so `clearwell serve` can't start. Set `schedule.port`."
        )


def _check_dask(settings: Settings) -> Iterator[Finding]:
    if settings.dask_scheduler:
        with closing(Cluster(settings.dask_scheduler)) as cluster:
            yield ok(f"The Dask cluster answers. Its workers' threads: {cluster.threads(wait=0)}.")
