"""The speed of `ammonia_fault`, and its accuracy over several seeds.

With no arguments it times a retraining. `boulder DATA` measures it on the Boulder basin, and `bsm FOLDER` on the
plant of `bsm2-python`, whose logs are kept in that folder. Anything further is passed to `clearwell evaluate`.
"""

import io
import re
import resource
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from benchmarks import bsm_plant
from benchmarks.measuring import seconds
from clearwell.detectors.protocol import Training
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.ammonia.plant import simulate_plant
from clearwell.evaluation.network import csv_of
from clearwell.support.durations import format_time

MINUTES, NIGHT = 425_000, 1440
SEEDS = range(6)
# The test period is the last 30 days, and the control changes in the middle of it.
BSM_DAYS, BSM_CHANGE = 100, 85


def speed() -> None:
    """A default retraining at the paper's size, simulated: 425,000 minutes of 12 signals."""
    block, faults = simulate_plant(1, (MINUTES + NIGHT) / NIGHT)
    history, night, detector = block[:MINUTES], block[MINUTES:], make_detector("ammonia_fault")
    training, start = (
        Training(int(night.times[0]), history, tuple(fault.label for fault in faults)),
        time.perf_counter(),
    )
    model = detector.fit(training)
    took, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(
        f"Retraining: {took:.0f} s, {took / 900:.2f} of the 15 minutes; {peak:.2f} GB, {peak / 3:.2f} of the 3 GB"
    )
    print(f"  {model.validation}")
    state = detector.score(history[-3 * NIGHT :], model, None)[1]
    print(f"A night's scoring: {seconds(lambda: detector.score(night, model, state), 2):.2f} s")


def tables_of(words: list[object], seed: int) -> list[pl.DataFrame]:
    """The tables of one `clearwell evaluate`, each with a row `auto` for the method that validation chose."""
    command = [
        "-m",
        "clearwell",
        "evaluate",
        *words,
        "--detector",
        "ammonia_fault",
        "--unseen",
        "--seed",
        seed,
    ]
    done = subprocess.run([sys.executable, *map(str, command)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    (chosen,) = re.findall(r"chooses (\w+)", done.stderr)
    print(f"Seed {seed}: auto chooses {chosen}", flush=True)
    tables = [pl.read_csv(io.StringIO(text)).drop("data") for text in done.stdout.split("\n\n")]
    return [
        pl.concat([table, table.filter(method=chosen).with_columns(method=pl.lit("auto"))])
        for table in tables
    ]


def report(title: str, words: list[object], seeds: Iterable[int] = SEEDS) -> None:
    """Prints each method's means over the seeds, and the range of the main figures."""
    print(f"\n{title}")
    runs = [tables_of(words, seed) for seed in seeds]
    for kinds, tables in zip(("The kinds trained on", "Unseen kinds"), zip(*runs, strict=True), strict=False):
        ranged = pl.col("^fault_f1$", "^.*alarms_per_week$")
        means = (
            pl.concat(tables, how="vertical_relaxed")
            .cast(dict.fromkeys(tables[0].columns[1:], pl.Float64))
            .group_by("method", maintain_order=True)
            .agg(pl.all().mean(), ranged.min().name.suffix("_least"), ranged.max().name.suffix("_most"))
        )
        print(f"{kinds}:\n{means.write_csv(float_precision=3)}", flush=True)


def boulder(data: Path, options: list[str]) -> None:
    oxygen, ammonia = (data / f"wastewater/boulder_{name}_control.csv.gz" for name in ("oxygen", "ammonia"))
    report("Both files (real, with injected faults)", [ammonia, oxygen, *options])
    report("The oxygen-control file alone (real, with injected faults)", [oxygen, *options])


def bsm(folder: Path, options: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    sound, faulty, labels = (folder / f"{name}.csv" for name in ("sound", "faulty", "faults"))
    if not sound.exists():
        sound.write_text(csv_of(bsm_plant.simulate(BSM_DAYS, BSM_CHANGE, faulty=False)[0]))
    if not labels.exists():
        block, faults = bsm_plant.simulate(BSM_DAYS, 0, faulty=True)
        faulty.write_text(csv_of(block))
        rows = [f"{format_time(f.start)},{format_time(f.label.end)},sensor fault\n" for f in faults]
        labels.write_text("start,end,label\n" + "".join(rows))
    report("A change from oxygen to ammonia control (simulated, with injected faults)", [sound, *options])
    report(
        "Ammonia control that believes the faulty sensor (simulated)",
        [faulty, "--labels", labels, *options],
        [0],
    )


def main() -> None:
    match sys.argv[1:]:
        case []:
            speed()
        case ["boulder", data, *options]:
            boulder(Path(data), options)
        case ["bsm", folder, *options]:
            bsm(Path(folder), options)
        case _:
            raise SystemExit(__doc__)


if __name__ == "__main__":
    main()
