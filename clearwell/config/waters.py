"""What each kind of water changes in the detectors' defaults."""

from collections.abc import Mapping
from typing import Any

from clearwell.detectors.limits.settings import LimitsSettings
from clearwell.detectors.outburst.settings import NO_LIMIT, OrganismSettings
from clearwell.water.parameters import ORGANISMS, PARAMETERS
from clearwell.water.series import Signal
from clearwell.water.standards.rules import Water

Defaults = dict[str, dict[str, Any]]

_OFF = {"enabled": False}
# Beyond any turbidimeter's range.
_NO_FLAT_LINE = 1e6
_NOT_DRUNK: Defaults = {
    "chlorine_decay": _OFF,
    "sensor_health": {"residual": False},
    "turbidity": {"alarm_limit": _NO_FLAT_LINE, "surge": 3, "warm_up": "1d"},
}
_SURGE_SCALE = {"tuned_on": "all", "centre": 20, "steepness": 0.2}
# Counts in open water follow the rain, and have no run-up to warn of.
_SURFACE = _NOT_DRUNK | {"ammonia_fault": _OFF, "outburst": {"advise": False}}
_DEFAULTS: dict[Water, Defaults] = {
    # Any faecal organism is an alarm here, so there is no run-up to predict.
    "treated": {"outburst": _OFF, "ammonia_fault": _OFF},
    "well": {"ammonia_fault": _OFF},
    "source": _SURFACE,
    # Beaches aren't sampled out of season.
    "bathing": _SURFACE | {"sensor_health": {"residual": False, "overdue_after": "300d"}},
    "wastewater": _NOT_DRUNK | {"outburst": _OFF},
}


def defaults_at(water: Water | None, detector: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that go under a user's settings. A detector that they have given settings for stays on."""
    defaults = dict(_DEFAULTS[water].get(detector, {})) if water else {}
    if given.keys() - {"enabled", "shadow"}:
        defaults.pop("enabled", None)
    if "surge" in defaults:
        defaults["alert_limit"] = given.get("alarm_limit", _NO_FLAT_LINE)
        defaults |= {} if given.get("forecaster") == "lpcf_bed" else _SURGE_SCALE
    return defaults


def _maxima(site: LimitsSettings, signal: Signal) -> list[float]:
    return [limit.value for limit in site.limits_for(signal) if limit.kind == "maximum"]


def _count_limit(maxima: list[float]) -> float:
    """The lowest maximum, within the range that a limit on a count may have."""
    return min(max(min(maxima, default=NO_LIMIT), 0), NO_LIMIT)


def organism_limits(site: LimitsSettings) -> dict[str, float]:
    """The limits that `outburst` follows at a source or a beach, by organism or signal."""
    if site.water not in ("source", "bathing"):
        return {}
    named = [Signal(name) for name in site.limits if name not in PARAMETERS]
    found = {}
    for signal in (*(Signal(organism, organism) for organism in ORGANISMS), *named):
        maxima = _maxima(site, signal)
        if maxima or signal.parameter or site.limits[signal.name].max is not None:
            found[signal.name] = _count_limit(maxima)
    return found


def risk_defaults(
    outburst: OrganismSettings, site: LimitsSettings, given: Mapping[str, Any]
) -> dict[str, Any]:
    """The organisms and limits of `outburst_risk`: the site's own, then its water's, and otherwise `outburst`'s."""
    organisms = [name for name in ORGANISMS if name in outburst.organisms or name in site.limits]
    if "limit" in given:
        return {"organisms": organisms}
    limits = dict(outburst.limits)
    for name in (*ORGANISMS, *(name for name in site.limits if name not in PARAMETERS)):
        signal, own = Signal(name, name if name in ORGANISMS else None), site.limits.get(name)
        maxima = _maxima(site, signal)
        if (own and own.max is not None) or (site.water and maxima):
            limits[name] = _count_limit(maxima)
    return {"organisms": organisms, "limit": outburst.limit, "limits": limits}
