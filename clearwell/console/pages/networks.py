"""All networks, and one network's sites, wells, compliance, KPIs and models."""

from typing import Any

from flask import Blueprint, abort, request

from clearwell.console.context import alarm_state, settings
from clearwell.console.entries import entries_of
from clearwell.console.network_view import network_view
from clearwell.console.pages.common import page
from clearwell.report.charts import trend_charts
from clearwell.report.page import about_models
from clearwell.warehouse import compliance, incident_views, overview, site_views
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.overview import Rows

blueprint = Blueprint("networks", __name__)
TABS = {
    "sites": "Sites",
    "wells": "Wells by risk",
    "compliance": "Compliance",
    "kpis": "KPIs",
    "models": "Models",
}
_INCIDENTS_LISTED = 10


@blueprint.get("/networks")
def networks() -> str:
    state = alarm_state()
    return page("all_networks.html", networks=overview.networks(state), links=[], **about_models(state))


@blueprint.get("/network")
def network() -> str:
    state, name, tab = alarm_state(), request.args.get("network", ""), request.args.get("tab", "sites")
    names = sorted({network for network, _ in site_views.all_sites(state)})
    if name not in names or tab not in TABS:
        abort(404, f"There is no network {name!r}, or no such page of it. The page Networks lists them all.")
    shown = _sites(state, name) if tab == "sites" else _tables(state, name, tab)
    zone = settings().for_site(name).timezone
    return page("network.html", network=name, names=names, tab=tab, tabs=TABS, timezone=zone, **shown)


def _sites(state: Warehouse, network: str) -> dict[str, Any]:
    asked = request.args.get("incident")
    found = incident_views.with_ids(state, [asked], 1) if asked else []
    traced = next((one for one in found if one["network"] == network), None)
    view = network_view(state, settings(), network, traced)
    listed = incident_views.open_or_travelled(state, network, _INCIDENTS_LISTED)
    entries = entries_of(state, [*listed, *filter(None, [traced])])
    return {
        "view": view,
        "as_map": bool(view.map) and not (view.flows and request.args.get("layout") == "flow"),
        "entries": entries[: len(listed)],
        "traced": entries[-1] if traced else None,
    }


def _tables(state: Warehouse, network: str, tab: str) -> dict[str, Any]:
    """What the report's own templates need, for this network alone."""

    def own(rows: Rows) -> Rows:
        return [row for row in rows if row["network"] == network]

    if tab == "wells":
        return {"wells": own(overview.wells(state)), "to_sample": own(overview.to_sample(state))}
    if tab == "compliance":
        return {
            "rules": own(compliance.by_rule(state)),
            "undecided": own(compliance.undecided_by_signal(state)),
        }
    if tab == "kpis":
        return {"trends": trend_charts(state, network), "sites": own(overview.sites(state))}
    tables = about_models(state, network)
    return {name: rows if name == "detectors" else own(rows) for name, rows in tables.items()}
