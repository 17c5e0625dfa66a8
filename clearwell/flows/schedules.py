"""Serves the flows on their schedules. `clearwell serve` runs this module in a process of its own."""

import asyncio
import sys
from contextlib import suppress
from datetime import timedelta
from typing import Any

from prefect.events import DeploymentEventTrigger
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner
from prefect.schedules import Cron, Interval
from prefect.types.entrypoint import EntrypointType

from clearwell.config.last_good import working_settings
from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.flows.events import TRAINING_DATA_ARRIVED, resource_of
from clearwell.flows.lifeline import end_with_parent
from clearwell.flows.pipeline import nightly, retrain
from clearwell.flows.readiness import say_ready
from clearwell.support.digests import digest
from clearwell.support.durations import MINUTE

_REMINDER_CHECKS = 30 * MINUTE


def daytime_interval(settings: Settings) -> int | None:
    """The seconds between runs besides the night's. A reminder goes out with a run, so it needs them too."""
    waits = [
        min(max(recipient.after, MINUTE), _REMINDER_CHECKS)
        for recipient in settings.notify
        if recipient.after
    ]
    return settings.schedule.new_files or min(waits, default=None)


def serve_schedules(project: Project) -> None:
    settings, _ = working_settings(project)
    schedule = settings.schedule
    timezone = schedule.timezone or settings.timezone

    def deployment(flow: Any, name: str, **when: Any) -> Any:
        # Several projects can share one server.
        return flow.to_deployment(
            f"{name}-{digest(str(project.root))[:6]}",
            parameters={"project": str(project.root)},
            entrypoint_type=EntrypointType.MODULE_PATH,
            **when,
        )

    trigger = DeploymentEventTrigger(expect={TRAINING_DATA_ARRIVED}, match=resource_of(project))
    deployments = [
        deployment(nightly, "nightly", schedule=Cron(schedule.nightly, timezone=timezone)),
        deployment(retrain, "weekly", schedule=Cron(schedule.retrain, timezone=timezone), triggers=[trigger]),
    ]
    if interval := daytime_interval(settings):
        deployments.append(deployment(nightly, "new-files", schedule=Interval(timedelta(seconds=interval))))
    runner = Runner(limit=1)
    for one in deployments:
        runner.add_deployment(one)
    say_ready()
    with suppress(KeyboardInterrupt, TerminationSignal):
        asyncio.run(runner.start())


if __name__ == "__main__":
    end_with_parent()
    serve_schedules(Project.at(sys.argv[1]))
