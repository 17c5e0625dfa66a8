"""How an export would be read by a run, with the meanings that an operator has chosen for it."""

import glob
import hashlib
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from clearwell.config.editing import SettingsDraft
from clearwell.config.project import network_and_site
from clearwell.config.renames import Rename, settings_following
from clearwell.config.settings import FileRule, Settings
from clearwell.console.uploads import Export
from clearwell.errors import ReadError
from clearwell.quality.possible import is_possible
from clearwell.readers.outline import Outline, outline_of
from clearwell.readers.spellings.units import split_unit
from clearwell.readers.tables.containers import read_bytes, unpack
from clearwell.readers.tidy import Tidy
from clearwell.support.text import some_of
from clearwell.tasks.ingest.reading import reading_of
from clearwell.tasks.jobs import reason_of
from clearwell.warehouse.loads import Load
from clearwell.water.parameters import PARAMETERS

# A column's meanings besides the parameters: it is kept but not watched, it is not loaded, or it is loaded again.
OPERATIONAL, IGNORED, LOADED = "(operational)", "(ignored)", "(loaded)"


@dataclass(frozen=True)
class Choices:
    """What an operator has said of a file, beyond what the settings say."""

    match: str
    # Keys of an entry under `files`.
    options: dict[str, str] = field(default_factory=dict)
    # By heading or tag.
    meanings: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.options or self.meanings or self.units)


@dataclass(frozen=True)
class Preview:
    sha256: str = ""
    outline: Outline = field(default_factory=Outline)
    timezone: str = "UTC"
    # One or the other.
    tidy: Tidy | None = None
    refusal: str = ""
    # The signals that their `role` or `ignore_changes` leaves unwatched, at any of the file's sites.
    unwatched: frozenset[str] = frozenset()


def patterns_for(path: str, options: Mapping[str, str]) -> dict[str, str]:
    """The files that a choice could apply to, each as a pattern with its description, the likeliest first."""
    alone = {glob.escape(path): "Only this file"}
    # Said of other files too, these would put one well's results down to another, or overwrite sound readings.
    if "corrects" in options or "{" not in options.get("site", "{"):
        return alone
    name = PurePosixPath(path).name
    folder = path.removesuffix(name)
    stem, dot, suffix = name.partition(".")
    alike = re.sub(r"[-_ ]?\d[\d_. -]*", "*", "[[]".join(stem.split("["))).rstrip("*")
    return {
        f"{glob.escape(folder)}{alike}*{dot}{glob.escape(suffix.rpartition('.')[2])}": "Files with names like this one",
        f"{glob.escape(folder)}*": "Every file in this folder",
    } | alone


def write_choices(draft: SettingsDraft, path: str, choices: Choices, comment: str) -> None:
    """Adds the choices to the settings, as a new last entry under `files`, which stands over the earlier ones."""
    before, columns = draft.settings(), {}
    rule, (network, site) = before.file_rule(path), network_and_site(path)
    for heading in dict.fromkeys([*choices.meanings, *choices.units]):
        name, meaning = split_unit(heading, rule.words)[0], choices.meanings.get(heading)
        # An entry replaces a column's earlier one whole, so it has to repeat what that said.
        own = rule.for_column(heading, name).model_dump(exclude_defaults=True)
        new: dict[str, Any] = {"unit": choices.units[heading]} if heading in choices.units else {}
        signal = own.get("signal", name)
        role = ("networks", network, *(("sites", site) if site else ()), "signals", signal, "role")
        is_operational = before.for_site(network, site).signal(signal, None, "").role == "operational"
        if meaning == OPERATIONAL and not is_operational:
            draft.put(role, "operational", comment)
        elif meaning in PARAMETERS and is_operational:
            # Otherwise it would have its parameter, and still go unwatched.
            draft.put(role, "auto", comment)
        if meaning == IGNORED or (meaning and own.get("ignore")):
            new["ignore"] = meaning == IGNORED
        if meaning and meaning not in (OPERATIONAL, IGNORED, LOADED):
            new["parameter"] = meaning
        if new:
            columns[heading] = own | new
    if entry := choices.options | ({"columns": columns} if columns else {}):
        draft.add(("files",), [{"match": choices.match} | entry], comment)


def paths_matching(pattern: str, paths: list[str]) -> list[str]:
    return list(filter(FileRule(match=pattern).matches, paths))


def preview_of(export: Export, written: Settings, renames: list[Rename], largest: int) -> Preview:
    """Reads the file as a run would. `largest` is the most bytes to read, once they are unpacked."""
    settings, (network, site) = settings_following(written, renames), network_and_site(export.path)
    rule, place = settings.file_rule(export.path), f"inbox/{export.path}"
    if rule.ignore:
        return Preview(refusal=f"Runs pass over {place}, by `ignore` under `files` in clearwell.yaml.")
    try:
        data = read_bytes(export.file, place) if export.file.stat().st_size <= largest else None
        if data is None or sum(len(content) for _, content in unpack(data, place)) > largest:
            raise ReadError(
                f"{place} holds over {largest // 1024**2} MB, which is too much to look at here. Try a part of it."
            )
    except ReadError as error:
        return Preview(refusal=str(error))
    reading = reading_of(settings, renames, int(time.time()), network, site, rule)
    load = Load(
        "", network, export.path, hashlib.sha256(data).hexdigest(), len(data), "", datetime.now(UTC), ""
    )
    outline, zone = Outline(), settings.for_site(network, site).timezone
    try:
        outline = outline_of(data, place, reading.options, bool(site or rule.site))
        tidy = reading.read(data, load)
    except Exception as error:  # A run refuses the file for any fault too.
        return Preview(load.sha256, outline, zone, refusal=reason_of(error))
    sensors = tidy.rows.filter(kind="sensor").select("site", "signal", "parameter").unique().rows()
    given = (settings.for_site(network, own).signal(name, parameter, "") for own, name, parameter in sensors)
    unwatched = (
        one.name for one in given if one.role not in ("auto", "watched") or one.ignore_changes == "all"
    )
    return Preview(load.sha256, outline, zone, tidy, unwatched=frozenset(unwatched))


def cautions_about(choices: Choices, seen: Preview, loaded: list[str]) -> list[str]:
    """What saving the choices could take away, which the operator has to confirm. `loaded` are the loaded paths."""
    cautions = []
    if dropped := [
        heading
        for heading, meaning in choices.meanings.items()
        if meaning in (IGNORED, OPERATIONAL)
        and (signal := seen.outline.signals.get(heading))
        and signal.parameter
    ]:
        cautions.append(f"Nothing will watch {some_of(dropped)}, and any alarms about it will be withdrawn.")
    if choices and (again := paths_matching(choices.match, loaded)):
        cautions.append(
            f"{some_of(again)} will be read again with these choices. What was stored from "
            f"{'it' if len(again) == 1 else 'them'}, and the alarms about that, can change or go."
        )
    return cautions


def signal_figures(tidy: Tidy) -> dict[str, dict[str, Any]]:
    """By signal: how many values would be stored, and their range and unit after conversion."""
    value = pl.col("value").filter(is_possible())
    summed = tidy.rows.group_by("signal").agg(
        pl.col("unit", "kind").first(),
        count=is_possible().sum(),
        impossible=(~is_possible()).sum(),
        low=value.min(),
        high=value.max(),
    )
    return {row["signal"]: row for row in summed.to_dicts()}
