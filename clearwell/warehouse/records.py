"""Each track's latest forward record, summed."""

from typing import Any

from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.views import error_of

# A track's latest periods are summed until they hold this many events: a month or two at a sensor, years at a well.
_EVENTS_SUMMED = 30
_SUMS = ("events", "others", "missed", "false_alarms", "naive_missed", "naive_false_alarms")
_LATEST = f"""(
    SELECT subject_id AS track_id, any_value(forecasts) AS forecasts, bool_or(injected) AS injected,
        to_timestamp(min(first_case)) AS since, {", ".join(f"sum({name}) AS {name}" for name in _SUMS)},
        -- A period with no model before counts as its own, so that the two sums are of the same cases.
        if(count(previous_missed) > 0, sum(coalesce(previous_missed, missed)), NULL) AS previous_missed,
        sum(coalesce(previous_false_alarms, false_alarms)) AS previous_false_alarms
    FROM (
        FROM internal.comparisons WHERE stage = 'service'
        QUALIFY sum(events) OVER (PARTITION BY subject_id ORDER BY point DESC) - events < {_EVENTS_SUMMED}
    ) GROUP BY subject_id
)"""
_ERRORS = (
    f"{error_of()} AS error, {error_of('previous_')} AS previous_error, {error_of('naive_')} AS naive_error"
)


def latest_records(warehouse: Warehouse) -> list[dict[str, Any]]:
    """Each track that has a record, with its errors. Shadows have one too."""
    return warehouse.records(
        f"""SELECT network, site, detector, signal, skill, drift, r.*, {_ERRORS}
        FROM {_LATEST} r JOIN tracks USING (track_id) WHERE status != 'off'
        ORDER BY list_position(['none', 'under naive', 'good'], skill) NULLS LAST, network, site, detector, signal"""
    )


def records_by_detector(warehouse: Warehouse) -> list[dict[str, Any]]:
    """The same records, summed over each network's tracks of a detector, with how many candidates were rejected."""
    sums = ", ".join(f"sum({name}) AS {name}" for name in _SUMS)
    return warehouse.records(
        f"""SELECT *, {_ERRORS} FROM (
            SELECT network, detector, any_value(forecasts) AS forecasts, bool_or(injected) AS injected, {sums},
                if(count(previous_missed) > 0, sum(coalesce(previous_missed, missed)), NULL) AS previous_missed,
                sum(previous_false_alarms) AS previous_false_alarms
            FROM {_LATEST} JOIN tracks USING (track_id) WHERE status != 'off' GROUP BY ALL
        ) LEFT JOIN (
            SELECT network, detector, count(*) FILTER (status = 'rejected') AS rejected, count(*) AS tried
            FROM models SEMI JOIN (FROM internal.comparisons WHERE stage = 'trial') USING (model_id) GROUP BY ALL
        ) USING (network, detector) ORDER BY network, detector"""
    )


def doubted_models(warehouse: Warehouse) -> list[dict[str, Any]]:
    """The tracks whose model has no skill, or whose inputs have drifted."""
    return warehouse.records(
        """SELECT network, site, detector, signal, skill, drift FROM tracks
        WHERE status != 'off' AND site != '' AND (skill = 'none' OR drift IS NOT NULL) ORDER BY ALL"""
    )
