"""Decides what stands when a load has values for times that are already stored. It reads and writes nothing.

A few changed readings are a correction, and many are a clash. A changed lab result is a correction only when
that is plain, and is otherwise a second sample. Several loads can be reconciled at once, if they share no signal.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

import polars as pl

from clearwell.support.spools import Spool
from clearwell.tasks.ingest.repeats import KEY, MOST_CORRECTED, WHOLE, Sifted, sifted
from clearwell.tasks.ingest.windows import Window

_MOMENT = ["signal_id", "time"]
# Two instruments can agree on fewer levels than this by chance.
_TELLING_LEVELS = 5
# Two files of different samples can share fewer non-detects than this by chance.
_TELLING_REPEATS = 5
_MOST_DIGITS = 7

# Counts a signal's readings that one load took from another, in the day before a time.
Revised = Callable[[int, datetime], int]


@dataclass(frozen=True)
class Origin:
    """How a load is related to earlier ones."""

    # The loads from the same path; and those of them that are its own earlier parts, up to `from_line`.
    same_path: tuple[str, ...] = ()
    earlier_parts: tuple[str, ...] = ()
    from_line: int = 0
    # It is meant to replace whatever differs: the settings say so, or it is an earlier version put back.
    corrects: bool = False
    # It has all that its source holds for its times, as a query's result has.
    complete: bool = False
    # Its content was loaded before from another path, so it has nothing new to say about any value.
    repeated: bool = False


class Outcome(NamedTuple):
    """What becomes of one window's values."""

    # Of the new rows: those to store, those that a later line replaces, and those that clash. The last have
    # `rival`, the id of the load that they clash with.
    fresh: pl.DataFrame
    overwritten: pl.DataFrame
    clashing: pl.DataFrame
    # Of the stored rows: those that are replaced, and the lab results that stay beside a different new one. Both
    # have `by`, the id of the new load. Then all that stay.
    replaced: pl.DataFrame
    beside: pl.DataFrame
    staying: pl.DataFrame


class _Compared(NamedTuple):
    """A window's new rows against the stored ones. The stored rows have `by`, and `lab`."""

    own: Sifted
    # The stored rows at a time that a new row has, and those of them that a new row differs from.
    met: Spool
    differing: Spool
    fresh: Spool


def reconcile(windows: list[Window], origins: Mapping[str, Origin], revised: Revised) -> Iterator[Outcome]:
    """Sorts out each window's new rows against its old ones. All is decided before the first outcome is given."""
    correcting = [file_id for file_id, origin in origins.items() if origin.corrects]
    compared = [
        _compared(own, window.old, origins)
        for own, window in zip(sifted([window.new for window in windows], correcting), windows, strict=True)
    ]
    clashing = _clashing_signals(compared, origins, revised)
    reissued = _reissued(compared, origins)
    for window, one in zip(windows, compared, strict=True):
        yield _outcome(one, window.old.whole(), clashing, reissued, origins)


def _compared(own: Sifted, stored: Spool, origins: Mapping[str, Origin]) -> _Compared:
    spool = stored.scratch.spool
    if not len(stored) or not len(own.standing):
        return _Compared(own, spool(), spool(), own.standing)
    new, old = own.standing.whole(), stored.whole()
    owners = new.select("signal_id", "lab", by="file_id").unique("signal_id")
    met = _join(old, new, _MOMENT, "semi").join(owners, "signal_id", maintain_order="left")
    if not len(met):
        return _Compared(own, spool(), spool(), own.standing)
    fresh = _join(new, met, WHOLE, "anti")
    if repeated := [file_id for file_id, origin in origins.items() if origin.repeated]:
        fresh = _join(fresh, met.filter(pl.col("by").is_in(repeated)), KEY, "anti")
    differing = _join(_join(met, fresh, KEY, "semi"), new, WHOLE, "anti")
    for file_id in differing.filter("lab")["by"].unique():
        origin = origins[file_id]
        own_part = pl.col("file_id").is_in(list(origin.earlier_parts)) & (pl.col("line") < origin.from_line)
        differing = differing.filter(~(pl.col("lab") & (pl.col("by") == file_id) & own_part))
    return _Compared(own, spool([met]), spool([differing]), spool([fresh]))


def _outcome(
    one: _Compared,
    old: pl.DataFrame,
    signals: list[int],
    reissued: pl.DataFrame,
    origins: Mapping[str, Origin],
) -> Outcome:
    fresh = one.fresh.whole()
    overwritten, clashing = (part.whole() if len(part) else fresh.clear() for part in one.own[1:])
    clashing = clashing.with_columns(rival="file_id")
    replaced = beside = old.clear().with_columns(lab=False, by=pl.lit(""))
    if len(one.differing):
        differing = one.differing.whole()
        readings, results = differing.filter(~pl.col("lab")), differing.filter("lab")
        if signals:
            rivals = (
                _pairs(one, signals).filter(pl.col("value") != pl.col("stored")).select(*_MOMENT, "rival")
            )
            clashing = pl.concat([clashing, fresh.join(rivals, _MOMENT).select(clashing.columns)])
            fresh, readings = (_join(part, rivals, _MOMENT, "anti") for part in (fresh, readings))
        corrected = _corrected_results(results, one.own.standing.whole(), reissued, origins)
        replaced, beside = pl.concat([readings, corrected]), _join(results, corrected, ["row"], "anti")
    staying = _join(old, replaced, ["row"], "anti")
    return Outcome(fresh, _join(overwritten, fresh, KEY, "semi"), clashing, replaced, beside, staying)


def _pairs(one: _Compared, signal_ids: list[int]) -> pl.DataFrame:
    """These signals' new readings beside the `stored` ones of the same times, which are from the load `rival`."""
    stored = one.met.whole().filter(pl.col("signal_id").is_in(signal_ids))
    return (
        one.own.standing.whole()
        .select(*_MOMENT, "value")
        .join(stored.select(*_MOMENT, stored="value", rival="file_id"), _MOMENT)
    )


def _clashing_signals(
    compared: list[_Compared], origins: Mapping[str, Origin], revised: Revised
) -> list[int]:
    """The sensors whose new readings may not replace the stored ones."""
    doubted = {
        signal_id: origins[file_id]
        for one in compared
        for piece in one.differing
        for signal_id, file_id in piece.filter(~pl.col("lab")).select("signal_id", "by").unique().rows()
        if not origins[file_id].corrects
    }
    pairs: dict[int, Spool] = defaultdict(compared[0].met.scratch.spool)
    for one in (one for one in compared if doubted and len(one.met)):
        for (signal_id,), shared in (
            _pairs(one, list(doubted)).partition_by("signal_id", as_dict=True).items()
        ):
            pairs[signal_id].add(shared)
    return [key for key, shared in pairs.items() if _is_clash(key, shared, doubted[key], revised)]


def _is_clash(signal_id: int, pairs: Spool, origin: Origin, revised: Revised) -> bool:
    # Readings agree if they are the same, but for one export having fewer digits than the other.
    rounding = max(_rounding(pairs, "value"), _rounding(pairs, "stored"))
    difference = (pl.col("value") - pl.col("stored")).abs()
    agrees = (difference <= 1e-6 * pl.col("stored").abs()) | (difference <= rounding)
    changed, kept, starts, levels, own_path = 0, 0, [], set[float](), True
    for piece in pairs:
        others, same = piece.filter(~agrees), piece.filter(agrees)
        changed, kept = changed + len(others), kept + len(same)
        starts += others["time"].bottom_k(1).to_list()
        levels |= set(same["value"].unique().head(_TELLING_LEVELS))
        own_path &= piece["rival"].is_in(list(origin.same_path)).all()
    if not changed or (kept > changed and (own_path or len(levels) >= _TELLING_LEVELS)):
        return False
    # A clock that is set back replaces a few readings with each small file, so those just before count too.
    return changed > MOST_CORRECTED or changed + revised(signal_id, min(starts)) > MOST_CORRECTED


def _rounding(pairs: Spool, column: str) -> float:
    """How far rounding may have moved a column's values, if it has enough different ones to tell."""
    levels, fitting = set[float](), set(range(_MOST_DIGITS))
    for piece in pairs:
        values = piece[column].unique()
        levels |= set(values.head(_TELLING_LEVELS))
        fitting = {digits for digits in fitting if (values.round(digits) == values).all()}
    return 0.5001 * 10.0 ** -min(fitting, default=_MOST_DIGITS) if len(levels) >= _TELLING_LEVELS else 0


def _corrected_results(
    results: pl.DataFrame, new: pl.DataFrame, reissued: pl.DataFrame, origins: Mapping[str, Origin]
) -> pl.DataFrame:
    """Those of the stored lab results that the new, different ones plainly correct.

    That is so when they have the same sample id or time of day, when the load is their file issued again, or when
    they are from a line that was unfinished and has now been read again.
    """
    if not len(results):
        return results
    named = _join(results, new.filter(pl.col("timed") | pl.col("sample").is_not_null()), KEY, "semi")
    cut_off = (
        results.filter(
            pl.col("file_id").is_in(list(origin.earlier_parts)), pl.col("line") >= origin.from_line, by=by
        )
        for by, origin in origins.items()
        if origin.earlier_parts
    )
    plain = pl.concat([named, *cut_off, _join(results, reissued, ["by", "file_id"], "semi")])
    overruling = [file_id for file_id, origin in origins.items() if origin.corrects or origin.complete]
    return results.filter(pl.col("row").is_in(plain["row"].implode()) | pl.col("by").is_in(overruling))


def _reissued(compared: list[_Compared], origins: Mapping[str, Origin]) -> pl.DataFrame:
    """The stored loads, by `file_id`, of which a new load, `by`, repeats enough lab results to be a new version.

    A second round of samples repeats that day's results too, and non-detects agree on any day.
    """
    if not any(piece["lab"].any() for one in compared for piece in one.differing):
        return pl.DataFrame()
    results, pair, changed = compared[0].met.scratch.spool(), ["by", "file_id"], pl.col("changed")
    measured = (pl.col("censored").is_null() & (pl.col("value") != 0)).fill_null(False)
    for one in (one for one in compared if len(one.met)):
        repeated = _join(one.met.whole(), one.own.standing.whole(), WHOLE, "semi")
        for part, differs in ((repeated, False), (one.differing.whole(), True)):
            results.add(part.filter("lab").select(*pair, "time", measured=measured, changed=differs))
    counts = pl.concat(
        piece.with_columns(other_day=~changed.any().over(*pair, "time"))
        .group_by(pair)
        .agg(
            changed.sum(),
            repeated=(~changed).sum(),
            of_other_days=pl.sum("other_day"),
            measured=(pl.col("other_day") & pl.col("measured")).sum(),
        )
        for piece in results.grouped("time")
    )
    found = [
        (by, file_id)
        for by, file_id, differing, repeats, of_other_days, telling in counts.group_by(pair).sum().rows()
        if repeats >= differing
        and of_other_days >= (1 if telling or file_id in origins[by].same_path else _TELLING_REPEATS)
    ]
    return pl.DataFrame(found, pair, orient="row")


def _join(
    left: pl.DataFrame, right: pl.DataFrame, keys: list[str], how: Literal["semi", "anti"]
) -> pl.DataFrame:
    if not len(left) or not len(right):
        return left if how == "anti" else left.clear()
    return left.join(right, on=keys, how=how, nulls_equal=True, maintain_order="left")
