"""The Prefect event that triggers retraining."""

from typing import Any

from prefect.events import emit_event

from clearwell.config.project import Project

TRAINING_DATA_ARRIVED = "clearwell.training-data.arrived"


def resource_of(project: Project) -> dict[str, Any]:
    return {"prefect.resource.id": f"clearwell.project.{project.root}"}


def announce_training_data(project: Project) -> None:
    emit_event(TRAINING_DATA_ARRIVED, resource_of(project))
