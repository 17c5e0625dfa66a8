"""Turns what a person asks for into a change, or says why it can't be made. It changes nothing."""

from dataclasses import replace
from difflib import get_close_matches

from clearwell.config.settings import Settings
from clearwell.errors import UsageError
from clearwell.tasks.ingest.reading import Owner, owner_of
from clearwell.tasks.ingest.repeats import MOST_CORRECTED
from clearwell.tasks.names import renames_in
from clearwell.warehouse import changes, loads, moves, signals
from clearwell.warehouse.changes import Change
from clearwell.warehouse.connection import Warehouse


def withdrawal(warehouse: Warehouse, settings: Settings, name: str, every_version: bool) -> Change:
    """Withdraws the latest version at a path, or the load with this id: all its parts, and its like at that site."""
    log, name = loads.all_loads(warehouse), name.replace("\\", "/").removeprefix("./").removeprefix("inbox/")
    renames = renames_in(changes.all_changes(warehouse))

    def content_of(path: str, sha256: str) -> tuple[Owner, str]:
        return owner_of(path, settings, renames), sha256

    # A file that was moved or copied in the inbox was loaded under its first path.
    moved = [
        content_of(path, sha256)
        for (path, _), sha256 in loads.known_checksums(warehouse).items()
        if path == name
    ]
    named = [load for load in log if name in (load.path, load.file_id)]
    named = named or [load for load in log if content_of(load.path, load.sha256) in moved]
    if not named:
        raise _unknown("loaded file", name, [load.path for load in log], "files")
    # Asking twice must not take away the version before, which nobody has called wrong.
    chosen = [load for load in (named if every_version else named[-1:]) if load.status == "loaded"]
    if not chosen:
        raise UsageError(
            f"{name} is already withdrawn. For an earlier version, give its file_id from `clearwell files list`."
        )
    contents = {content_of(load.path, load.sha256) for load in chosen}
    ids = {load.file_id for load in log if content_of(load.path, load.sha256) in contents}
    for load in reversed(log):
        ids |= {load.continues} if load.file_id in ids and load.continues else set()
    file_ids = [load.file_id for load in log if load.file_id in ids and load.status == "loaded"]
    return Change("withdraw", named[-1].network, path=named[-1].path, file_ids=file_ids)


def retirement(warehouse: Warehouse, name: str, of_signal: bool) -> Change:
    return _subject(warehouse, "retire", name, of_signal)


def renaming(warehouse: Warehouse, name: str, new: str, of_signal: bool) -> Change:
    """Renames a site or signal, or merges it into the one that has the new name."""
    change = _subject(warehouse, "rename", name, of_signal)
    network, site, signal = change.network, change.site or "", change.signal
    within = f"{network}/{site}/" if of_signal else f"{network}/"
    if "/" in new and not new.startswith(within):
        raise UsageError(
            f"{new!r} is not in {within}, and a rename can't leave it. Write it as {within}NAME."
        )
    new_name = new.removeprefix(within).strip()
    if not new_name or new_name == (signal or site):
        raise UsageError(f"Give {name} a new name, as in {within}NAME.")
    if not of_signal:
        taken = moves.is_taken(warehouse, network, new_name)
    else:
        taken = new_name.lower() != (signal or "").lower() and moves.is_taken(
            warehouse, network, site, new_name
        )
    change = replace(change, action="merge" if taken else "rename", new_name=new_name)
    return _checked_merge(warehouse, change, name) if taken else change


def _checked_merge(warehouse: Warehouse, change: Change, name: str) -> Change:
    """Refuses to merge signals that measure different things, or that were both reporting and disagree."""
    stored, pairs = signals.all_signals(warehouse), []
    for kind in ("sensor", "lab"):
        own = stored.get((change.network, change.site or "", kind), [])
        others = own if change.signal else stored.get((change.network, change.new_name or "", kind), [])
        for one in (one for one in own if change.signal in (None, one.name)):
            wanted = (change.new_name or "") if change.signal else one.name
            for other in (other for other in others if other.name.lower() == wanted.lower()):
                if len({one.parameter, other.parameter} - {None}) > 1 or (
                    kind == "sensor" and len({one.unit, other.unit} - {""}) > 1
                ):
                    raise UsageError(
                        f"{name} can't be merged: {one.name} is {one.parameter or 'unknown'} in {one.unit!r}, and "
                        f"{other.name} is {other.parameter or 'unknown'} in {other.unit!r}. If one is misread, "
                        "set its `parameter` and `unit` under `columns`, and run first."
                    )
                pairs += [(one.signal_id, other.signal_id)] * (kind == "sensor")
                change = replace(change, new_name=other.name) if change.signal else change
    if (count := changes.disagreements(warehouse, pairs)) > MOST_CORRECTED:
        raise UsageError(
            f"{name} can't be merged into {change.new_name}: they have different readings at {count:,} of the same "
            "times, so they look like two instruments. Rename one's signals first, or withdraw the wrong files."
        )
    return change


def undoing(warehouse: Warehouse, change_id: int) -> Change:
    """The change with this number, if it can be undone."""
    trail = changes.all_changes(warehouse)
    change = next((change for change in trail if change.change_id == change_id), None)
    if not change:
        raise UsageError(f"There is no change {change_id}. `clearwell changes list` shows their numbers.")
    if change.undone_at:
        raise UsageError(f"Change {change_id} was already undone, by {change.undone_by}.")
    sites = {change.site, None if change.signal else change.new_name} if change.new_name else set()
    for later in reversed(trail[trail.index(change) + 1 :]):
        touched = {later.site, None if later.signal else later.new_name} - {None}
        if later.network == change.network and not later.undone_at and sites & touched:
            raise UsageError(
                f"Change {later.change_id} builds on change {change_id}. Undo it first: "
                f"clearwell changes undo {later.change_id}"
            )
    return change


def _subject(warehouse: Warehouse, action: str, name: str, of_signal: bool) -> Change:
    """Finds a site or signal by its whole name, since either part may have a slash in it."""
    known = {
        "/".join(filter(None, parts)): parts
        for (network, site, _), stored in signals.all_signals(warehouse).items()
        for parts in ([(network, site, one.name) for one in stored] if of_signal else [(network, site, None)])
    }
    fitting = [name] if name in known else [one for one in known if one.casefold() == name.casefold()]
    if len(fitting) != 1:
        what = "signal" if of_signal else "site"
        raise _unknown(what, name, list(known), f"{what}s")
    return Change(action, *known[fitting[0]])


def _unknown(what: str, name: str, known: list[str], command: str) -> UsageError:
    close = [one for one in known if one.endswith(f"/{name}")][:1] or get_close_matches(name, known, n=1)
    hint = f" Did you mean {close[0]}?" if close else ""
    return UsageError(f"There is no {what} {name!r}.{hint} `clearwell {command} list` shows them.")
