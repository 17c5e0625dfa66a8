"""`clearwell detect`."""

from argparse import Namespace

from clearwell.cli.inputs import moment_of, sites_of, source_of
from clearwell.cli.printing import write_csv
from clearwell.config.loading import parse_assignments
from clearwell.config.settings import seconds_of
from clearwell.support.progress import show_progress, tell


def detect(given: Namespace) -> None:
    from clearwell.standalone.detect import detect_alarms, detector_for

    settings, overrides = source_of(given).settings(), parse_assignments(given.set, "--set")
    detector_for(settings, given.detector, overrides)  # Refuses bad settings before any file is read.
    moment = moment_of(given.as_of, "--as-of")
    as_of = seconds_of(moment, settings.timezone) if moment else None
    write_csv(detect_alarms(sites_of(given), given.detector, overrides, as_of, tell, show_progress))
