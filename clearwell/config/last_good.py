"""The last settings that worked. A typo in clearwell.yaml must not stop the water being watched."""

import hashlib
import json
import re
from contextlib import suppress
from typing import Any

import yaml
from pydantic import ValidationError

from clearwell.config.loading import checked_settings, read_settings
from clearwell.config.project import SETTINGS_FILE, Project
from clearwell.config.settings import Recipient, Settings
from clearwell.errors import ReadError, UsageError
from clearwell.readers.tables.decoding import decode
from clearwell.support.files import write_whole

_COPY = "last-good-settings.json"
_ADDRESS = re.compile(r"""\w+://[^\s"']+""")


def working_settings(project: Project) -> tuple[Settings, UsageError | None]:
    """The project's settings; or, if those are refused, the last that a run used, with the refusal."""
    try:
        return project.settings(), None
    except UsageError as fault:
        # Earlier releases took cron lines that Prefect misreads or can't run. One of those must not stop the runs,
        # though it is in the last good copy too.
        with suppress(OSError, UsageError):
            path = project.settings_file
            return checked_settings(*read_settings(path), path, mend_schedule=True), fault
        try:
            written = json.loads((project.private / _COPY).read_text(encoding="utf-8"))
            _restore_addresses(written, project)
            return checked_settings(written, {(): 1}, project.private / _COPY, mend_schedule=True), fault
        except (OSError, ValueError, UsageError):
            raise fault from None


def remember_settings(project: Project) -> None:
    """Keeps a copy of the settings. Addresses hold secrets, so it has only their checksums."""
    path = project.settings_file
    written = (read_settings(path)[0] if path.exists() else None) or {}
    if isinstance(written.get("heartbeat"), str):
        written["heartbeat"] = {"url": written["heartbeat"]}
    for entry in _with_addresses(written):
        entry["url"] = _checksum(entry["url"])
    write_whole(project.private / _COPY, json.dumps(written), private=True)


def salvaged_recipients(project: Project) -> list[Recipient]:
    """Whoever can still be made out under `notify`, in a file that is refused as a whole."""
    entries: Any = []
    if block := re.search(r"^notify\s*:.*?(?=^[^\s#\]-]|\Z)", _text(project), re.MULTILINE | re.DOTALL):
        with suppress(yaml.YAMLError, TypeError):
            entries = yaml.load(block[0], yaml.BaseLoader)["notify"]
    recipients = []
    for entry in entries if isinstance(entries, list) else [entries]:
        with suppress(ValidationError, TypeError):
            known = {key: entry[key] for key in ("name", "url", "url_env", "failed_runs") if key in entry}
            recipients.append(Recipient.model_validate({"name": "unnamed"} | known))
    return recipients


def _restore_addresses(written: dict[str, Any], project: Project) -> None:
    """Finds each address in the refused file by its checksum, or else by its recipient's name."""
    found = {
        _checksum(address): address
        for text in _ADDRESS.findall(_text(project))
        for address in (text, text.rstrip(",}]"), text.partition(",")[0])
    }
    by_name = {recipient.name: recipient.url for recipient in salvaged_recipients(project)}
    for entry in _with_addresses(written):
        entry["url"] = found.get(entry["url"]) or by_name.get(entry.get("name", "")) or "lost"


def _with_addresses(written: dict[str, Any]) -> list[dict[str, Any]]:
    return [entry for entry in (*written.get("notify", ()), written.get("heartbeat", {})) if "url" in entry]


def _checksum(address: str) -> str:
    return hashlib.sha256(address.encode()).hexdigest()


def _text(project: Project) -> str:
    for name in (SETTINGS_FILE, "clearwell.yml"):
        with suppress(OSError, ReadError):
            return decode((project.root / name).read_bytes(), None, name)[0]
    return ""
