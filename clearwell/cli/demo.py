"""`clearwell demo`."""

from argparse import Namespace
from pathlib import Path

from clearwell.cli.printing import say
from clearwell.config.project import SETTINGS_FILE, Project
from clearwell.errors import UsageError
from clearwell.support.progress import tell


def demo(given: Namespace) -> int:
    from clearwell.cli.run import run_and_print
    from clearwell.cli.status import print_attention
    from clearwell.evaluation.demo import MARKER, demo_project
    from clearwell.warehouse import overview
    from clearwell.warehouse.connection import open_published

    folder: Path = given.project
    if not (folder / MARKER).exists() and any(
        (folder / name).exists() for name in ("inbox", SETTINGS_FILE, "warehouse.duckdb")
    ):
        raise UsageError(
            f"{folder} is a project, and simulated data must not be mixed into it. Give the demo a new folder."
        )
    tell(f"Writing a simulated utility to {folder}. None of its data is real.")
    for name, text in demo_project().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if not (folder / name).exists():
            (folder / name).write_text(text, encoding="utf-8", newline="")
    project = Project.at(folder)
    status = run_and_print(project, "nightly", None, {})
    with open_published(project.published) as warehouse:
        say()
        print_attention(overview.morning(warehouse))
    say(
        f"\nThe data is simulated; {folder / MARKER} lists the events that were put in.\nOpen {project.report}\n"
        f"Or work on its alarms in the browser: clearwell console {folder}"
    )
    return status
