"""Makes the warehouse what its loads give, in their order, under today's settings and names.

A load depends only on the earlier loads of its sites. So when some change, those and the later ones are taken
back and stored again. Sites that share no load are independent, and each such group has one transaction.
"""

from collections import defaultdict
from collections.abc import Collection
from contextlib import closing
from dataclasses import replace
from itertools import product

import polars as pl

from clearwell.config.renames import name_now, renamed
from clearwell.detectors.registry import DETECTORS, detector_class
from clearwell.readers.pieces import REFUSAL_COLUMNS, TidyPieces
from clearwell.support.spools import Scratch
from clearwell.tasks.ingest.checking import Checked
from clearwell.tasks.ingest.reading import Readings
from clearwell.tasks.ingest.registering import settle_residuals
from clearwell.tasks.ingest.reporting import report_new_load, report_refusals, report_replacements
from clearwell.tasks.ingest.staging import NO_COPY, Staging
from clearwell.tasks.ingest.storing import Storer
from clearwell.tasks.ingest.suite_news import SuiteNews
from clearwell.tasks.run import Run
from clearwell.warehouse import comparing, discoveries, loads, moves, taking_back
from clearwell.warehouse.loads import Load

Place = tuple[str, str]


def replay(
    run: Run,
    readings: Readings,
    staging: Staging,
    log: list[Load],
    changed: Collection[str],
    dropped: Collection[str] = (),
    warns: bool = True,
) -> list[Load]:
    """Stores again the `changed` loads and all that depend on them, and returns those.

    `log` has one network's loads in order, and then any new ones, which have no position. The `dropped` are
    taken back for good. `warns` is false when the new ones only repeat what people have been warned of.
    """
    seeds = {*changed, *dropped}
    while True:
        places = _affected(run, staging, log, seeds)
        chosen = [load for load in log if load.file_id in places]
        unread = [load for load in chosen if not staging.has_tried(load) and load.file_id not in dropped]
        if not unread:
            break
        staging.read(unread, log)
    if not chosen:
        return []
    storer = Storer(run, readings, [load for load in log if load.position])
    with closing(SuiteNews(run, readings, staging.scratch, warns)) as news:
        for group in _independent_groups(chosen, places):
            sites = sorted({site for load in group for site, _ in places[load.file_id]})
            staying = [one.file_id for one in group if one.status == "loaded" and one.file_id not in dropped]
            with run.stage("ingest: store"), news.replaying(staying), run.warehouse.transaction():
                _swap(run, readings, staging, storer, news, group, sites, dropped)
    return chosen


def _independent_groups(chosen: list[Load], places: dict[str, set[Place]]) -> list[list[Load]]:
    """The loads in groups that share no site. A database's stay together, since its watermark is one."""
    from scipy.cluster.hierarchy import DisjointSet

    joined = DisjointSet()
    for load in chosen:
        links = [("path", load.path) if load.database else ("load", load.continues or load.file_id)]
        for link in [("load", load.file_id), *links, *(("site", site) for site, _ in places[load.file_id])]:
            joined.add(link)
            joined.merge(("load", load.file_id), link)
    groups = defaultdict(list)
    for load in chosen:
        groups[joined["load", load.file_id]].append(load)
    return list(groups.values())


def _affected(run: Run, staging: Staging, log: list[Load], seeds: set[str]) -> dict[str, set[Place]]:
    """The seeds and the later loads that share a place with any before them, each with its places, then and now."""
    touched: set[Place] = set()
    affected: dict[str, set[Place]] = {}
    for load in log:
        sites = {*load.sites, *(name_now(run.renames, load.network, site)[0] for site in load.sites)}
        if load.file_id in staging.faults:
            kept = renamed(taking_back.kept_places(run.warehouse, load.file_id), load.network, run.renames)
            sites |= set(kept["site"].drop_nulls())
        own = set(product(sites, load.kinds or ("sensor", "lab"))) | staging.places.get(load.file_id, set())
        # A withdrawn load has no values to depend on anything, but its lines are in its later parts' copies.
        depends = load.status == "loaded" and not own.isdisjoint(touched)
        if load.file_id in seeds or load.continues in affected or depends:
            affected[load.file_id] = own
            touched |= own
    return affected


def _swap(
    run: Run,
    readings: Readings,
    staging: Staging,
    storer: Storer,
    news: SuiteNews,
    chosen: list[Load],
    sites: list[str],
    dropped: Collection[str],
) -> None:
    warehouse, network = run.warehouse, chosen[0].network
    known = [load.file_id for load in chosen if load.position]
    unreadable = [file_id for file_id in known if file_id in staging.faults]
    withdrawn = [load.file_id for load in chosen if load.status == "withdrawn"]
    storer.replaying = bool(known)
    if known:
        comparing.remember_values(warehouse, network, sites)
        taking_back.keep_values(warehouse, unreadable)
        taking_back.forget_kept_values(warehouse, [file_id for file_id in known if file_id in staging.places])
        taking_back.take_back(warehouse, known)
        loads.forget_checks(warehouse, list({*known} - {*unreadable} | {*withdrawn}))
        loads.forget_loads(warehouse, [file_id for file_id in known if file_id in dropped])
    for load in (load for load in chosen if load.file_id not in dropped):
        _store(run, readings, staging, storer, news, load)
    if known:
        settle_residuals(warehouse, network)
        # Only what differs, so that reading the same values again retrains and rescores nothing.
        changed = comparing.changed_days(warehouse, network, sites)
        taking_back.tidy_up(warehouse, changed)
        discoveries.add_deliveries(warehouse, comparing.new_values(warehouse, network, sites, changed))
        labs = [name for name in DETECTORS if detector_class(name).kind == "lab"]
        moves.move_alarms(warehouse, comparing.moved_alarms(warehouse, network, sites, labs))
        comparing.forget_values(warehouse)


def _store(
    run: Run, readings: Readings, staging: Staging, storer: Storer, news: SuiteNews, load: Load
) -> None:
    if load.status == "withdrawn":
        # Its `revised` stays, for a load with no copy to replace what it did if the withdrawal is undone.
        loads.record_load(
            run.warehouse, replace(load, stored=0, duplicates=0, quarantined=0, value_count=load.empty)
        )
    elif fault := staging.faults.get(load.file_id):
        storer.store([(with_fault(load, fault, readings), _kept(run, load, staging.scratch))])
    else:
        checked = staging.take(load)
        (stored,) = storer.store([(load, checked)])
        news.add(stored, checked, is_new=not load.position)
        if not load.position:
            report_new_load(run, stored, checked.tidy)
            return
        run.counts["Files read again"] += 1
        if stored.load.revised > load.revised:
            report_replacements(run, stored)
        if stored.load.quarantined > load.quarantined:
            report_refusals(run, stored, checked.tidy)
        run.counts["Lab results"] += "lab" in checked.tidy.kinds


def with_fault(load: Load, fault: str, readings: Readings) -> Load:
    """The load, marked as one that couldn't be read. One that was refused isn't tried again with these settings."""
    if fault == NO_COPY or not (reading := readings.of(load.path)):
        return replace(load, copy_bytes=None if fault == NO_COPY else load.copy_bytes)
    return replace(reading.stamp(load), fault=fault)


def _kept(run: Run, load: Load, scratch: Scratch) -> Checked:
    """What a load gave when it was last read, under today's names."""
    values = scratch.spool(
        renamed(piece, load.network, run.renames).with_columns(
            pl.col("time").dt.replace_time_zone("UTC"), timed=False
        )
        for piece in taking_back.kept_values(run.warehouse, load.file_id, scratch.piece_rows)
    )
    refused = pl.col("reason").is_not_null()
    refusals = (piece.filter(refused).select(REFUSAL_COLUMNS) for piece in values)
    return Checked(TidyPieces.of((piece.filter(~refused) for piece in values), refusals, scratch), None)
