"""Loads ahead of time what a run will need, while it would otherwise only wait."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module

from clearwell.config.project import Project
from clearwell.detectors.registry import DETECTORS, detector_class
from clearwell.quality.engine import library
from clearwell.support.collector import importing

_MODULES = ("clearwell.flows.pipeline", "prefect.flow_engine", "fastapi.encoders", "pandas")


def warm_up(for_files: bool, has_time: Callable[[], bool] = lambda: True) -> None:
    with importing():
        for step in _steps(for_files):
            if not has_time():
                return
            with suppress(Exception):  # The run meets the fault again where it can report it.
                step()


def has_new_files(project: Project) -> bool:
    """A quick guess, by whether a folder of the inbox has changed since the last run."""
    with suppress(OSError):
        last_run = project.published.stat().st_mtime
        folders = (folder for depth in ("*/", "*/*/") for folder in project.inbox.glob(depth))
        return any(folder.stat().st_mtime > last_run for folder in folders)
    return True


def _steps(for_files: bool) -> Iterator[Callable[[], object]]:
    yield from (partial(import_module, name) for name in _MODULES)
    yield from (partial(detector_class, name) for name in DETECTORS)
    if for_files:
        yield library
