"""A user's project folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from clearwell.errors import UsageError

if TYPE_CHECKING:
    from clearwell.config.settings import Settings

SETTINGS_FILE = "clearwell.yaml"


@dataclass(frozen=True)
class Project:
    root: Path

    @classmethod
    def at(cls, folder: str | Path) -> "Project":
        project = cls(Path(folder).resolve())
        if not any(
            path.exists() for path in (project.inbox, project.root / SETTINGS_FILE, project.published)
        ):
            raise UsageError(
                f"{project.root} is not a Clearwell project: it has no inbox folder or {SETTINGS_FILE}. "
                "Give the project's folder, or make one with `clearwell init DIR`."
            )
        return project

    def settings(self) -> "Settings":
        # Only now, so that a run can start Prefect's server before it imports the readers and detectors.
        from clearwell.config.loading import load_settings
        from clearwell.config.settings import Settings

        path = self.settings_file
        if not path.exists() and path.with_suffix(".yml").exists():
            raise UsageError(f"{path.with_suffix('.yml')} would not be read. Rename it to {SETTINGS_FILE}.")
        return load_settings(path) if path.exists() else Settings()

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def labels(self) -> Path:
        return self.root / "labels"

    @property
    def expectations(self) -> Path:
        return self.root / "expectations"

    @property
    def copies(self) -> Path:
        return self.root / "copies"

    @property
    def published(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def report(self) -> Path:
        return self.root / "reports" / "index.html"

    @property
    def settings_file(self) -> Path:
        return self.root / SETTINGS_FILE

    @property
    def private(self) -> Path:
        return self.root / ".clearwell"

    @property
    def unsent_mark(self) -> Path:
        """Is there while messages wait for another try."""
        return self.private / "unsent-messages"

    @property
    def watcher_mark(self) -> Path:
        """Is touched as the inbox's watcher works."""
        return self.private / "inbox-watched"

    @property
    def served_schedule(self) -> Path:
        """The `schedule` that `clearwell serve` last started with."""
        return self.private / "served-schedule.json"


def network_and_site(path_in_inbox: str) -> tuple[str, str | None]:
    """From <network>/[<site>/]<file>. The network is empty for a file that lies loose in the inbox."""
    *folders, _ = path_in_inbox.split("/")
    return folders[0] if folders else "", folders[1] if len(folders) > 1 else None
