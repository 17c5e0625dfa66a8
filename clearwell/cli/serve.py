"""`clearwell serve`."""

from argparse import Namespace

from clearwell.config.project import Project
from clearwell.flows import server


def serve(given: Namespace) -> None:
    server.serve(Project.at(given.project))
