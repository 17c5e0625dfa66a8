"""A simulated fleet's first run and its next night, through the real command and flows."""

import argparse
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np

from benchmarks.measuring import Cost, command_cost, seconds
from clearwell.evaluation.network import NEW_YEAR_2025, csv_of, simulate_site
from clearwell.evaluation.outburst.wells import WellKind, simulate_well
from clearwell.support.durations import DAY, HOUR, format_time
from clearwell.warehouse.connection import open_live, publish

WELL_YEARS = 12
MIX: tuple[WellKind, ...] = ("action", "non-action", "non-action", "zeroes", "zeroes")
SITES_PER_NETWORK, WELLS_PER_NETWORK = 20, 100


@dataclass(frozen=True)
class Measured:
    cost: Cost
    stages: dict[str, float]
    warehouse_gigabytes: float

    def __str__(self) -> str:
        stages = ", ".join(f"{name} {took:.1f}" for name, took in self.stages.items())
        return (
            f"{self.cost.seconds:.0f} s, {self.cost.gigabytes:.2f} GB of memory, "
            f"a warehouse of {self.warehouse_gigabytes:.2f} GB\n    {stages}"
        )


def write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def write_fleet(folder: Path, sites: int, wells: int, days: int) -> None:
    """The history goes in the inbox, and the next day's files in `tomorrow`."""
    end = NEW_YEAR_2025 + days * DAY
    for number in range(sites):
        block, place = simulate_site(number, days + 1), f"network-{number // SITES_PER_NETWORK}/site-{number}"
        write(folder / "inbox" / place / "history.csv", csv_of(block[block.times < end]))
        write(folder / "tomorrow" / place / "night.csv", csv_of(block[block.times >= end]))
    exports: dict[Path, list[str]] = {}
    for number in range(wells):
        block = simulate_well(
            number, MIX[number % len(MIX)], WELL_YEARS, end + DAY - WELL_YEARS * 365 * DAY
        ).block
        for time, value, side in zip(
            block.times, block.values[:, 0], np.asarray(block.censored), strict=True
        ):
            inbox, name = ("inbox", "history") if time < end else ("tomorrow", "night")
            lines = exports.setdefault(folder / inbox / f"wells-{number // WELLS_PER_NETWORK}/{name}.csv", [])
            lines.append(f"well-{number},{format_time(time)},{('', '>', '<')[side]}{value:g}\n")
    for path, lines in exports.items():
        write(path, "Site,Sampled,E. coli (MPN/100mL)\n" + "".join(lines))


def first_night(days: int) -> int:
    """When the first run is, after so many days of history."""
    return NEW_YEAR_2025 + days * DAY + 2 * HOUR


def deliver_tomorrow(folder: Path) -> None:
    for path in list(folder.glob("tomorrow/**/*.csv")):
        path.rename(folder / "inbox" / path.relative_to(folder / "tomorrow"))


def run(folder: Path, as_of: int) -> Measured:
    cost = command_cost("run", folder, "--as-of", format_time(as_of))
    published = folder / "warehouse.duckdb"
    with duckdb.connect(published, read_only=True) as warehouse:
        ((stages,),) = warehouse.execute(
            "SELECT stage_seconds FROM runs ORDER BY started_at DESC LIMIT 1"
        ).fetchall()
    stages = json.loads(stages)
    # Links are looked for inside retraining and rescoring.
    whole = sum(took for name, took in stages.items() if ":" not in name and name != "links")
    # A published copy can't hold the time that its own publishing took, so that is done once more.
    with open_live(folder / ".clearwell", published) as live:
        stages["publish"] = seconds(lambda: publish(live, folder / ".clearwell", published))
    stages["start and end of the processes"] = cost.seconds - whole - stages["publish"]
    return Measured(cost, stages, published.stat().st_size / 1e9)


def read_bare(folder: Path) -> None:
    with duckdb.connect() as floor:
        for table in ("network", "wells"):
            if files := [str(path) for path in folder.glob(f"inbox/{table}-*/**/*.csv")]:
                floor.execute(f"CREATE TABLE {table} AS FROM read_csv(?)", [files])


def measure(sites: int, wells: int, days: int, keep: Path | None = None) -> tuple[Measured, Measured]:
    with tempfile.TemporaryDirectory() as temporary:
        folder, end = keep or Path(temporary), first_night(days)
        write_fleet(folder, sites, wells, days)
        print(
            f"{sites} sites of {days} days ({sites * days * 288 * 5 / 1e6:.1f} million readings), {wells} wells"
        )
        floor, first = seconds(lambda: read_bare(folder)), run(folder, end)
        print(
            f"  First run: {first}\n    {first.cost.seconds / floor:.0f} times DuckDB's bare read_csv ({floor:.1f} s)"
        )
        deliver_tomorrow(folder)
        night = run(folder, end + DAY)
        print(f"  Next night: {night}", flush=True)
        return first, night


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=100)
    parser.add_argument("--wells", type=int, default=500)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--keep", type=Path, help="build the project here, and leave it")
    parser.add_argument(
        "--scaling", action="store_true", help="also run a tenth of the sites, and of the history"
    )
    given = parser.parse_args()
    first, night = measure(given.sites, given.wells, given.days, given.keep)
    if given.scaling:
        fewer, _ = measure(given.sites // 10, given.wells // 10, given.days)
        _, shorter = measure(given.sites, given.wells, given.days // 10)
        unpublished = [one.cost.seconds - one.stages["publish"] for one in (night, shorter)]
        print(f"Ten times the sites: {first.cost.seconds / fewer.cost.seconds:.1f} times the time,", end=" ")
        print(f"{first.cost.gigabytes / fewer.cost.gigabytes:.1f} times the memory")
        print(f"Ten times the history: {unpublished[0] / unpublished[1]:.2f} times a night, publishing aside")


if __name__ == "__main__":
    main()
