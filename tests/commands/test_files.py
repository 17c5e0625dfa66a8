import subprocess
import sys

import polars as pl
import pytest

import clearwell as api
from clearwell.evaluation.network import csv_of
from tests.projects import eventful_site, table_of


@pytest.fixture
def export(tmp_path):
    (tmp_path / "outlet.csv").write_text(csv_of(eventful_site()))
    return tmp_path / "outlet.csv"


def test_detect_prints_the_designs_columns(clearwell, export):
    status, out, _ = clearwell(
        "detect", export, "--detector", "turbidity", "--set", "alarm_limit=7", "--timezone", "UTC+02:00"
    )
    assert (status, out.splitlines()[0]) == (
        0,
        "site,detector,raised_at,ended_at,severity,signals,peak_score,message",
    )
    assert [(row["site"], row["raised_at"], row["severity"]) for row in table_of(out)] == [
        ("outlet", "2025-01-08T08:00:00Z", "alert")
    ]


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (["--detector", "magic"], 2, "Choose from: events"),
        (["--detector", "lpcf", "--set", "ordre=3"], 2, "Did you mean order"),
        (["--detector", "lpcf", "--signals", "Colour"], 2, "Choose from: Chlorine"),
        (["--detector", "lpcf", "--set", "discriminator=10 in 30min"], 2, "holds 2 readings"),
        (["--detector", "outburst"], 1, "applies to none"),
        (["--detector", "events", "--label-column", "EVENT"], 1, "no column 'EVENT'"),
    ],
)
def test_bad_usage_is_explained(clearwell, export, words, status, said):
    found = clearwell("detect", export, *words)
    assert (found[0], said in found[2]) == (status, True), found[2]


def test_file_commands_start_neither_prefect_nor_great_expectations(export):
    script = (
        "import sys; from clearwell.cli.main import main\n"
        "for words in (['read'], ['detect', '--detector', 'events'], ['evaluate', '--events', '2']):\n"
        "    assert main([*words, sys.argv[1]]) == 0\n"
        "assert not {'prefect', 'great_expectations'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, export], capture_output=True).returncode == 0


def test_the_api_gives_what_the_command_gives_for_polars_and_pandas(clearwell, export):
    expected = [row["message"] for row in table_of(clearwell("detect", export, "--detector", "events")[1])]
    wide = pl.read_csv(export, try_parse_dates=True)
    assert expected
    for frame in (api.read(export), wide, wide.to_pandas(), wide.to_pandas().set_index("Timestamp")):
        assert api.detect(frame, "events")["message"].to_list() == expected


def test_the_api_is_small_and_raises_one_kind_of_error(tmp_path):
    assert api.__all__ == ["ClearwellError", "detect", "open_warehouse", "read"]
    with pytest.raises(api.ClearwellError, match="opened"):
        api.read(tmp_path / "none.csv")
