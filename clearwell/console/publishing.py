"""Publishes the operators' waiting actions. The console runs this module in a process of its own."""

import os
import sys

from clearwell.config.last_good import working_settings
from clearwell.config.project import Project
from clearwell.errors import ClearwellError
from clearwell.flows.server import announce_labels
from clearwell.support.switches import use_one_blas_thread
from clearwell.tasks.finish.actions import publish_if_free, waiting_actions
from clearwell.tasks.lifecycle import explaining_storage_faults


def publish_actions(project: Project) -> None:
    labels = [path for path, action in waiting_actions(project).items() if action["label"]]
    with explaining_storage_faults(project):
        publish_if_free(project, working_settings(project)[0])
    if labels and not labels[0].exists():
        announce_labels(project)


if __name__ == "__main__":
    use_one_blas_thread()
    # Nobody waits for this, and operators do wait for their pages.
    if hasattr(os, "nice"):
        os.nice(10)
    try:
        publish_actions(Project.at(sys.argv[1]))
    except ClearwellError as error:
        sys.exit(f"clearwell: {error}")
