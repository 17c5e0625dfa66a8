"""`clearwell serve`."""

from argparse import Namespace

from clearwell.config.project import Project
from clearwell.flows import serving


def serve(given: Namespace) -> None:
    serving.serve(Project.at(given.project))
