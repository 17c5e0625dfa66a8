"""QARTOD flags: their speed against ioos_qc, and their agreement with technicians' flags on river data."""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measuring import seconds
from clearwell.evaluation.network import simulate_site
from clearwell.quality.flags import FAIL, SUSPECT, flag_readings
from clearwell.water.series import Signal
from tests.references.qartod import by_clearwell, by_ioos_qc

COLUMNS = {
    "temp": "temperature",
    "cond": "conductivity",
    "ph": "ph",
    "do": "dissolved_oxygen",
    "turb": "turbidity",
}


def compare_with_technicians(paths: list[Path]) -> None:
    """The Logan River Observatory's files: `x` is raw, `x_cor` corrected, and `x_qual` a technician's flag."""
    print(
        "parameter, readings, flagged by technicians, by Clearwell, by both; removed by technicians, of which flagged"
    )
    frames = [
        pl.read_csv(path, null_values="NULL", infer_schema_length=None, try_parse_dates=True)
        for path in paths
    ]
    for column, parameter in COLUMNS.items():
        counts = np.zeros(6, dtype=np.int64)
        for frame in frames:
            rows = frame.filter(pl.col(column) > -9999)
            flags = flag_readings(
                Signal(column, parameter), rows["datetime"].dt.epoch("s").to_numpy(), rows[column].to_numpy()
            )
            ours, theirs = np.isin(flags, (SUSPECT, FAIL)), rows[f"{column}_qual"].is_not_null().to_numpy()
            removed = (rows[f"{column}_cor"].fill_null(-9999) == -9999).to_numpy()
            counts += [
                len(rows),
                *(marks.sum() for marks in (theirs, ours, ours & theirs, removed, removed & ours)),
            ]
        print(parameter, *counts, sep=", ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rivers", nargs="*", type=Path)
    rivers = parser.parse_args().rivers
    block = simulate_site(1, 3650, 900)
    arguments = block.times, np.ascontiguousarray(block.values[:, 2]), (5, 10), 0.5
    ours, theirs = seconds(lambda: by_clearwell(*arguments), 3), seconds(lambda: by_ioos_qc(*arguments), 3)
    print(
        f"Four tests on {len(block):,} simulated readings: {ours * 1e3:.1f} ms, "
        f"{theirs / ours:.0f} times as fast as ioos_qc"
    )
    if rivers:
        compare_with_technicians(rivers)


if __name__ == "__main__":
    main()
