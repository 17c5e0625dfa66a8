"""Projects for tests. Their runs take the same steps as the flows, without Prefect."""

import itertools
import os
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
import yaml

from clearwell.cli.main import main
from clearwell.config.project import Project
from clearwell.detectors.registry import DETECTORS, make_detector
from clearwell.evaluation.network import NEW_YEAR_2025, csv_of, simulate_site
from clearwell.report.page import write_report
from clearwell.scoring.walk import walk_forward
from clearwell.support.durations import DAY, HOUR, format_time
from clearwell.tasks.finish.actions import submit
from clearwell.tasks.finish.step import finish
from clearwell.tasks.ingest.step import ingest
from clearwell.tasks.lifecycle import open_run
from clearwell.tasks.rescore.step import rescore
from clearwell.tasks.retrain.step import retrain
from clearwell.warehouse.connection import open_published
from clearwell.water.series import site_of

START = NEW_YEAR_2025
_clock = itertools.count(1_700_000_000)

ALARMS = """SELECT alarm_id, network, site, detector, raised_at, escalated_at, ended_at, severity, shadow, message,
    signals, round(peak_score, 3) AS peak_score, model_id, incident_id FROM alarms WHERE state != 'retracted'
        ORDER BY ALL"""
RESULTS = {
    "readings": "SELECT * EXCLUDE (file_id, line) FROM readings ORDER BY ALL",
    "lab_results": "SELECT * EXCLUDE (file_id, line) FROM lab_results ORDER BY ALL",
    "scores": "SELECT network, site, detector, time, score FROM scores ORDER BY ALL",
    "alarms": ALARMS,
    "incidents": "FROM incidents ORDER BY ALL",
    "kpis": "FROM kpis ORDER BY ALL",
    "models": """SELECT * EXCLUDE (run_id, track_id) FROM models WHERE status IN ('active', 'retired') ORDER BY ALL""",
}


class Utility:
    def __init__(self, folder, only=None, **settings):
        """`only` lists the detectors to leave switched on."""
        self.root = folder
        (folder / "inbox").mkdir(parents=True, exist_ok=True)
        self.settings = {"as_of": "2025-01-01"} | settings
        if only is not None:
            off = {name: {"enabled": name in only} for name in DETECTORS}
            self.settings["detectors"] = {n: off[n] | settings.get("detectors", {}).get(n, {}) for n in off}
        self.configure()

    def configure(self, **changes):
        self.settings |= changes
        (self.root / "clearwell.yaml").write_text(yaml.safe_dump(self.settings))

    def drop(self, path, content, folder="inbox"):
        """Each file is newer than the last, and old enough not to be waited for."""
        file = self.root / folder / path
        file.parent.mkdir(parents=True, exist_ok=True)
        content = content if isinstance(content, str | bytes) else csv_of(content)
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        os.utime(file, (moment := next(_clock), moment))
        return file

    @property
    def project(self):
        return Project.at(self.root)

    def run(self, as_of=None, reload=False, scoring=True, **retraining):
        moment = as_of and datetime.fromtimestamp(as_of, UTC)
        with open_run(self.project, "nightly", moment) as run:
            ingest(run, reload)
            if scoring:
                retrain(run, **retraining)
                rescore(run)
            finish(run)
        return run

    def act(self, action, *names, label=None, until=None):
        submit(self.project, action, list(names), "day shift", "", label, until)

    def change(self, *words):
        """Runs a command that changes the record, which must work."""
        assert main([*map(str, words), "--project", str(self.root)]) == 0

    def acknowledge_all(self):
        self.act("ack", *self.frame("FROM needs_attention")["incident_id"])

    @property
    def page(self):
        """The last run's report. Unless the tests are thorough, it is written only now that it is looked at."""
        if not self.project.report.exists():
            with open_published(self.project.published) as warehouse:
                write_report(warehouse, self.project.report, self.settings.get("timezone", "UTC"))
        return self.project.report.read_text()

    @property
    def green(self):
        return 'class="verdict good"' in self.page

    def load(self, **options):
        return self.run(scoring=False, **options)

    def frame(self, query) -> pl.DataFrame:
        with open_published(self.root / "warehouse.duckdb") as warehouse:
            return warehouse.frame(query)

    def rows(self, query):
        return self.frame(query).rows()

    def one(self, query):
        return self.frame(query).item()

    def results(self):
        return {name: self.frame(query) for name, query in RESULTS.items()}


def assert_same_results(actual, expected):
    from polars.testing import assert_frame_equal

    for name, frame in expected.items():
        try:
            assert_frame_equal(actual[name], frame, rel_tol=1e-4, abs_tol=1e-5)
        except AssertionError as error:
            raise AssertionError(f"{name} differ: {error}") from None


def hours(block, start, length):
    """Marks the rows from `start` hours after the block's first, for `length` hours."""
    first = block.times[0] + start * HOUR
    return (block.times >= first) & (block.times < first + length * HOUR)


def eventful_site(seed=1, days=10, interval=900):
    """Contamination on day 6 that runs through midnight, turbidity of 6 NTU on day 8, and a gap on day 3."""
    block = simulate_site(seed, days, interval)
    block.values[hours(block, 5 * 24 + 22, 4)] += [-0.5, 0.1, -0.3, 40, 1.5]
    block.values[hours(block, 7 * 24 + 10, 1), 1] = 6
    return block[~hours(block, 2 * 24 + 3, 5)]


def day_by_day(block):
    return [block[block.times // DAY == day] for day in sorted(set(block.times // DAY))]


def one_signal(block, column):
    return replace(block, values=block.values[:, [column]], signals=(block.signals[column],))


def alarms_of(name, block, **settings):
    return [
        alarm
        for walk in walk_forward(make_detector(name, settings), [site_of(block)])
        for alarm in walk.alarms
    ]


def table_of(printed):
    """A command's CSV output, as rows."""
    return pl.read_csv(printed.strip().encode(), infer_schema_length=None).to_dicts()


def watched_utility(folder, only=("chlorine_decay", "turbidity", "outburst", "sensor_health"), **settings):
    """A project with one recipient, the `hook` fixture. Its runs are all given their time."""
    utility = Utility(folder, only=only, **{"notify": [{"name": "duty", "url_env": "HOOK"}]} | settings)
    del utility.settings["as_of"]
    utility.configure()
    return utility


def sensors(first_day, days, **columns):
    """Half-hourly CSV of sound chlorine and turbidity, and pressure.

    Each of `columns` is a function of the hour, or one value, or None to leave the column out.
    """
    usual = {"Chlorine": 0.8, "Turbidity": 0.2, "Pressure": 40}
    hours = np.arange(first_day * 24, (first_day + days) * 24, 0.5)
    table = {"Time": [format_time(START + hour * HOUR) for hour in hours]}
    for name, given in (usual | columns).items():
        if given is not None:
            values = [given(hour) if callable(given) else given for hour in hours]
            wobble = 0.01 * np.sin(hours * 5) * ((name in usual and name not in columns) or name not in usual)
            table[name] = [
                value if value == "" else f"{value + w:.3f}" for value, w in zip(values, wobble, strict=True)
            ]
    return pl.DataFrame(table).write_csv()


def samples(*results):
    """Lab CSV from (site, day, result)."""
    rows = (
        f"{site},{format_time(START + day * DAY)},S{day}-{result},{result}\n" for site, day, result in results
    )
    return "Site,Date,Sample ID,E. coli (MPN/100mL)\n" + "".join(rows)


def day(number):
    return int(START + number * DAY)


def further(*cases):
    """More cases of a slow test, which run only with --thorough."""
    return [pytest.param(case, marks=pytest.mark.thorough) for case in cases]


def ramped(block, first_day, last_day, changes):
    """The block with each of `changes`, by column, coming on evenly between two days and then staying."""
    values, share = block.values.copy(), np.interp(block.times, [day(first_day), day(last_day)], [0, 1])
    for column, change in changes.items():
        values[:, column] += (change * share).round(3)
    return replace(block, values=values)
