"""Each kind of trouble gives the right rows, or a message with the cause and the mend."""

import gzip
import io
import zipfile

import pytest

from clearwell.readers.tables import containers
from tests.projects import table_of


@pytest.fixture
def read(clearwell, tmp_path):
    def call(content, *words):
        (tmp_path / "f.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        status, out, said = clearwell("read", tmp_path / "f.csv", *words)
        assert "Traceback" not in said
        return status, table_of(out) if out else [], said

    return call


@pytest.mark.parametrize(
    ("written", "unit", "value", "censored"),
    [
        ("<1", "MPN/100mL", 1, "<"),
        ("< 1.0", "CFU/100 mL", 1, "<"),
        (">2419.6", "MPN/100mL", 2419.6, ">"),
        ("ND", "CFU/100mL", None, "<"),
        ("TNTC", "CFU/100mL", None, ">"),
        ("Absent", "", 1, "<"),
        ("Present", "", 0, ">"),
        ("<0.1", "CFU/mL", 10, "<"),
        ("12", "cfu/100ml", 12, None),
    ],
)
def test_lab_values(read, written, unit, value, censored):
    _, (row,), _ = read(f"Site,Date,Analyte,Result,Unit\nW,2025-03-14,E. coli,{written},{unit}\n")
    assert (row["parameter"], row["value"], row["censored"]) == ("e_coli", value, censored)
    assert unit[:3].upper() in row["unit"]


def test_censoring_in_its_own_column_and_a_failed_sample(read):
    text = (
        "Site,Date,Analyte,Qualifier,Result,Unit\nW,2025-03-14,E. coli,<,1,CFU/100mL\nW,2025-03-15,E. "
        "coli,,Sample lost,CFU/100mL\n"
    )
    _, rows, said = read(text)
    assert [(row["value"], row["censored"]) for row in rows] == [(1, "<")]
    assert "line 3" in said


def test_a_unit_that_cannot_be_converted_is_left_out_and_named(read):
    _, rows, said = read(
        "Date,Parameter,Value,Unit\n2025-03-14,Chlorine,1,furlongs\n2025-03-15,Chlorine,500,ug/L\n"
    )
    assert [row["value"] for row in rows] == [0.5]
    assert "furlongs" in said


def test_the_order_of_day_and_month_is_decided_over_the_whole_file(read):
    assert read("Date,pH\n01/02/2025,7\n13/02/2025,7\n")[1][0]["time"] == "2025-02-01T00:00:00Z"
    assert read("Date,pH\n01/02/2025,7\n01/13/2025,7\n")[1][0]["time"] == "2025-01-02T00:00:00Z"
    assert read("Date,pH\n01/02/2025,7\n", "--set", "date_order=dmy")[1][0]["time"] == "2025-02-01T00:00:00Z"


def test_a_time_in_the_missing_spring_hour_is_not_invented(read):
    text = "Time,pH\n2025-03-30 00:30,7.0\n2025-03-30 01:30,7.1\n2025-03-30 02:30,7.2\n"
    _, rows, said = read(text, "--timezone", "Europe/London")
    assert [(row["time"][11:16], row["value"]) for row in rows] == [("00:30", 7.0), ("01:30", 7.2)]
    assert "line 3" in said


@pytest.mark.parametrize("heading", ["Time (UTC-05:00)", "Time (EST)", '"Date Time, GMT-05:00"'])
def test_a_zone_in_the_heading(read, heading):
    assert read(f"{heading},pH\n2025-07-01 12:00,7\n")[1][0]["time"] == "2025-07-01T17:00:00Z"


def test_repeated_column_names_stay_apart(read):
    rows = read("Time,Turbidity,Turbidity\n2025-07-01 12:00,1,2\n")[1]
    assert len({row["signal"] for row in rows if row["parameter"] == "turbidity"}) == 2


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Date,pH\n01/02/2025,7\n03/04/2025,7\n", "date_order"),
        ("Date,pH\n13/02/2025,7\n02/13/2025,7\n", "line"),
        ("a,b\n1,2\n", "time_column"),
        ("", "empty"),
        (bytes(range(256)) * 20, "f.csv"),
        (gzip.compress(b"Time,pH\n2025-07-01 12:00,7\n" * 500)[:-30], "f.csv"),
        (b"PK\x03\x04broken", "f.csv"),
        (
            "Time," + ",".join(f"c{n}" for n in range(5001)) + "\n2025-07-01 12:00" + ",1" * 5001 + "\n",
            "5,000",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)
def test_refusals_name_the_cause(read, content, words):
    status, rows, said = read(content)
    assert (status, rows, words in said) == (1, [], True), said


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_holds_for_what_is_unpacked_too(read, monkeypatch, pack):
    monkeypatch.setattr(containers, "MAX_BYTES", 10_000)
    status, _, said = read(pack(b"Time,pH\n" + b"2025-07-01 12:00,7\n" * 1000))
    assert (status, "Split" in said) == (1, True), said


def test_names_stay_text_in_a_spreadsheet(read):
    assert read("Site,Time,pH\n=cmd(),2025-07-01 12:00,7\n")[1][0]["site"] == "'=cmd()"


def test_a_stray_byte_does_not_spoil_the_rest_of_a_utf_8_file(read):
    content = "Site,Time,Conductivity (µS/cm)\nSüd,2025-07-01 12:00,7\nSüd,2025-07-01 13:00,7\n".encode()
    _, rows, said = read(content + "Süd,2025-07-01 14:00,7\n".encode("cp1252"))
    assert ([(row["site"], row["unit"]) for row in rows], "but for 1 bytes" in said) == (
        [("Süd", "µS/cm")] * 3,
        True,
    )


def test_full_width_digits_and_brackets(read):
    (row,) = read("Time,Chlorine（µg/L）\n2025-07-01 12:00,７５０\n")[1]
    assert (row["signal"], row["value"]) == ("Chlorine", 0.75)


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Status", "OK", "Bad_NotConnected"),
        ("Status", "Good", "Calibration"),
        ("Quality", "192", "24"),
        ("OPCQuality", "216", "0"),
        ("Validity", "1", "0"),
        ("Sample Type", "Routine", "Field Blank"),
    ],
)
def test_a_value_that_its_own_row_disowns_is_left_out(read, heading, good, bad):
    _, rows, said = read(
        f"Time,Tag,Value,{heading}\n2025-07-01 12:00,Cl2,0.8,{good}\n2025-07-01 12:15,Cl2,0,{bad}\n"
    )
    assert ([row["value"] for row in rows], f"{heading} marks it" in said) == ([0.8], True)


def test_pens_with_their_own_times(read):
    rows = read(
        "Cl2 Time,Cl2 ValueY,pH Time,pH ValueY\n2025-07-01 08:00,1,2025-07-01 08:07,7\n2025-07-01 08:15,2,,\n"
    )[1]
    assert sorted((row["parameter"], row["time"][11:16]) for row in rows) == [
        ("chlorine", "08:00"),
        ("chlorine", "08:15"),
        ("ph", "08:07"),
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Site,Date,TC,EC\nW,2025-07-01,P,A\n", [("total_coliform", ">"), ("e_coli", "<")]),
        (
            "Site,Time,EC,Turb_Std,Motor Temp\nW,2025-07-01 08:00,450,1,60\n",
            [("conductivity", None), (None, None), (None, None)],
        ),
        ("Probenahmestelle;Datum;Coliforme (KBE/100ml)\nW;14.07.2025;n.n.\n", [("total_coliform", "<")]),
        (
            "Fecha;Punto de muestreo;Parámetro;Resultado\n14/07/2025;W;Coliformes fecales;Ausencia\n",
            [("fecal_coliform", "<")],
        ),
    ],
)
def test_names(read, text, expected):
    assert [(row["site"], row["parameter"], row["censored"]) for row in read(text)[1]] == [
        ("W", *pair) for pair in expected
    ]


def test_an_offset_in_the_preamble(read):
    assert (
        read("Log Properties\nTime Offset = -07:00:00\n\nDate Time,pH\n2025-07-01 08:00,7\n")[1][0]["time"]
        == "2025-07-01T15:00:00Z"
    )


def test_a_part_for_each_well_is_not_merged_into_one_site(read):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for well, result in (("North", "<1"), ("South", "TNTC")):
            archive.writestr(f"{well}.csv", f"Date,E. coli\n2025-07-01,{result}\n")
    assert "{part}" in read(buffer.getvalue())[2]
    assert [row["site"] for row in read(buffer.getvalue(), "--set", "site={part}")[1]] == ["North", "South"]


def test_a_second_date_column_is_not_taken_for_a_pen(read):
    rows = read("Sample Date,pH,Analysis Date,Turbidity\n2025-07-01,7,2025-07-03,0.2\n")[1]
    assert [row["time"][:10] for row in rows] == ["2025-07-01"] * 2
