"""This checkout against the first release, side by side, on simulated data.

The release is unpacked from git into the folder that you name, and installed there from its own lock file with uv.
Both are given the same files, and run the demo first so that their kernels are compiled.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path

import polars as pl

from benchmarks import arrival, fleet, large_file
from benchmarks.measuring import Cost, command_cost
from clearwell.evaluation.ammonia.plant import simulate_plant
from clearwell.evaluation.metrics import measure
from clearwell.evaluation.network import csv_of
from clearwell.support.durations import DAY, MINUTE, format_time

RELEASE = "f0793b4"
SITES, WELLS, DAYS = 100, 500, 365
TANK_DAYS = 50
IDLE_RUNS, NIGHTS, ARRIVALS = 5, 3, 5
# By name, the Python of each Clearwell: the release's, and then this one's.
Pythons = dict[str, str]


def install_release(folder: Path) -> str:
    if not (folder / "uv.lock").exists():
        archive = folder.with_suffix(".tar")
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=Path(__file__).parents[1], check=True)
        shutil.unpack_archive(archive, folder)
        archive.unlink()
    subprocess.run(["uv", "sync", "--quiet", "--frozen", "--no-active"], cwd=folder, check=True)
    return str(folder / ".venv/bin/python")


def report(title: str, costs: dict[str, Cost]) -> None:
    before, now = costs.values()
    each = "; ".join(f"{name} {cost.seconds:.1f} s, {cost.gigabytes:.2f} GB" for name, cost in costs.items())
    faster, memory = before.seconds / now.seconds, now.gigabytes / before.gigabytes
    print(f"{title}: {each}. {faster:.2f} times as fast, in {memory:.2f} of the memory", flush=True)


def in_turns(pythons: Pythons, times: int, work: Callable[[str, str], Cost]) -> dict[str, Cost]:
    """Each one's median. They take turns, so that a busy spell on the host slows both."""
    rounds = [{name: work(name, python) for name, python in pythons.items()} for _ in range(times)]
    return {
        name: sorted((one[name] for one in rounds), key=attrgetter("seconds"))[times // 2] for name in pythons
    }


def idle_run(pythons: Pythons, folder: Path) -> None:
    for name, python in pythons.items():
        command_cost("demo", folder / name, python=python)
    costs = in_turns(
        pythons, IDLE_RUNS, lambda name, python: command_cost("run", folder / name, python=python)
    )
    report(f"A run with nothing to do, the median of {IDLE_RUNS}", costs)


def fleet_runs(pythons: Pythons, folder: Path) -> None:
    fleet.write_fleet(folder / "files", SITES, WELLS, DAYS)
    costs, first = {}, fleet.first_night(DAYS)
    for name, python in pythons.items():
        shutil.copytree(folder / "files", folder / name)
        costs[name] = command_cost("run", folder / name, "--as-of", format_time(first), python=python)
        fleet.deliver_tomorrow(folder / name)
    report("The fleet's first run", costs)

    def night(name: str, python: str) -> Cost:
        shutil.rmtree(copy := folder / "night", ignore_errors=True)
        shutil.copytree(folder / name, copy)
        os.sync()  # Or the run would wait for this copy to be written.
        return command_cost("run", copy, "--as-of", format_time(first + DAY), python=python)

    report(f"Its next night, the median of {NIGHTS}", in_turns(pythons, NIGHTS, night))


def ammonia(pythons: Pythons, folder: Path, seed: int = 1) -> None:
    block, faults = simulate_plant(seed, TANK_DAYS)
    log, labels, alarms = (folder / f"{name}.csv" for name in ("tank", "faults", "alarms"))
    log.write_text(csv_of(block))
    rows = [f"{format_time(fault.start)},{format_time(fault.label.end)},sensor fault\n" for fault in faults]
    labels.write_text("start,end,label\n" + "".join(rows))
    costs = {}
    for name, python in pythons.items():
        costs[name] = command_cost(
            "detect", "--detector", "ammonia_fault", log, "--labels", labels, python=python, output=alarms
        )
        raised = pl.read_csv(alarms, try_parse_dates=True)["raised_at"].dt.epoch("s")
        found = measure(raised, [fault.label for fault in faults], MINUTE, TANK_DAYS * DAY)
        print(
            f"  {name}: {found.detected} of {found.events} faults, {found.false_alarms} false alarms, "
            f"a median delay of {found.median_delay / MINUTE:.0f} minutes"
        )
    report(f"detect ammonia_fault on {TANK_DAYS} days", costs)


def large_csv(pythons: Pythons, folder: Path) -> None:
    costs = {}
    for name, python in pythons.items():
        large_file.write_export(folder / name / "inbox/network/site/export.csv", 4_000_000, shuffled=False)
        costs[name] = command_cost(
            "ingest", folder / name, "--as-of", format_time(large_file.END), python=python
        )
    report("Ingesting 20 million values from one CSV", costs)


def arrivals(pythons: Pythons, folder: Path) -> None:
    # The release doesn't watch the inbox, and this is the shortest interval that it takes.
    schedules: list[dict[str, object]] = [{"new_files": "10s"}, {}]
    for (name, python), schedule in zip(pythons.items(), schedules, strict=True):
        seconds = arrival.delays(python, ARRIVALS, schedule)
        print(
            f"From a file to its message, {name}: median {statistics.median(seconds):.1f} s, "
            f"longest {max(seconds):.1f} s",
            flush=True,
        )


PARTS: dict[str, Callable[[Pythons, Path], None]] = {
    "idle": idle_run,
    "fleet": fleet_runs,
    "ammonia": ammonia,
    "csv": large_csv,
    "arrival": arrivals,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the release is installed, and kept")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    given = parser.parse_args()
    pythons = {"release": install_release(given.folder.resolve()), "now": sys.executable}
    for python in pythons.values():
        with tempfile.TemporaryDirectory() as folder:
            command_cost("demo", Path(folder) / "demo", python=python)
    for part in given.only:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[part](pythons, Path(folder))


if __name__ == "__main__":
    main()
