"""The list of incidents, and one incident's page."""

import threading

from flask import Blueprint, Response, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from clearwell.console.context import alarm_state, settings, warehouse
from clearwell.console.entries import entries_of
from clearwell.console.network_view import network_view
from clearwell.console.pages.common import listing, page
from clearwell.report.charts import Chart, incident_chart, window
from clearwell.report.sparklines import sparkline
from clearwell.warehouse import incident_views, overview, site_views

blueprint = Blueprint("incidents", __name__, url_prefix="/incidents")
_SITES_CHARTED = 12
# A page asks for several at once, which would leave no core for the next click.
_one_picture_at_a_time = threading.Lock()


@blueprint.get("")
def incidents() -> str:
    state, (network, site) = alarm_state(), (request.args.get(key) or None for key in ("network", "site"))
    selection = request.args.get("show", "all")
    if selection not in incident_views.SELECTIONS:
        abort(404, f"There is no such list. Choose from: {', '.join(incident_views.SELECTIONS)}.")
    listed = listing(lambda first, most: incident_views.listed(state, selection, network, site, first, most))
    return page(
        "incidents.html",
        listed=listed,
        entries=entries_of(state, listed.rows),
        selection=selection,
        network=network,
        site=site,
        networks=sorted({name for name, _ in site_views.all_sites(state)}),
    )


@blueprint.get("/<name>")
def incident(name: str) -> ResponseReturnValue:
    state = alarm_state()
    if not (first := incident_views.alarm_behind(state, name)):
        abort(404, f"There is no incident {name}. Check that the link is whole.")
    if not first["incident_id"]:
        later = incident_views.listed(state, "all", first["network"], first["site"], 0, 5)
        return page("withdrawn.html", alarm=first, entries=entries_of(state, later))
    if first["incident_id"] != name:
        return redirect(url_for(".incident", name=first["incident_id"]))
    members = entries_of(state, incident_views.in_group_of(state, name))
    entry = next(one for one in members if one.incident["incident_id"] == name)
    alarms = overview.alarms_of(state, [one.incident["incident_id"] for one in members])
    travelled = len(entry.incident["path"]) > 1 or entry.incident["next_sites"]
    return page(
        "incident.html",
        entry=entry,
        members=members,
        charted=_SITES_CHARTED,
        alarms=alarms,
        periods={key: [int(end.timestamp()) for end in window(own)[1:]] for key, own in alarms.items()},
        view=network_view(state, settings(), first["network"], entry.incident) if travelled else None,
        trail=incident_views.actions_on(state, list(alarms), 100),
    )


@blueprint.get("/<name>/chart")
def chart(name: str) -> ResponseReturnValue:
    return _chart_of(name)


@blueprint.get("/<name>/sparkline.svg")
def picture(name: str) -> Response:
    """Its address names the run that it is from, so a browser needn't fetch it again after each action."""
    with _one_picture_at_a_time:
        svg = render_template("sparkline.svg", **sparkline(_chart_of(name, with_scores=False)))
    return Response(svg, mimetype="image/svg+xml", headers={"Cache-Control": "private, max-age=86400"})


def _chart_of(name: str, with_scores: bool = True) -> Chart:
    if not (alarms := overview.alarms_of(warehouse(), [name]).get(name)):
        abort(404)
    return incident_chart(warehouse(), alarms, request.args.get("signal", ""), with_scores)
