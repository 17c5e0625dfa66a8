"""How long the console's pages, zooms and acknowledgements take in Chromium, on the simulated fleet."""

import argparse
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from urllib.parse import urlencode

from playwright.sync_api import Page, sync_playwright

from benchmarks import fleet
from benchmarks.measuring import seconds
from clearwell.config.project import Project
from clearwell.tasks.finish.actions import waiting_files
from clearwell.warehouse.connection import open_published
from tests.browsers import launch, wait_for_charts

REPEATS = 5


@contextmanager
def serving(folder: Path) -> Iterator[str]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "clearwell", "console", str(folder), "--port", str(port)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process.stderr.readline().split()[-1]
        finally:
            process.terminate()


def addresses(project: Project) -> dict[str, str]:
    """Every kind of page, each at its heaviest."""
    with open_published(project.published) as warehouse:
        (sensors, sensor), (wells, well) = (
            warehouse.rows(
                """SELECT network, site FROM alarms SEMI JOIN (FROM signals WHERE kind = $kind) USING (network, site)
                GROUP BY ALL ORDER BY count(*) DESC, site LIMIT 1""",
                kind=kind,
            )[0]
            for kind in ("sensor", "lab")
        )
        ((incident,),) = warehouse.rows("SELECT arg_max(incident_id, len(alarm_ids)) FROM incidents")
    tabs = [(sensors, tab) for tab in ("sites", "kpis", "models")]
    tabs += [(wells, tab) for tab in ("sites", "wells", "compliance", "kpis", "models")]
    return {
        "Morning": "/",
        "Incidents": "/incidents",
        "Incidents, page 100": "/incidents?page=100",
        "An incident": f"/incidents/{incident}",
        "Sites": "/sites",
        "A well": f"/site?{urlencode({'network': wells, 'site': well})}",
        "Networks": "/networks",
        **{f"{name}, {tab}": f"/network?{urlencode({'network': name, 'tab': tab})}" for name, tab in tabs},
        "Files": "/data",
        "Quarantine": "/data/quarantine",
        "Runs": "/data/runs",
        "A sensor site": f"/site?{urlencode({'network': sensors, 'site': sensor})}",
    }


def until_drawn(page: Page, act: Callable[[], object]) -> float:
    page.wait_for_load_state("networkidle")  # The last page's pictures would be counted against this one.
    return seconds(lambda: (act(), wait_for_charts(page)))


def report(name: str, times: list[float], floor: float) -> None:
    print(
        f"  {name}: {median(times):.2f} s, at worst {max(times):.2f} ({median(times) / floor:.1f} times the floor)"
    )


def acknowledge(page: Page) -> float:
    """From the click until the morning's page is shown without that incident."""
    entry = page.locator(f"#{page.locator('.entry').first.get_attribute('id')}")
    button = entry.get_by_role("button", name="Acknowledge").first
    button.hover()
    page.wait_for_load_state("networkidle")
    with_next_page = page.expect_navigation(wait_until="domcontentloaded")
    started = time.perf_counter()
    with with_next_page:
        button.click()
    taken = time.perf_counter() - started
    if entry.count():
        raise SystemExit("An acknowledged incident is still shown.")
    return taken


def wait_until_published(project: Project) -> None:
    while waiting_files(project):
        time.sleep(0.1)
    time.sleep(2)  # For the process that published to end.


def measure(project: Project) -> None:
    with serving(project.root) as console, sync_playwright() as playwright:
        page = launch(playwright).new_page(viewport={"width": 1280, "height": 900})
        time.sleep(10)  # Chromium is busy for a while after it starts.
        floor = median(seconds(lambda: page.goto(f"{console}/state")) for _ in range(REPEATS))
        print(f"The floor, a request that only opens the warehouse: {floor:.2f} s\nPages, with their charts:")
        for name, path in addresses(project).items():
            times = [until_drawn(page, lambda path=path: page.goto(console + path)) for _ in range(REPEATS)]
            report(name, times, floor)
        print("Zooms of that site:")
        for name in ("All", "Month", "Week", "Day"):
            button = page.get_by_role("button", name=name, exact=True)
            report(name, [until_drawn(page, button.click) for _ in range(REPEATS)], floor)

        print("Acknowledging:")
        page.goto(console)
        report("With no run going", times := [acknowledge(page) for _ in range(REPEATS)], floor)
        wait_until_published(project)
        command = [
            sys.executable,
            "-m",
            "clearwell",
            "alarms",
            "ack",
            page.locator(".entry").first.get_attribute("id"),
        ]
        waited = seconds(lambda: subprocess.run(command, cwd=project.root, check=True, capture_output=True))
        print(
            f"  `alarms ack`, which waits to publish: {waited:.1f} s, or {waited / median(times):.0f} of those"
        )

        command, times = [sys.executable, "-m", "clearwell", "run", str(project.root)], []
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
            while run.poll() is None and len(times) < 2 * REPEATS:
                time.sleep(3)
                page.goto(console)
                times.append(acknowledge(page))
        report("During a run", times, floor)
        wait_until_published(project)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleet", type=Path, help="one that `benchmarks.fleet --keep` built. A copy is used")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) / "fleet"
        if given.fleet:
            shutil.copytree(given.fleet, folder)
        else:
            fleet.measure(100, 500, 365, folder)
        measure(Project.at(folder))


if __name__ == "__main__":
    main()
