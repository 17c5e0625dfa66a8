"""`clearwell console`."""

from argparse import Namespace

from pydantic import ValidationError

from clearwell.config.last_good import working_settings
from clearwell.config.loading import usage_error
from clearwell.config.project import Project
from clearwell.config.settings import ConsoleSettings
from clearwell.console.server import serve_console


def console(given: Namespace) -> None:
    project = Project.at(given.project)
    flags = {name: getattr(given, name) for name in ("host", "port") if getattr(given, name) is not None}
    try:
        options = ConsoleSettings(**working_settings(project)[0].console.model_dump() | flags)
    except ValidationError as error:
        raise usage_error(error, ConsoleSettings, "The console's") from error
    serve_console(project, options)
