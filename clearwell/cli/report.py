"""`clearwell report`."""

from argparse import Namespace

from clearwell.cli.printing import say
from clearwell.config.project import Project
from clearwell.warehouse.connection import open_published


def report(given: Namespace) -> None:
    from clearwell.report.page import write_report

    project = Project.at(given.project)
    with open_published(project.published) as warehouse:
        write_report(warehouse, project.report, project.settings().timezone)
    say(str(project.report))
