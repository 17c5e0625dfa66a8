"""Every view, described once. They hold no data, so they are made anew whenever the warehouse is upgraded."""

from clearwell.warehouse.definitions import relation

_WEEKLY_FIGURES = """
    incidents DOUBLE Incidents raised.
    false_alarms DOUBLE Alarms that an operator labelled false. Null if none of the week's has a label.
    incidents_per_site_week DOUBLE Incidents for each seven site-days with data.
    false_alarms_per_site_week DOUBLE False alarms for each seven site-days with data. Null if no alarm has a label.
    hours_in_alarm DOUBLE Hours with any incident going on, summed over sites and days.
    hours_to_acknowledge DOUBLE The mean time from raising to acknowledgement, over the acknowledged alarms.
    stale_alarms DOUBLE Alarms that went on for over a day without being acknowledged.
    chattering_alarms DOUBLE Alarms that were the third or later from one track in six hours.
    completeness DOUBLE The mean of the daily completeness. A silent site's days count as 0.
    model_age_days DOUBLE The greatest age of a model in service.
"""


def _weekly(keys: str) -> str:
    totals = ("incidents", "hours_in_alarm", "stale_alarms", "chattering_alarms")
    others = ("has_data", "false_alarms", "alarms_acknowledged", "hours_to_acknowledge", "completeness")
    daily = (f"max(value) FILTER (kpi = '{kpi}') AS {kpi}" for kpi in (*totals, *others, "model_age_days"))
    return f"""
        SELECT {keys}, date_trunc('week', day) AS week,
            count(DISTINCT site) FILTER (d.has_data > 0 OR d.incidents > 0 OR d.hours_in_alarm > 0) AS sites,
            {", ".join(f"coalesce(sum(d.{kpi}), 0) AS {kpi}" for kpi in totals)},
            sum(d.false_alarms) AS false_alarms,
            sum(d.incidents) * 7 / sum(d.has_data) AS incidents_per_site_week,
            sum(d.false_alarms) * 7 / sum(d.has_data) AS false_alarms_per_site_week,
            sum(d.hours_to_acknowledge * d.alarms_acknowledged) / sum(d.alarms_acknowledged) AS hours_to_acknowledge,
            avg(d.completeness) AS completeness, max(d.model_age_days) AS model_age_days
        FROM (SELECT network, site, day, {", ".join(daily)} FROM kpis GROUP BY network, site, day) d
        GROUP BY {keys}, week
    """


def error_of(rival: str = "") -> str:
    """SQL for the error of the model, or with `previous_` or `naive_` a rival's. A rate needs cases to be one."""
    missed, false_alarms = f"{rival}missed", f"{rival}false_alarms"
    # DuckDB 1.x can't open a view that has `if`.
    return f"""CASE WHEN forecasts THEN ({missed} + {false_alarms}) / (events + others)
        ELSE ({missed} / nullif(events, 0) + {false_alarms} / nullif(others, 0)) / 2 END"""


VIEWS = (
    relation("readings", "One row for each sensor value.", """
        network
        site
        signal
        parameter
        time
        value
        unit
        flag
        censored
        file_id
        line
    """, """
        SELECT network, site, signal, parameter, m.*
        FROM internal.measurements m JOIN signals USING (signal_id) WHERE kind = 'sensor'
    """),
    relation("lab_results", "One row for each lab value. Absent is <1, present is >0, TNTC is > with no value.", """
        network
        site
        signal
        parameter
        time
        value
        unit
        censored
        sample
        file_id
        line
    """, """
        SELECT network, site, signal, parameter, m.*
        FROM internal.measurements m JOIN signals USING (signal_id) WHERE kind = 'lab'
    """),
    relation("scores", "One row for each site, detector and scored step. Of several signals, the highest stands.", """
        network
        site
        detector
        time
        score DOUBLE The score. Each detector has its own scale.
        threshold DOUBLE Where the detector starts to object.
    """, """
        SELECT network, site, detector, time, max(score) AS score, arg_max(threshold, score) AS threshold
        FROM internal.step_scores JOIN tracks USING (track_id) GROUP BY network, site, detector, time
    """),
    relation("model_records", "One row for each model and period: how it did on data that it wasn't trained on.", """
        network
        site VARCHAR The site. Empty for the wells of a pooled outburst model, and for a trial of outburst_risk.
        detector
        signal VARCHAR The signal or organism. Empty when all are scored together.
        model_id
        previous_model_id VARCHAR The model in service before it. Null if there was none.
        stage VARCHAR trial (of a candidate, before promotion) or service.
        period_start TIMESTAMPTZ When the first case began.
        period_end TIMESTAMPTZ When the last began.
        injected BOOLEAN Whether events were laid over the site's data, for want of real ones.
        events INTEGER The cases that were events: upsets, faults, windows before an outburst, or exceedances.
        others INTEGER The cases that were not.
        missed DOUBLE The events that it missed. For a probability, the sum of its squared errors on them.
        false_alarms DOUBLE The other cases that it objected to. For a probability, the sum of its squared errors.
        previous_missed DOUBLE The same for the previous model.
        previous_false_alarms DOUBLE The same for the previous model.
        naive_missed DOUBLE The same for the naive rule.
        naive_false_alarms DOUBLE The same for the naive rule.
        measure VARCHAR balanced error (the mean of the shares missed and false), or Brier score. Lower is better.
        error DOUBLE The model's. A balanced error is null unless there were cases of both kinds.
        previous_error DOUBLE The previous model's.
        naive_error DOUBLE The naive rule's.
    """, f"""
        SELECT network, site, detector, signal, c.*, to_timestamp(first_case) AS period_start,
            to_timestamp(last_case) AS period_end,
            CASE WHEN forecasts THEN 'Brier score' ELSE 'balanced error' END AS measure, {error_of()} AS error,
            {error_of("previous_")} AS previous_error, {error_of("naive_")} AS naive_error
        FROM internal.comparisons c JOIN tracks t ON t.track_id = subject_id
    """),
    relation("kpis", "One row for each site, day and KPI. The data dictionary lists the KPIs.", """
        network
        site
        day
        kpi
        value DOUBLE The figure.
    """, """
        SELECT network, site, day, kpi, sum(value) AS value FROM (
            SELECT network, site, day, kpi, value FROM internal.daily_kpis
            UNION ALL SELECT network, site, day, kpi, value FROM internal.alarm_kpis
            UNION ALL SELECT network, site, day, kpi, 0 FROM (
                SELECT DISTINCT network, site, day FROM internal.alarm_kpis
            ), (VALUES ('alarms_advisory'), ('alarms_alert'), ('alarms_alarm'), ('incidents'), ('hours_in_alarm'))
                counted(kpi)
        ) GROUP BY network, site, day, kpi
    """),
    relation("site_weeks", "One row for each site and week: the alarm system's own KPIs.", f"""
        network
        site
        week DATE The week's Monday.
        noise_rank INTEGER 1 for the site with the most incidents in its network that week.{_WEEKLY_FIGURES}
    """, f"""
        SELECT *, rank() OVER (PARTITION BY network, week ORDER BY incidents DESC) AS noise_rank
        FROM ({_weekly("network, site")})
    """),
    relation("network_weeks", "One row for each network and week: the same KPIs, rolled up.", f"""
        network
        week DATE The week's Monday.
        sites INTEGER The sites with data or an incident that week.{_WEEKLY_FIGURES}
    """, _weekly("network")),
)  # fmt: skip
