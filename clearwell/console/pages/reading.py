"""Uploading an export, seeing how it would be read, and saving what its columns mean."""

import threading
from typing import Any

import polars as pl
from flask import Blueprint, abort, flash, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from clearwell.config.editing import SettingsDraft
from clearwell.config.project import network_and_site
from clearwell.config.settings import ConsoleSettings
from clearwell.console import audit, uploads
from clearwell.console.context import console, has_warehouse, renames, warehouse
from clearwell.console.fields import FIELDS, named_in
from clearwell.console.guards import MEGABYTE
from clearwell.console.pages.common import page
from clearwell.console.pages.data import start_run
from clearwell.console.preview import (
    IGNORED,
    OPERATIONAL,
    Choices,
    Preview,
    paths_matching,
    patterns_for,
    preview_of,
    signal_figures,
    write_choices,
)
from clearwell.console.uploads import Export
from clearwell.errors import UsageError
from clearwell.readers.vocabulary.words import built_in
from clearwell.support.zones import zone_names
from clearwell.warehouse import load_views, site_views
from clearwell.water.parameters import PARAMETERS

blueprint = Blueprint("reading", __name__, url_prefix="/data")
_MOST_SIGNALS, _ROWS_SHOWN = 400, 8
# Reading takes many times a file's size in memory.
_one_at_a_time = threading.Lock()


def too_large(options: ConsoleSettings) -> str:
    return (
        f"The file is over {options.largest_upload_mb} MB, the limit for uploads. Split it, or copy it into the "
        "inbox on the server."
    )


@blueprint.post("/upload")
def upload() -> ResponseReturnValue:
    if not (file := request.files.get("file")) or not file.filename:
        raise UsageError("No file was chosen. Go back and choose one.")
    network, site = (request.form.get(key, "") for key in ("network", "site"))
    with console.editing:
        held = uploads.hold(console.project, file.stream, file.filename, network, site)
    if held.file.stat().st_size > console.options.largest_upload_mb * MEGABYTE:
        uploads.discard(console.project, held)
        abort(413)
    return redirect(url_for(".preview", upload=held.token), 303)


@blueprint.route("/read", methods=["GET", "POST"])
def preview() -> ResponseReturnValue:
    export, asked = _export_asked_for(), request.form.get("do")
    if asked == "discard":
        uploads.discard(console.project, export)
        return redirect(url_for("data.files"), 303)
    choices, draft, mistake = _choices_given(export), SettingsDraft(console.project.settings_file), ""
    settings = draft.settings()
    try:
        write_choices(draft, export.path, choices, f"Chosen in the console by {g.user.name}")
        settings = draft.settings()
    except UsageError as error:
        mistake = str(error)
    with _one_at_a_time:
        seen = preview_of(export, settings, renames(), console.options.largest_upload_mb * MEGABYTE)
    if asked == "load" and seen.tidy and not mistake:
        return _load(export, choices, draft)
    return page(
        "preview.html", export=export, choices=choices, mistake=mistake, **_shown(export, seen, choices)
    )


def _load(export: Export, choices: Choices, draft: SettingsDraft) -> ResponseReturnValue:
    project, done = console.project, []
    with console.editing:
        # The settings first, or a run that is just starting would read the file without them.
        if choices:
            draft.save()
            done.append(f"Saved in clearwell.yaml how to read {choices.match}.")
        if export.token:
            export = uploads.upload_with(project, export.token)
            uploads.deliver(project, export)
            done.append(f"Uploaded inbox/{export.path}.")
    for words in done:
        audit.record(project, g.user.name, words)
    flash(" ".join([*done, start_run()]), "good")
    return redirect(url_for("data.files"), 303)


def _export_asked_for() -> Export:
    if token := request.args.get("upload"):
        return uploads.upload_with(console.project, token)
    path = request.args.get("path", "")
    # Only a path that a run has found in the inbox, and never one that a request makes up.
    if path not in load_views.known_paths(warehouse()) or not (console.project.inbox / path).is_file():
        abort(404, f"There is no {path!r} in the inbox. Upload it again to see how it is read.")
    if not network_and_site(path)[0]:
        raise UsageError(f"inbox/{path} is in no network. Move it to inbox/<network>/, or upload it here.")
    return Export(console.project.inbox / path, path)


def _choices_given(export: Export) -> Choices:
    form, patterns = request.form, list(patterns_for(export.path))

    def by_heading(key: str) -> dict[str, str]:
        pairs = zip(form.getlist("heading"), form.getlist(key), strict=False)
        return {heading: value.strip() for heading, value in pairs if value.strip()}

    return Choices(
        form["match"] if form.get("match") in patterns else patterns[0],
        {key: value for key in FIELDS if (value := form.get(key, "").strip(" "))},
        by_heading("meaning"),
        by_heading("unit"),
    )


def _shown(export: Export, seen: Preview, choices: Choices) -> dict[str, Any]:
    known, network = has_warehouse(), network_and_site(export.path)[0]
    loaded = load_views.known_paths(warehouse(), "loaded") if known else []
    sites = {site for own, site in (site_views.all_sites(warehouse()) if known else ()) if own == network}
    # An ignored column is no signal any more, and must stay in the list to be brought back.
    signals = dict.fromkeys(choices.meanings) | seen.outline.signals
    rows = sorted(
        signals.items(),
        key=lambda item: bool(item[1] and item[1].parameter) and item[0] not in choices.meanings,
    )
    tidy = seen.tidy
    return {
        "seen": seen,
        "fields": FIELDS,
        "wanted": named_in(seen.refusal),
        "timezone": seen.timezone,
        "signals": rows[:_MOST_SIGNALS],
        "signal_count": len(rows),
        "figures": signal_figures(tidy) if tidy else {},
        "summary": tidy
        and tidy.rows.select(first=pl.col("time").min(), last=pl.col("time").max()).row(0, named=True),
        "first_values": tidy.table().head(_ROWS_SHOWN).to_dicts() if tidy else [],
        "refused": tidy.refused.head(_ROWS_SHOWN).to_dicts() if tidy else [],
        "new_sites": [site for site in tidy.sites if site not in sites] if tidy else [],
        "twins": load_views.load_with(warehouse(), seen.sha256) if known and export.token else [],
        "patterns": [
            (one, words, len(paths_matching(one, loaded))) for one, words in patterns_for(export.path).items()
        ],
        "lists": {
            "parameters": sorted(PARAMETERS.values(), key=lambda parameter: parameter.title.lower()),
            "units": _units(),
            "zones": sorted(zone_names()),
        },
        "OPERATIONAL": OPERATIONAL,
        "IGNORED": IGNORED,
    }


def _units() -> list[str]:
    spelt = [unit for unit in built_in().entries["units"] if unit not in ("none", "other")]
    bases = [f"mg/L as {basis}" for basis in ("N", "NO3", "NO2", "NH3", "NH4", "CaCO3")]
    return [*spelt, *bases, "CFU/100mL", "MPN/100mL", "CFU/mL", "mm", "in"]
