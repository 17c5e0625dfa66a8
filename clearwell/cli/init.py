"""`clearwell init`."""

from argparse import Namespace
from importlib.resources import files
from pathlib import Path

from clearwell.cli.printing import say
from clearwell.config.project import SETTINGS_FILE
from clearwell.support.progress import tell


def init(given: Namespace) -> None:
    folder: Path = given.project
    for name in ("inbox", "labels"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    if (folder / SETTINGS_FILE).exists():
        tell(f"{folder / SETTINGS_FILE} is already there, and was left as it is.")
    else:
        (folder / SETTINGS_FILE).write_bytes(files("clearwell.config").joinpath("template.yaml").read_bytes())
    say(
        f"Set `timezone` in {folder / SETTINGS_FILE}, put files in {folder / 'inbox'}/<network>/<site>/, and run:"
    )
    say(f"  clearwell run {folder}")
