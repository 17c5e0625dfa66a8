"""What a run says of each load."""

from dataclasses import replace

import polars as pl

from clearwell.quality.analysts.running import QUARANTINED_BY
from clearwell.readers.pieces import TidyPieces
from clearwell.tasks.ingest.merging import Lost, Merged
from clearwell.tasks.ingest.storing import Stored
from clearwell.tasks.jobs import reason_of
from clearwell.tasks.run import Run
from clearwell.warehouse import loads
from clearwell.warehouse.loads import Load
from clearwell.water.parameters import ORGANISMS

_FEW = 5


def refuse(run: Run, load: Load, error: Exception, stage: str = "read") -> str:
    """Records that a load failed, and returns its path. The next run tries it again."""
    message = reason_of(error)
    if load.place not in message:
        message = f"{load.place} can't be {stage}: {message}"
    run.problems.append(message)
    run.counts["Files refused"] += 1
    with run.warehouse.transaction():
        loads.record_refusal(run.warehouse, replace(load, status="refused", message=message))
    return load.path


def report_new_load(run: Run, stored: Stored, tidy: TidyPieces) -> None:
    load = stored.load
    run.counts["Files loaded"] += 1
    for name in ("stored", "duplicates", "empty", "quarantined", "revised"):
        run.counts[f"Values {name.removesuffix('s')}"] += getattr(load, name)
    report_refusals(run, stored, tidy)
    report_replacements(run, stored)
    run.notes += [f"{load.path}: {note}" for note in tidy.warnings]


def report_replacements(run: Run, stored: Stored) -> None:
    if stored.merged:
        run.notes += [f"{stored.load.path}: {words}" for words in _replacements(stored.merged)]


def report_refusals(run: Run, stored: Stored, tidy: TidyPieces) -> None:
    run.counts["Lab results"] += bool(stored.load.stored) and "lab" in tidy.kinds
    if not len(stored.refused):
        return
    count, firsts, unconverted = 0, [], []
    for piece in stored.refused:
        # What the project's own suites quarantine is told for all loads together.
        refused = piece.filter(~pl.col("reason").str.starts_with(QUARANTINED_BY))
        count += len(refused)
        firsts += refused.sort("line", maintain_order=True).head(1).select("line", "reason").rows()
        of_unit = piece.filter(
            pl.col("reason").str.starts_with("its unit"), ~pl.col("parameter").is_in(ORGANISMS)
        )
        unconverted.append(of_unit.group_by("site", "signal", "reason", maintain_order=True).len())
    # A few bad values are ordinary. A file that is mostly refused has been misunderstood.
    if count:
        line, reason = min(firsts, key=lambda first: first[0])
        text = f"{stored.load.path}: {count:,} quarantined, the first on line {line}: {reason}."
        (run.problems if count > max(_FEW, len(tidy.rows)) else run.notes).append(text)
    # So has a sensor whose every reading is in a unit that can't be converted.
    signals = pl.concat(unconverted)
    if _FEW < signals["len"].sum() <= len(tidy.rows) and "sensor" in tidy.kinds:
        lost = signals.join(tidy.present, ["site", "signal"], "anti", maintain_order="left")
        for signal, reason in (
            lost.select("signal", "reason").unique("signal", keep="first").sort("signal").rows()
        ):
            problem = f"{signal} is not being stored or watched in {stored.load.network}: {reason}."
            run.problems += [problem] * (problem not in run.problems)


def _replacements(merged: Merged) -> list[str]:
    said = []
    if (lost := merged.overwritten).count:
        said.append(
            f"it contradicts itself, from line {lost.line}. {lost.count:,} readings ({_span(lost)}) gave "
            "way to a later line of the same time, and are in `revisions`."
        )
    if (lost := merged.replaced).count:
        said.append(f"{lost.count:,} earlier values ({_span(lost)}) were replaced, and are in `revisions`.")
    if merged.beside:
        said.append(
            f"{merged.beside:,} earlier results of the same site and day differ, and were kept as other "
            "samples. If this file corrects them, set `corrects: true` for it under `files`."
        )
    return said


def _span(lost: Lost) -> str:
    low, high = lost.low, lost.high
    return "in words" if low is None else f"{low:g}" if low == high else f"from {low:g} to {high:g}"
