"""Runs the export suite on the loads that have been stored since it last ran.

What is usual is worked out from the stored values, so it follows renamings, withdrawals and replays by itself.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from typing import Any

from clearwell.quality.analysts.running import QUARANTINED_BY
from clearwell.quality.exports.labs import measure_labs
from clearwell.quality.exports.profiles import WINDOW, Measure, Profile, name_pattern
from clearwell.quality.exports.sensors import measure_sensors
from clearwell.quality.exports.suite import EXPECTATION, EXPORT, REPEATS, SCALE, failures
from clearwell.tasks.ingest.storing import CLASH
from clearwell.tasks.ingest.summaries import summaries_of
from clearwell.tasks.ingest.warning import add_warnings
from clearwell.tasks.run import Run
from clearwell.warehouse import expectations, loads
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.loads import Load

# Values that were read well and then refused. A new unit often makes them impossible.
_READ_WELL = f"can't be outside|^{re.escape(CLASH)}|^{re.escape(QUARANTINED_BY)}"
_MOST_EXPORTS_AT_A_SITE = 6
_NAMED = 5


def check_exports(run: Run, known: Collection[str] = ()) -> None:
    """Judges the undecided loads. Those that were only read again, or are `known`, give no notes."""
    if not (undecided := expectations.undecided(run.warehouse)):
        return
    log = {load.file_id: load for load in loads.all_loads(run.warehouse) if load.status == "loaded"}
    measures = list(measure_loads(run, list(log.values()), set(undecided)))
    failed = failures(measures)
    repeats = _repeats(run.warehouse)
    results = [
        result | {"run_id": undecided[result["file_id"]]}
        for result in _results(measures, failed, repeats, log)
    ]
    expectations.decide(run.warehouse, list(undecided), results)
    news: dict[str, list[Measure]] = defaultdict(list)
    for one in failed:
        if undecided[one.file_id] == log[one.file_id].run_id and one.file_id not in known:
            news[one.file_id].append(one)
    add_warnings(run, [_note(load, news[file_id]) for file_id, load in log.items() if file_id in news])


def measure_loads(run: Run, log: list[Load], wanted: set[str]) -> Iterator[Measure]:
    """The figures of the `wanted` loads, from their values and those of earlier loads."""
    rescaled: dict[str, set[str]] = defaultdict(set)
    for file_id, subject, _ in expectations.findings(run.warehouse, EXPORT, f"{SCALE}: "):
        rescaled[file_id].add(subject.partition(": ")[2].lower())
    profiles = _profiles(run, _with_history(log, wanted, rescaled.keys()), wanted)
    for (_, kind), own in profiles.items():
        yield from measure_sensors(own, wanted) if kind == "sensor" else measure_labs(own, wanted, rescaled)


def _with_history(log: list[Load], wanted: set[str], rescaled: Collection[str]) -> list[Load]:
    """The wanted loads, and enough of the others to say what is usual for each export at their sites."""
    by_site: dict[tuple[Any, ...], Counter[str]] = {}
    chosen = []
    for load in reversed(log):
        pattern, kinds = name_pattern(load.path), load.kinds or ("sensor", "lab")
        places: list[tuple[Any, ...]] = [(load.network, site, kind) for site in load.sites for kind in kinds]
        # A lab's export goes on whichever sites it has.
        places += [(load.network, load.path.rpartition("/")[0], pattern, "lab")] * ("lab" in kinds)
        if load.file_id in wanted:
            by_site |= {place: Counter() for place in places}
            chosen.append(load)
            continue
        short = [
            taken
            for place in places
            if (taken := by_site.get(place)) is not None
            and taken[pattern] < WINDOW
            and taken.total() < _MOST_EXPORTS_AT_A_SITE * WINDOW
        ]
        for taken in short:
            taken[pattern] += bool(load.stored or load.quarantined)
        chosen += [load] * (bool(short) or ("lab" in kinds and load.file_id in rescaled))
    return chosen[::-1]


def _profiles(run: Run, chosen: list[Load], wanted: set[str]) -> dict[tuple[str, str], list[Profile]]:
    """By network and kind, in order. A query's result is one profile, however many batches it came in."""
    wholes: dict[str, list[Load]] = {}
    first_of: dict[str, str] = {}
    for load in chosen:
        first_of[load.file_id] = first_of.get((load.database and load.continues) or "", load.file_id)
        wholes.setdefault(first_of[load.file_id], []).append(load)
    clocks, repeats = expectations.run_clocks(run.warehouse), _repeats(run.warehouse)
    profiles: dict[tuple[str, str], Profile] = {}
    fresh, file = {first_of[key] for key in wanted & first_of.keys()}, run.project.private / "summaries.json"
    for whole, kind, series in summaries_of(run.warehouse, wholes, fresh, _READ_WELL, file):
        if (whole, kind) not in profiles:
            parts, load = wholes[whole], wholes[whole][0]
            profiles[whole, kind] = Profile(
                whole,
                load.path,
                load.run_id,
                clocks.get(load.run_id, 0),
                increment=bool(load.database or load.continues),
                size=max(sum(part.value_count - part.empty for part in parts), 1),
                repeats=sum(repeats.get(part.file_id, 0) for part in parts),
            )
        profiles[whole, kind].series[series.site, series.signal.lower()] = series
    runs = {run_id: place for place, run_id in enumerate(dict.fromkeys(load.run_id for load in chosen))}
    ordered: dict[tuple[str, str], list[Profile]] = defaultdict(list)
    # Files that come together are often copied in no order.
    for (whole, kind), profile in sorted(
        profiles.items(),
        key=lambda item: (runs[item[1].run_id], item[1].last, wholes[item[0][0]][0].position),
    ):
        ordered[wholes[whole][0].network, kind].append(profile)
    return ordered


def _repeats(warehouse: Warehouse) -> dict[str, int]:
    return {file_id: count for file_id, _, count in expectations.findings(warehouse, EXPORT, REPEATS)}


def _results(
    measures: list[Measure], failed: list[Measure], repeats: dict[str, int], log: dict[str, Load]
) -> Iterator[dict[str, Any]]:
    """A row for each failure, and one for all that a load passed."""
    common = {"suite": EXPORT, "expectation": EXPECTATION, "action": "warn"}
    for one in failed:
        subject = (
            one.check if one.check == REPEATS or one.subject == one.check else f"{one.check}: {one.subject}"
        )
        row = {"file_id": one.file_id, "subject": subject, "site": one.site, "message": one.words}
        if one.check != REPEATS:
            yield common | row | {"success": False, "checked": 1, "unexpected": 1}
    # Repeats are counted even where they are usual, since that is how later loads know that they are.
    repeating = {one.file_id: one.words for one in failed if one.check == REPEATS}
    counted = {one.file_id for one in measures if one.check == REPEATS and one.file_id in repeats}
    for file_id in sorted(counted | repeating.keys()):
        load = log[file_id]
        counts = {"checked": load.value_count - load.empty, "unexpected": repeats.get(file_id, 0)}
        row = {"file_id": file_id, "subject": REPEATS, "message": repeating.get(file_id)}
        yield common | row | counts | {"success": file_id not in repeating}
    passes = Counter(one.file_id for one in measures) - Counter(one.file_id for one in failed)
    for file_id, count in passes.items():
        yield common | {
            "file_id": file_id,
            "subject": "load",
            "success": True,
            "checked": count,
            "unexpected": 0,
        }


def _note(load: Load, failed: list[Measure]) -> str:
    """One line for a load, however much has changed in it."""
    by_words: dict[str, list[str]] = defaultdict(list)
    for one in sorted(failed, key=lambda one: one.check != SCALE):
        by_words[one.words] += [str(one.site)] if one.site in load.sites and len(load.sites) > 1 else []
    said = [
        f"At {sites[0]}{f' and {len(sites) - 1:,} more' * (len(sites) > 1)}, {words}"
        if sites
        else re.sub("^it ", "It ", words)
        for words, sites in by_words.items()
    ]
    more = f" {len(said) - _NAMED:,} more changes are in `quality_results`." * (len(said) > _NAMED)
    return f"{load.path}: the export may have changed. {' '.join(said[:_NAMED])}{more}"
