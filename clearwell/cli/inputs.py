"""Turns the arguments that several commands share into files, sites and times."""

from argparse import Namespace
from datetime import datetime

from clearwell.config.loading import parse_assignments
from clearwell.config.settings import SiteSettings, parse_moment
from clearwell.errors import UsageError
from clearwell.standalone.files import Source, sites_with_settings
from clearwell.support.progress import tell
from clearwell.water.series import Site


def source_of(given: Namespace) -> Source:
    if missing := [path for path in given.files if not path.exists() or path.is_dir()]:
        raise UsageError(f"There is no file {missing[0]}. Check its name.")
    options = parse_assignments(given.read, "--read") | (
        {"timezone": given.timezone} if given.timezone else {}
    )
    return Source(given.files, given.config, options, getattr(given, "label_column", None))


def sites_of(given: Namespace) -> list[tuple[Site, SiteSettings]]:
    signals = [name.strip() for name in given.signals.split(",") if name.strip()] if given.signals else None
    return sites_with_settings(source_of(given), signals, given.labels, tell)


def moment_of(text: str | None, flag: str) -> datetime | None:
    try:
        return parse_moment(text) if text else None
    except ValueError as error:
        raise UsageError(f"{flag}: {error}.") from error
