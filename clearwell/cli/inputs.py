"""The commands that work on files, with no project: `read` and `detect`."""

from argparse import Namespace
from datetime import datetime

from clearwell.cli.printing import write_csv
from clearwell.config.loading import parse_assignments
from clearwell.config.settings import SiteSettings, parse_moment, seconds_of
from clearwell.errors import UsageError
from clearwell.standalone.files import Source, sites_with_settings
from clearwell.support.progress import show_progress, tell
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


def read(given: Namespace) -> None:
    source = source_of(given)
    tidy = source.read(given.files[0], source.settings(), tell)
    if len(tidy.rows):
        tell(f"{given.files[0]}: read as {' and '.join(sorted(tidy.rows['kind'].unique()))} data")
    write_csv(tidy.table())


def detect(given: Namespace) -> None:
    from clearwell.standalone.detect import detect_alarms, detector_for

    settings, overrides = source_of(given).settings(), parse_assignments(given.set, "--set")
    detector_for(settings, given.detector, overrides)  # Refuses bad settings before any file is read.
    moment = moment_of(given.as_of, "--as-of")
    as_of = seconds_of(moment, settings.timezone) if moment else None
    write_csv(detect_alarms(sites_of(given), given.detector, overrides, as_of, tell, show_progress))
