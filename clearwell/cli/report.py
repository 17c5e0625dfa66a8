"""`clearwell report`."""

from argparse import Namespace

from clearwell.cli.printing import say
from clearwell.config.project import Project
from clearwell.tasks.published import open_current


def report(given: Namespace) -> None:
    from clearwell.report.page import write_report

    project = Project.at(given.project)
    settings = project.settings()
    with open_current(project, settings) as warehouse:
        write_report(warehouse, project.report, settings.timezone)
    say(str(project.report))
