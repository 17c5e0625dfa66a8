"""What the console's requests share, and the warehouse and settings as one request sees them."""

import shutil
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast

from flask import current_app, g
from werkzeug.local import LocalProxy

from clearwell.config.addresses import host_in, is_loopback
from clearwell.config.last_good import working_settings
from clearwell.config.project import Project
from clearwell.config.renames import Rename, settings_following
from clearwell.config.settings import ConsoleSettings, Settings
from clearwell.console.background import Background
from clearwell.console.logins import Logins
from clearwell.errors import ClearwellError, UsageError
from clearwell.tasks.finish.actions import waiting_actions
from clearwell.tasks.names import renames_in
from clearwell.tasks.published import is_current, show_waiting, upgraded_copy
from clearwell.warehouse.changes import all_changes
from clearwell.warehouse.connection import LIVE_FILE, UnopenableError, Warehouse, open_published
from clearwell.warehouse.side_copies import newest_copy


class NoRunYet(ClearwellError):
    """There is no warehouse to show."""


class Console:
    def __init__(self, project: Project, options: ConsoleSettings) -> None:
        self.project, self.options = project, options
        self.logins, self.background = Logins(), Background(project)
        # Held while the settings, the labels or the inbox are changed.
        self.editing = threading.Lock()
        self._lock = threading.Lock()
        self._settings = (_stamp(project.settings_file), *working_settings(project))
        self._copy: tuple[object, Path, TemporaryDirectory[str]] | None = None

    @property
    def public_host(self) -> str:
        """The name that people reach it by through a proxy, if there is one."""
        return host_in((self.options.url or "//").split("/")[2])

    @property
    def is_exposed(self) -> bool:
        """Whether it can be reached from other machines."""
        return not (is_loopback(self.options.host) and is_loopback(self.public_host or "localhost"))

    def written_settings(self) -> tuple[Settings, UsageError | None]:
        """The settings as clearwell.yaml has them now; or the last that worked, and what is wrong with it."""
        if (stamp := _stamp(self.project.settings_file)) != self._settings[0]:
            try:
                self._settings = stamp, *working_settings(self.project)
            except UsageError as fault:
                self._settings = stamp, self._settings[1], fault
        return self._settings[1:]

    def own_copy(self) -> Path:
        """A copy with today's tables, for while the warehouse is an older release's or an analyst has locked it."""
        with self._lock:
            published = newest_copy(self.project.published)
            stamp = _stamp(published)
            if not self._copy or self._copy[0] != stamp:
                folder = TemporaryDirectory(ignore_cleanup_errors=True)
                copy = Path(shutil.copyfile(published, Path(folder.name) / LIVE_FILE))
                try:
                    with open_published(copy) as copied:
                        is_old = not is_current(copied)
                except UnopenableError as error:
                    raise ClearwellError(f"{published} is damaged. The next run replaces it.") from error
                if is_old:
                    upgraded_copy(self.project, self.written_settings()[0], copy.parent)
                self._copy = stamp, copy, folder
            return self._copy[1]


console = cast(Console, LocalProxy(lambda: current_app.extensions["clearwell"]))


def has_warehouse() -> bool:
    return newest_copy(console.project.published).exists()


def warehouse() -> Warehouse:
    """The published warehouse, opened for this request alone, so that it never stands in a run's way."""
    if "warehouse" not in g:
        if not has_warehouse():
            raise NoRunYet
        # Read first: an action's file goes only after the warehouse that has it is in place.
        g.waiting = list(waiting_actions(console.project).values())
        stack = g.setdefault("stack", ExitStack())
        opened = None
        with suppress(UnopenableError):
            opened = stack.enter_context(open_published(console.project.published))
        usable = opened and is_current(opened)
        g.warehouse = opened if usable else stack.enter_context(open_published(console.own_copy()))
    return g.warehouse


def alarm_state() -> Warehouse:
    """The same, showing what operators have done since it was published."""
    opened = warehouse()
    if (waiting := g.pop("waiting", None)) is not None:
        show_waiting(opened, console.written_settings()[0], waiting)
    return opened


def renames() -> list[Rename]:
    if "renames" not in g:
        g.renames = renames_in(all_changes(warehouse())) if has_warehouse() else []
    return g.renames


def settings() -> Settings:
    if "settings" not in g:
        g.settings = settings_following(console.written_settings()[0], renames())
    return g.settings


def kept_open() -> ExitStack:
    """Keeps the warehouse open after the request, for a response that is streamed. The caller closes the result."""
    return g.pop("stack")


def close_warehouse(_: BaseException | None) -> None:
    g.pop("stack", ExitStack()).close()


def _stamp(path: Path) -> object:
    with suppress(OSError):
        status = path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns
    return None
