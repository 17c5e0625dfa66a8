import pytest

from clearwell import read


@pytest.mark.parametrize(
    ("heading", "mm"),
    [
        *dict.fromkeys(
            ("Rainfall (mm)", "Rain", "rain_mm", "Rain_mm_Tot", "Daily rainfall in mm", "PRCP"), 2
        ).items(),
        *dict.fromkeys(
            ("Niederschlag [l/m²]", "Rainfall amount (millimetres)", "Rain (mm/day)", "Rain gauge 2"), 2
        ).items(),
        *dict.fromkeys(("Rain (in)", "Precipitation, inches", "precip_in"), 50.8).items(),
        ("Precipitation (cm)", 20),
        *dict.fromkeys(
            ("Rain24", "Rain 48 h (mm)", "Rain rate (mm/h)", "Rain (mm/h)", "Cumulative rain (mm)"), None
        ).items(),
        *dict.fromkeys(
            ("Days since rain", "Rain probability (%)", "Rain (%)", "Drain", "Total (mm)"), None
        ).items(),
    ],
)
def test_rainfall_is_read_in_mm_and_rates_and_running_totals_are_not_taken_for_it(tmp_path, heading, mm):
    (tmp_path / "a.csv").write_text(f'Date,"{heading}"\n2025-01-01,2\n2025-01-02,0\n')
    row = read(tmp_path / "a.csv").row(0, named=True)
    assert row["parameter"] == ("rainfall" if mm else None)
    assert not mm or (row["value"], row["unit"]) == (mm, "mm")


def test_a_tall_file_and_a_column_that_is_named_in_the_settings(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Site,Date,Parameter,Value,Unit\nG,2025-01-01,Precipitation,1,in\nG,2025-01-02,RG7,1,in\n"
    )
    rows = read(tmp_path / "a.csv", columns={"RG7": {"parameter": "rainfall"}})
    assert rows.select("parameter", "value", "unit").rows() == [("rainfall", 25.4, "mm")] * 2
