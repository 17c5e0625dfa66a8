"""The KPIs in plain loops, written from their meanings in docs/warehouse.md. Times are seconds since 1970."""

from collections import defaultdict
from datetime import datetime, time, timedelta
from math import floor, inf
from statistics import mean
from zoneinfo import ZoneInfo

HOUR, DAY = 3600, 86400
LIMITS = {
    "hours_chlorine_under_0_2": ("chlorine", "<", 0.2),
    "hours_turbidity_over_1": ("turbidity", ">", 1),
    "hours_turbidity_over_2": ("turbidity", ">", 2),
    "hours_turbidity_over_4": ("turbidity", ">", 4),
}


class Site:
    """A site's settings, and its rows of the warehouse's public tables."""

    def __init__(self, tables, zone, as_of, maintenance=(), max_gap=HOUR, silent_after=3 * HOUR, delay=DAY):
        self.tables, self.zone, self.as_of, self.maintenance = tables, ZoneInfo(zone), as_of, maintenance
        self.max_gap, self.silent_after, self.delay = max_gap, silent_after, delay
        self.alarms = [a for a in tables["alarms"] if not a["shadow"] and a["state"] != "retracted"]
        self.data_times = [row["time"] for row in tables["readings"] + tables["lab_results"]]
        self.data_days = set(map(self.day, self.data_times))

    def day(self, moment):
        return datetime.fromtimestamp(moment, self.zone).date()

    def midnight(self, day):
        return datetime.combine(day, time(), self.zone).timestamp()

    def pieces(self, start, end):
        """Cuts a period at midnights, into (day, start, end)."""
        while start < end:
            stop = min(end, self.midnight(self.day(start) + timedelta(1)))
            yield self.day(start), start, stop
            start = stop

    def waits(self):
        """Each acknowledged alarm's seconds until its first acknowledgement, by id."""
        first = {}
        for action in sorted(self.tables["alarm_actions"], key=lambda action: action["acted_at"]):
            if action["action"] == "ack":
                first.setdefault(action["alarm_id"], action["as_of"])
        return {
            a["alarm_id"]: first[a["alarm_id"]] - a["raised_at"]
            for a in self.alarms
            if a["alarm_id"] in first
        }


def daily(site, fault_steps=()):
    """A site's KPIs by (day, kpi). `fault_steps` has the time, the length and the aeration of each step at fault."""
    found = {(day, "has_data"): 1 for day in site.data_days}
    found |= (
        of_readings(site) | of_lab_results(site) | of_alarms(site) | hours_in_alarm(site) | model_ages(site)
    )
    for moment, seconds, aerated in fault_steps:
        for kpi in ["hours_in_fault"] + ["aeration_hours_in_fault"] * aerated:
            found[site.day(moment), kpi] = found.get((site.day(moment), kpi), 0) + seconds / HOUR
    for day in site.data_days | {day for day, kpi in found if kpi.startswith(("alarms_", "hours_in_alarm"))}:
        for kpi in ("alarms_advisory", "alarms_alert", "alarms_alarm", "incidents", "hours_in_alarm"):
            found.setdefault((day, kpi), 0)
    return found


def stands_for(site, signal, times, index):
    def gap(n):
        return times[n + 1] - times[n] if 0 <= n < len(times) - 1 else inf

    if not signal["regular"]:
        return min(gap(index), site.max_gap)
    outage = max(site.max_gap, site.silent_after, 3 * signal["interval_seconds"])

    def shown_by(one, other):
        shorter, longer = sorted((gap(index + one), gap(index + other)))
        return shorter if longer <= min(outage, 1.2 * shorter) else 0

    pace = shown_by(-2, -1) or signal["interval_seconds"]
    if gap(index) <= outage:
        pace = max(pace, shown_by(-1, 1), shown_by(1, 2))
    return gap(index) if gap(index) < 1.5 * pace else pace


def is_past(reading, side, limit):
    if reading["value"] == limit:
        return reading["censored"] == side
    on_that_side = reading["value"] < limit if side == "<" else reading["value"] > limit
    return on_that_side and reading["censored"] in (None, side)


def of_readings(site):
    readings = sorted(site.tables["readings"], key=lambda reading: reading["time"])
    signals = [signal for signal in site.tables["signals"] if signal["kind"] == "sensor"]
    if not readings:
        return {}
    latest = max(reading["time"] for reading in readings if reading["time"] <= site.as_of)
    patience = site.delay + max(site.silent_after, 3 * min(signal["interval_seconds"] for signal in signals))
    due_until = latest + 1
    if site.as_of - latest > patience:
        due_until = max(due_until, site.midnight(site.day(site.as_of)))
    flags = defaultdict(list)
    for reading in readings:
        flags[site.day(reading["time"])].append(reading["flag"])
    days = {day for day, _, _ in site.pieces(readings[0]["time"], due_until)} | flags.keys()

    found, shares = {}, defaultdict(list)
    for signal in signals:
        own = [reading for reading in readings if reading["signal"] == signal["signal"]]
        times, periods = [reading["time"] for reading in own], defaultdict(list)
        for index, reading in enumerate(own):
            for day, start, end in site.pieces(
                times[index], times[index] + stands_for(site, signal, times, index)
            ):
                periods[day].append((start, end, reading))
        for day in (day for day in days if day >= site.day(times[0])):
            start, end = max(site.midnight(day), times[0]), site.midnight(day + timedelta(1))
            if day == site.day(due_until - 1):
                end = max([due_until, *(stop for _, stop, _ in periods[day])])
            shares[day].append(sum(b - a for a, b, _ in periods[day]) / (end - start))
            for kpi, (parameter, side, limit) in LIMITS.items():
                if parameter == signal["parameter"] and periods[day]:
                    seconds = sum(
                        b - a
                        for a, b, reading in periods[day]
                        if is_past(reading, side, limit)
                        and reading["flag"] != 4
                        and not any(first <= reading["time"] <= last for first, last in site.maintenance)
                    )
                    found[day, kpi] = max(found.get((day, kpi), 0), seconds / HOUR)
    for day in days:
        found[day, "completeness"] = mean(shares[day])
        if evaluated := [flag for flag in flags[day] if flag != 2]:
            found[day, "good_readings"] = evaluated.count(1) / len(evaluated)
    return found


def of_lab_results(site, organisms=("e_coli",), limit=10):
    found = defaultdict(int)
    for result in site.tables["lab_results"]:
        if result["parameter"] in organisms:
            day = site.day(result["time"])
            too_many_to_count = result["value"] is None and result["censored"] == ">"
            found[day, "lab_results"] += 1
            found[day, "lab_exceedances"] += too_many_to_count or is_past(result, ">", limit)
    return dict(found)


def of_alarms(site):
    found, waits, hours = defaultdict(int), site.waits(), defaultdict(list)
    actions = sorted(site.tables["alarm_actions"], key=lambda action: action["acted_at"])
    labels = {action["alarm_id"]: action["label"] for action in actions if action["action"] == "label"}
    earlier = defaultdict(list)
    for alarm in sorted(site.alarms, key=lambda alarm: alarm["raised_at"]):
        key, raised = alarm["alarm_id"], alarm["raised_at"]
        day = site.day(raised)
        found[day, f"alarms_{alarm['severity']}"] += 1
        if key in labels:
            found[day, "false_alarms"] += labels[key] == "false"
        if key in waits:
            hours[day].append(waits[key] / HOUR)
        if (alarm["ended_at"] or site.as_of) - raised > DAY and waits.get(key, inf) > DAY:
            found[day, "stale_alarms"] += 1
        earlier[alarm["track_id"]].append(raised)
        if sum(raised - other <= 6 * HOUR for other in earlier[alarm["track_id"]]) >= 3:
            found[day, "chattering_alarms"] += 1
    for day, own in hours.items():
        found[day, "alarms_acknowledged"], found[day, "hours_to_acknowledge"] = len(own), mean(own)
    for incident in site.tables["incidents"]:
        found[site.day(incident["raised_at"]), "incidents"] += 1
    return dict(found)


def hours_in_alarm(site):
    """Marks the minutes in alarm, so it is exact only for data on whole minutes."""
    ends = [moment for moment in site.data_times if moment <= site.as_of]
    if site.tables["readings"] or not ends:
        ends.append(site.midnight(site.day(site.as_of)))
    minutes, found = set(), defaultdict(float)
    for incident in site.tables["incidents"]:
        minutes.update(range(int(incident["raised_at"]), int(incident["ended_at"] or max(ends)), 60))
    for minute in minutes:
        found[site.day(minute), "hours_in_alarm"] += 1 / 60
    return dict(found)


def model_ages(site):
    found = {}
    for day in site.data_days:
        moment, in_service = datetime.combine(day, time(), ZoneInfo("UTC")).timestamp(), {}
        for model in sorted(site.tables["models"], key=lambda model: model["in_service_from"]):
            if model["status"] in ("active", "retired") and model["in_service_from"] <= moment:
                in_service[model["track_id"]] = model["trained_through"]
        if in_service:
            found[day, "model_age_days"] = floor((moment - min(in_service.values())) / DAY)
    return found


def week_of(sites, monday):
    """The weekly figures of these sites together, each given with its daily KPIs. None if they have none."""
    week = {monday + timedelta(n) for n in range(7)}
    values, active = defaultdict(list), set()
    for site, kpis in sites:
        for (day, kpi), value in kpis.items():
            if day in week:
                values[kpi].append(value)
                if value and kpi in ("has_data", "incidents", "hours_in_alarm"):
                    active.add(site)
    if not values:
        return None
    waits = [
        site.waits()[alarm["alarm_id"]] / HOUR
        for site, _ in sites
        for alarm in site.alarms
        if alarm["alarm_id"] in site.waits() and site.day(alarm["raised_at"]) in week
    ]
    site_weeks = sum(len(site.data_days & week) for site, _ in sites) / 7
    found = {
        kpi: sum(values[kpi]) for kpi in ("incidents", "hours_in_alarm", "stale_alarms", "chattering_alarms")
    }
    found["false_alarms"] = sum(values["false_alarms"]) if values["false_alarms"] else None
    for kpi in ("incidents", "false_alarms"):
        found[f"{kpi}_per_site_week"] = (
            found[kpi] / site_weeks if site_weeks and found[kpi] is not None else None
        )
    return found | {
        "sites": len(active),
        "hours_to_acknowledge": mean(waits) if waits else None,
        "completeness": mean(values["completeness"]) if values["completeness"] else None,
        "model_age_days": max(values["model_age_days"], default=None),
    }
