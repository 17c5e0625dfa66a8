"""The manual's examples run, and its tables match the code."""

import re
from pathlib import Path

import pytest

from clearwell.config import settings
from clearwell.config.loading import load_settings
from clearwell.detectors.registry import DETECTORS, detector_class
from clearwell.evaluation.network import csv_of
from clearwell.support.durations import DAY
from tests.projects import START, Utility, eventful_site, hours

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text() for path in (*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md")))
}


def examples(language):
    return [
        block for text in PAGES.values() for block in re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    ]


@pytest.fixture(scope="module")
def utility(tmp_path_factory):
    utility, block = Utility(tmp_path_factory.mktemp("docs") / "water"), eventful_site()
    block.values[hours(block, 220, 3), 0], block.values[5, 2] = 0.1, 23
    utility.drop("net/a/a.csv", block)
    utility.drop("net/lab.csv", "Site,Date,E. coli (MPN/100mL),Calcium,Silica\nW,2025-01-09,40,61,9\n")
    utility.configure(limits={"Calcium": {"monthly_mean": 100}})
    utility.run(START + 10 * DAY)
    return utility


@pytest.mark.parametrize("query", examples("sql"), ids=lambda query: query[7:40])
def test_each_query_finds_something(utility, query):
    assert utility.rows(query)


def test_the_python_example(utility, monkeypatch):
    monkeypatch.chdir(utility.root.parent)
    Path("export.csv").write_text(csv_of(eventful_site()))
    (example,), names = examples("python"), {}
    exec(example, names)
    assert len(names["alarms"]) and len(names["incidents"])


@pytest.mark.parametrize("example", examples("yaml"), ids=lambda example: example[:12])
def test_each_settings_example_is_valid(example, tmp_path):
    (tmp_path / "c.yaml").write_text(example)
    assert load_settings(tmp_path / "c.yaml").model_fields_set


def test_the_data_dictionary_equals_the_sql_comments(utility):
    written = {}
    for name, section in re.findall(
        r"^## ([a-z_]+)\n(.*?)(?=^## |\Z)", PAGES[ROOT / "docs/warehouse.md"], re.M | re.S
    ):
        written[name] = (
            section.strip().splitlines()[0],
            re.findall(r"^\| `(\w+)` \| (\S+) \| (.*) \|$", section, re.M),
        )
    ours = "database_name = 'warehouse' AND NOT internal"
    relations = utility.rows(
        f"SELECT schema_name, table_name, comment FROM duckdb_tables() WHERE {ours} "
        f"UNION ALL SELECT schema_name, view_name, comment FROM duckdb_views() WHERE {ours}"
    )
    columns = utility.rows(
        "SELECT table_name, column_name, replace(data_type, 'TIMESTAMP WITH TIME ZONE', 'TIMESTAMPTZ'), comment "
        f"FROM duckdb_columns() WHERE {ours} ORDER BY column_index"
    )
    assert all(row[-1] for row in relations + columns)
    assert written == {
        name: (comment, [column[1:] for column in columns if column[0] == name])
        for schema, name, comment in relations
        if schema == "main"
    }


def test_every_kpi_is_described(utility):
    kpis = {kpi for (kpi,) in utility.rows("SELECT kpi FROM kpis")}
    assert len(kpis) > 10
    assert not [kpi for kpi in kpis if f"| `{kpi}` | " not in PAGES[ROOT / "docs/warehouse.md"]]


def test_every_setting_is_documented():
    models = (
        settings.Settings,
        settings.SignalSettings,
        settings.FileRule,
        settings.Database,
        settings.Schedule,
        settings.ConsoleSettings,
        settings.Recipient,
    )
    assert not [
        key
        for model in models
        for key in model.model_fields
        if f"`{key}" not in PAGES[ROOT / "docs/settings.md"]
    ]
    for name in DETECTORS:
        keys = detector_class(name).Settings.model_fields.keys() - {"enabled", "shadow"}
        assert any(all(f"`{word}`" in text for word in (name, *keys)) for text in PAGES.values()), name


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", PAGES[path]):
        target = (path.parent / file).resolve() if file else path
        assert target.exists(), file
        headings = re.findall(r"^#+ (.*)", PAGES.get(target, ""), re.M)
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
        ], anchor
