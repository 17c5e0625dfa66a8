"""Every view, described once. They hold no data, so they are made anew whenever the warehouse is upgraded."""

from clearwell.warehouse.definitions import relation

_WEEKLY_FIGURES = """
    incidents DOUBLE Incidents raised.
    false_alarms DOUBLE Alarms that an operator labelled false.
    incidents_per_site_week DOUBLE Incidents for each seven site-days with data.
    false_alarms_per_site_week DOUBLE False alarms for each seven site-days with data.
    hours_in_alarm DOUBLE Hours with an incident going on.
    hours_to_acknowledge DOUBLE The mean time from raising to acknowledgement.
    stale_alarms DOUBLE Alarms that went on for over a day without being acknowledged.
    chattering_alarms DOUBLE Alarms that were the third or later from one track in six hours.
    completeness DOUBLE The mean of the daily completeness.
    model_age_days DOUBLE The greatest age of a model in service.
"""


def _weekly(keys: str) -> str:
    def total(kpi: str) -> str:
        return f"coalesce(sum(value) FILTER (kpi = '{kpi}'), 0)"

    site_weeks = "(count(*) FILTER (kpi = 'incidents') / 7)"
    sums = ("incidents", "false_alarms", "hours_in_alarm", "stale_alarms", "chattering_alarms")
    return f"""
        SELECT {keys}, date_trunc('week', day) AS week, count(DISTINCT site) AS sites,
            {", ".join(f"{total(kpi)} AS {kpi}" for kpi in sums)},
            {total("incidents")} / {site_weeks} AS incidents_per_site_week,
            {total("false_alarms")} / {site_weeks} AS false_alarms_per_site_week,
            avg(value) FILTER (kpi = 'hours_to_acknowledge') AS hours_to_acknowledge,
            avg(value) FILTER (kpi = 'completeness') AS completeness,
            max(value) FILTER (kpi = 'model_age_days') AS model_age_days
        FROM kpis GROUP BY {keys}, week
    """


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
                SELECT network, site, day FROM internal.daily_kpis WHERE value > 0
                UNION SELECT network, site, day FROM internal.alarm_kpis
            ), (VALUES ('alarms_advisory'), ('alarms_alert'), ('alarms_alarm'), ('incidents'), ('false_alarms'),
                ('hours_in_alarm')) counted(kpi)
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
        sites INTEGER The sites with data or alarms that week.{_WEEKLY_FIGURES}
    """, _weekly("network")),
)  # fmt: skip
