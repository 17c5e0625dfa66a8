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
    LOADED,
    OPERATIONAL,
    Choices,
    Preview,
    cautions_about,
    paths_matching,
    patterns_for,
    preview_of,
    signal_figures,
    write_choices,
)
from clearwell.console.uploads import Export
from clearwell.errors import UsageError
from clearwell.readers.tidy import Tidy
from clearwell.readers.vocabulary.words import built_in
from clearwell.support.digests import digest
from clearwell.support.text import key_of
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
    export, asked = _export_asked_for(), request.method == "POST" and request.form.get("do")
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
    loaded = load_views.known_paths(warehouse(), "loaded") if has_warehouse() else []
    cautions = cautions_about(choices, seen, loaded)
    confirmed = not cautions or request.form.get("confirmed") == digest(cautions)
    if asked == "load" and seen.tidy and confirmed and not mistake:
        return _load(export, choices, draft)
    patterns = [
        (pattern, words, len(paths_matching(pattern, loaded)))
        for pattern, words in patterns_for(export.path, choices.options).items()
    ]
    given = {"export": export, "choices": choices, "mistake": mistake, "patterns": patterns}
    return page(
        "preview.html",
        cautions=cautions,
        confirmation=digest(cautions),
        **given | _shown(export, seen, choices),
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
    form = request.form
    options = {key: value for key in FIELDS if (value := form.get(key, "").strip(" "))}
    patterns = list(patterns_for(export.path, options))

    def by_heading(key: str) -> dict[str, str]:
        pairs = zip(form.getlist("heading"), form.getlist(key), strict=False)
        return {heading: value.strip() for heading, value in pairs if value.strip()}

    return Choices(
        form["match"] if form.get("match") in patterns else patterns[0],
        options,
        by_heading("meaning"),
        by_heading("unit"),
    )


def _shown(export: Export, seen: Preview, choices: Choices) -> dict[str, Any]:
    # Those that may need a choice come first.
    signals = sorted(
        seen.outline.signals.values(),
        key=lambda one: bool(one.parameter) and one.heading not in choices.meanings,
    )
    return {
        "seen": seen,
        "timezone": seen.timezone,
        "fields": FIELDS,
        "wanted": named_in(seen.refusal),
        "signals": signals[:_MOST_SIGNALS],
        "signal_count": len(signals),
        "parameters": sorted(PARAMETERS.values(), key=lambda parameter: parameter.title.lower()),
        "units": _units(),
        "zones": sorted(zone_names()),
        "meanings": {"operational": OPERATIONAL, "ignored": IGNORED, "loaded": LOADED},
        "figures": {},
    } | (_about_values(export, seen, seen.tidy) if seen.tidy else {})


def _about_values(export: Export, seen: Preview, tidy: Tidy) -> dict[str, Any]:
    network, compared = network_and_site(export.path)[0], has_warehouse() and export.token
    places = site_views.all_sites(warehouse()) if has_warehouse() else []
    new = [(network, site) for site in tidy.sites if (network, site) not in places]
    spelt = {key_of("/".join(place)): "/".join(place) for place in places}
    times = pl.col("time")
    return {
        "figures": signal_figures(tidy),
        "summary": tidy.rows.select(first=times.min(), last=times.max()).row(0, named=True),
        "first_values": tidy.table().head(_ROWS_SHOWN).to_dicts(),
        "refused": tidy.refused.head(_ROWS_SHOWN).to_dicts(),
        "new_network": network if network not in {name for name, _ in places} else None,
        "new_sites": [site for _, site in new],
        "namesakes": [spelt[key] for place in new if (key := key_of("/".join(place))) in spelt],
        "twins": load_views.load_with(warehouse(), seen.sha256) if compared else [],
        "overlap": load_views.overlap(warehouse(), network, tidy.rows) if compared else (0, 0),
    }


def _units() -> list[str]:
    spelt = [unit for unit in built_in().entries["units"] if unit not in ("none", "other")]
    bases = [f"mg/L as {basis}" for basis in ("N", "NO3", "NO2", "NH3", "NH4", "CaCO3")]
    return [*spelt, *bases, "CFU/100mL", "MPN/100mL", "CFU/mL", "mm", "in"]
