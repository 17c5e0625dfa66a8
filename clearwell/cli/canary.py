"""`clearwell canary`."""

import re
from argparse import Namespace

import polars as pl

from clearwell.detectors.canary.events import EVENT, FILLING
from clearwell.errors import ReadError, UsageError
from clearwell.standalone.canary.configuration import load_batch
from clearwell.standalone.canary.stations import read_station, results
from clearwell.support.progress import show_progress, tell


def canary(given: Namespace) -> int:
    batch = load_batch(given.config)
    for note in batch.notes:
        tell(note)
    names = {
        (station.id, algorithm): re.sub(r"[^\w .+-]|^\.", "_", f"{station.id}-{algorithm}.csv")
        for station in batch.stations
        for algorithm in station.algorithms
    }
    if len({name.casefold() for name in names.values()}) < len(names):
        raise UsageError(
            f"{given.config}: two results would get the same file name. Rename a station or algorithm."
        )
    status = 0
    for station in batch.stations:
        try:
            block = read_station(batch, station, tell)
        except ReadError as error:
            tell(f"clearwell: station {station.id} was not run: {error}")
            status = 1
            continue
        given.out.mkdir(parents=True, exist_ok=True)
        for name, algorithm in station.algorithms.items():
            table = pl.concat(results(block, list(station.signals), algorithm, show_progress))
            path = given.out / names[station.id, name]
            table.write_csv(path)
            tell(f"{path}: {len(table):,} steps, {(table['status'] == EVENT).sum():,} of them in an event")
            if (table["status"] == FILLING).all():
                tell(f"{path}: nothing was scored, because the `history window` is longer than the run.")
    return status
