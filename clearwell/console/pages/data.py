"""Files, quarantine and runs, and the button that starts a run."""

from flask import Blueprint, flash, g, request
from flask.typing import ResponseReturnValue

from clearwell.console import audit
from clearwell.console.context import console, has_warehouse, warehouse
from clearwell.console.pages.common import Listing, go_back, listing, page
from clearwell.tasks.lifecycle import is_running
from clearwell.warehouse import expectations, load_views, site_views

blueprint = Blueprint("data", __name__, url_prefix="/data")


@blueprint.get("")
def files() -> str:
    search, known = request.args.get("search", ""), has_warehouse()
    sites = site_views.all_sites(warehouse()) if known else []
    listed = (
        listing(lambda *page: load_views.files(warehouse(), search, *page)) if known else Listing([], 1, 1)
    )
    return page(
        "files.html",
        listed=listed,
        search=search,
        in_inbox={row["path"] for row in listed.rows if (console.project.inbox / row["path"]).is_file()},
        sites=sites,
        largest=console.options.largest_upload_mb,
    )


@blueprint.get("/quarantine")
def quarantine() -> str:
    search = request.args.get("search", "")
    listed = listing(lambda *page: load_views.quarantined(warehouse(), search, *page), 100)
    return page(
        "quarantine.html", listed=listed, search=search, expectations=expectations.recent(warehouse())
    )


@blueprint.get("/runs")
def runs() -> str:
    listed = (
        listing(lambda *page: load_views.runs(warehouse(), *page), 25)
        if has_warehouse()
        else Listing([], 1, 1)
    )
    return page("runs.html", listed=listed, changes=audit.latest(console.project)[:100])


@blueprint.post("/run")
def run() -> ResponseReturnValue:
    audit.record(console.project, g.user.name, "Asked for a run.", needs_run=False)
    flash(start_run(), "good")
    return go_back()


def start_run() -> str:
    """Asks for a run, and says when it will be."""
    busy = is_running(console.project)
    console.background.ask_for_run()
    return "A run will start when the present one has finished." if busy else "A run is starting."
