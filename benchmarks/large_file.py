"""The time and memory that the real command takes to load one large simulated file, and to read it again."""

import argparse
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from benchmarks.measuring import command_cost
from clearwell.support.durations import MINUTE, format_time

# Each with its level, and its noise.
SIGNALS = {
    "Chlorine (mg/L)": (0.8, 0.02),
    "Turbidity (NTU)": (0.3, 0.02),
    "pH": (7.6, 0.03),
    "Conductivity (µS/cm)": (460, 4),
    "TOC (mg/L)": (2.1, 0.05),
}
# 4 million rows of these signals take 206 MB.
ROWS_IN_A_MEGABYTE = 4_000_000 / 206
END, STEP = 1_767_225_600, MINUTE // 6
_WRITTEN_AT_ONCE = 500_000


def write_export(path: Path, rows: int, shuffled: bool) -> None:
    """A wide CSV with a row every 10 seconds. A shuffled one is in no order, and has one row in 20 twice."""
    random = np.random.default_rng(1)
    numbers = np.arange(rows)
    if shuffled:
        numbers[::20] = numbers[1::20]
        random.shuffle(numbers)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as stream:
        for start in range(0, rows, _WRITTEN_AT_ONCE):
            own = numbers[start : start + _WRITTEN_AT_ONCE]
            times = pl.from_epoch(pl.Series("Timestamp", END - (rows - own) * STEP))
            # A row's values follow from its number, so that its repeat has the same.
            values = {
                name: level + noise * (np.sin(own / 1375) + np.sin(own**2 % 9973 * (place + 1.0)))
                for place, (name, (level, noise)) in enumerate(SIGNALS.items())
            }
            pl.DataFrame({times.name: times} | values).write_csv(
                stream, include_header=not start, float_precision=3, datetime_format="%Y-%m-%d %H:%M:%S"
            )


def measure(megabytes: int, shuffled: bool, again: bool) -> None:
    rows = round(megabytes * ROWS_IN_A_MEGABYTE / 20) * 20
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        write_export(file := folder / "inbox/network/site/export.csv", rows, shuffled)
        print(f"{file.stat().st_size / 1e6:.0f} MB, {rows * len(SIGNALS) / 1e6:.0f} million values")
        for name, flags in {"Loading": [], "Reading again": ["--reload"]}.items():
            cost = command_cost("ingest", folder, "--as-of", format_time(END), *flags)
            with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as warehouse:
                ((stored,),) = warehouse.execute("SELECT count(*) FROM readings").fetchall()
            if stored != (rows - shuffled * rows // 20) * len(SIGNALS):
                raise SystemExit(f"{name} left {stored:,} readings, which is not what the file has")
            print(f"  {name}: {cost.seconds:.0f} s, {cost.gigabytes:.2f} GB of memory", flush=True)
            if not again:
                break


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, nargs="+", default=[206, 1030])
    parser.add_argument("--shuffled", action="store_true", help="rows in no order, and some of them twice")
    parser.add_argument("--again", action="store_true", help="also read each file again, from its copy")
    given = parser.parse_args()
    for megabytes in given.megabytes:
        measure(megabytes, given.shuffled, given.again)


if __name__ == "__main__":
    main()
