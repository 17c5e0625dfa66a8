"""One known table, written in many ways, reads back equal."""

import csv
import gzip
import io
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import clearwell

ZONE = "Europe/Berlin"
# Through the night on which the clocks go back, and through midnight.
TIMES = [datetime(2024, 10, 26, 20, tzinfo=UTC) + timedelta(minutes=30 * step) for step in range(30)]
COLUMNS = {
    "chlorine": [round(0.5 + step / 100, 2) for step in range(30)],
    "conductivity": [1230.5 - 10 * step for step in range(30)],
    "temperature": [10.0 + 5 * (step % 3) for step in range(30)],
}
EXPECTED = sorted(
    (name, time, value) for name, values in COLUMNS.items() for time, value in zip(TIMES, values, strict=True)
)
# Each parameter's names, and its units with the way into them.
NAMES = {
    "chlorine": ["Free Chlorine", "Cl2"],
    "conductivity": ["SpCond", "Leitfähigkeit"],
    "temperature": ["Temp", "Water temperature"],
}
UNITS = {
    "chlorine": [("mg/L", 1, 0), ("µg/L", 1000, 0), ("ppm", 1, 0)],
    "conductivity": [("µS/cm", 1, 0), ("uS/cm", 1, 0), ("mS/cm", 0.001, 0)],
    "temperature": [("°C", 1, 0), ("°F", 1.8, 32), ("degF", 1.8, 32)],
}
CLOCKS = [
    ["%Y-%m-%d %H:%M:%S"], ["%Y-%m-%dT%H:%M:%S%z"], ["%d.%m.%Y %H:%M"], ["%m/%d/%Y %I:%M %p"], ["%d-%b-%Y %H:%M"],
    ["%d/%m/%Y", "%H:%M:%S"], ["%Y-%m-%d %H:%M %Z"], ["%Y/%m/%d", "%I:%M:%S %p"],
]  # fmt: skip


def assert_reads_back(path):
    rows = clearwell.read(path, timezone=ZONE).select("parameter", "time", pl.col("value").round(6))
    assert sorted(rows.rows()) == EXPECTED


@st.composite
def exports(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    delimiter, clock, tall = one_of(",", ";", "\t"), one_of(*CLOCKS), draw(st.booleans())
    marks = str.maketrans(",.", ".," if delimiter != "," and draw(st.booleans()) else ",.")
    grouping, case, unit_place = (
        one_of("", ","),
        one_of(str, str.upper, str.lower),
        one_of("{} ({})", "{} [{}]", "row"),
    )
    signals = [
        (case(one_of(*NAMES[name])), *one_of(*UNITS[name]), values) for name, values in COLUMNS.items()
    ]
    stamps = [[time.astimezone(ZoneInfo(ZONE)).strftime(part) for part in clock] for time in TIMES]
    cells = [
        [
            f"{values[step] * factor + offset:{grouping}.4f}".translate(marks)
            for *_, factor, offset, values in signals
        ]
        for step in range(len(TIMES))
    ]
    head = [
        case(name) for name in (["Date", "Time"] if len(clock) == 2 else [one_of("Timestamp", "Date Time")])
    ]
    if tall:
        header = [[*head, *map(case, ("Parameter", "Value", "Unit"))]]
        body = [
            [*stamp, s[0], cell, s[1]]
            for stamp, row in zip(stamps, cells, strict=True)
            for s, cell in zip(signals, row, strict=True)
        ]
    else:
        header = [head + [unit_place.format(*signal[:2]) for signal in signals]]
        if unit_place == "row":
            header = [
                head + [signal[0] for signal in signals],
                [""] * len(head) + [signal[1] for signal in signals],
            ]
        body = [stamp + row for stamp, row in zip(stamps, cells, strict=True)]
        later = [(TIMES[-1] + timedelta(hours=1)).astimezone(ZoneInfo(ZONE)).strftime(part) for part in clock]
        body.append(later + [one_of("", "NaN", "NULL", "Bad", "-9999") for _ in signals])
    body = body[:: one_of(1, -1)]
    body[5:5] = one_of([], [[]])
    text = io.StringIO()
    newline = one_of("\n", "\r\n")
    text.write(one_of("", f"sep={delimiter}{newline}", f"Works outlet export{newline}{newline}"))
    quoting = one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(text, delimiter=delimiter, lineterminator=newline, quoting=quoting).writerows(header + body)
    text.write(one_of("", f"{newline}End of report{newline}"))
    data = text.getvalue().encode(one_of("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    return one_of(bytes, gzip.compress, zipped)(data)


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/data.csv", data)
    return buffer.getvalue()


@settings(max_examples=80)
@given(data=exports())
def test_text(data, tmp_path):
    (tmp_path / "export.csv").write_bytes(data)
    assert_reads_back(tmp_path / "export.csv")


HEADER = ["Time", "Chlorine (mg/L)", "Conductivity (µS/cm)", "Temperature (°C)"]
ROWS = [
    [time.astimezone(ZoneInfo(ZONE)).replace(tzinfo=None), *values]
    for time, *values in zip(TIMES, *COLUMNS.values(), strict=True)
]
SHEETS = {
    "Notes": [["Nothing here"]],
    "First": [["Monthly report"], [], HEADER, *ROWS[:20]],
    "Second": [HEADER, *ROWS[20:]],
}


def test_xlsx_with_sheets_date_cells_and_a_preamble(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        for name, rows in SHEETS.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    assert_reads_back(tmp_path / "a.xlsx")


def test_xls(tmp_path):
    book, styles = xlwt.Workbook(), {True: xlwt.easyxf(num_format_str="m/d/yy h:mm"), False: xlwt.XFStyle()}
    for name, rows in SHEETS.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(number, column, cell, styles[isinstance(cell, datetime)])
    book.save(tmp_path / "a.xls")
    assert_reads_back(tmp_path / "a.xls")


@pytest.mark.parametrize("times", [TIMES, [row[0] for row in ROWS]])
def test_parquet(tmp_path, times):
    pl.DataFrame(dict(zip(HEADER, [times, *COLUMNS.values()], strict=True))).write_parquet(
        tmp_path / "a.parquet"
    )
    assert_reads_back(tmp_path / "a.parquet")
