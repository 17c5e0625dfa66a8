"""A file that is read in pieces gives all that it gives when it is read whole."""

import io
from functools import partial

import polars as pl
import pytest

from clearwell.errors import ReadError
from clearwell.readers import tidy as reader
from clearwell.readers.options import ReadOptions
from clearwell.readers.rows import meanings
from clearwell.readers.tables import decoding, lines, workbooks
from clearwell.readers.tidy import read_data
from tests.projects import day, further
from tests.readers.messy import all_of, messy_export, read_in_pieces
from tests.readers.samples import workbook
from tests.shared_data import real

ROWS = [[f"2025-07-01 {hour:02}:00", 7 + hour / 10] for hour in range(12)]
TEXT = "Time,pH\n" + "".join(f"{time},{value}\n" for time, value in ROWS)


def read_both_ways(data, rows=3, **options):
    given = data if isinstance(data, bytes) else data.encode(), "f.csv", ReadOptions(**options), "a", {}
    whole = all_of(partial(read_data, *given, now=day(400)))
    assert all_of(partial(read_in_pieces, rows, *given, now=day(400))) == whole
    return whole


@pytest.mark.parametrize("seed", [*range(12), *further(*range(12, 200))])
def test_messy_exports(seed):
    data, options = messy_export(seed)
    read_both_ways(data, 5 + seed % 3, **options)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "name", ["hobo.txt", "ysi_sonde.txt", "usgs_rdb.txt", "wqx3.csv", "campbell_toa5.dat"]
)
def test_real_exports(name):
    assert read_both_ways(real(f"formats/{name}").read_bytes(), 300)[0]


def test_workbooks_and_parquet():
    pl.DataFrame(ROWS, ["Time", "pH"], orient="row").write_parquet(parquet := io.BytesIO())
    for data, first in ((workbook({"Data": [["Time", "pH"], *ROWS]}), 2), (parquet.getvalue(), 1)):
        rows = read_both_ways(data)[0]
        assert [(row[5], row[-1]) for row in rows] == [(one[1], line) for line, one in enumerate(ROWS, first)]


def test_the_last_line_settles_the_date_order_and_the_decimal_mark():
    early = "".join(f"0{number}/03/2025 09:00;1,250\n" for number in range(1, 10))
    first = read_both_ways(f"Time;Level\n{early}01/13/2025 09:00;1,250.5\n")[0][1]
    assert (f"{first[4]:%Y-%m-%d}", first[5]) == ("2025-02-03", 1250)


@pytest.mark.parametrize("size", [1, 2, 3, 5])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_pieces_of_text_may_end_anywhere(size, encoding):
    data = "水温,５\r\r\n1\r\n2\r\r3\r\x1a\x00\x00".encode(encoding)
    texts, _ = decoding.decode_in_pieces(io.BytesIO(data), encoding, "f.csv", size)
    assert "".join(texts) == "水温,5\n1\n2\n\n3\n"


@pytest.mark.parametrize("size", [1, 7, 1000])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_the_zero_bytes_of_a_power_cut_are_placed_by_their_line(size, end):
    data = TEXT.replace("2025-07-01 05", "\0\0\0").replace("\n", end).encode()
    with pytest.raises(ReadError, match=r"f\.csv, line 7 has a zero \(NUL\) byte.*delete that line"):
        list(decoding.decode_in_pieces(io.BytesIO(data), None, "f.csv", size)[0])


def test_a_bad_byte_is_placed_in_the_whole_file():
    assert f"position {len(TEXT)}:" in read_both_ways(TEXT.encode() + b"\xff\n", encoding="utf-8")


@pytest.mark.parametrize(
    ("module", "limit", "data", "words"),
    [
        (lines, "MAX_LINE", TEXT, "line 1: it is over 1 characters"),
        (reader, "MAX_SERIES", "Time,pH,Level\n2025-07-01 12:00,7,3\n", "split it by site"),
        (meanings, "MAX_SIGNALS", "Time,Tag,Value\n2025-07-01,pH,3\n2025-07-01,Level,3\n", "signal_column"),
        (workbooks, "MAX_SHEET_CELLS", workbook({"Data": [["Time", "pH"], *ROWS]}), "sheet Data, has more"),
        (workbooks, "MAX_WORKBOOK_BYTES", workbook({"Data": [["Time", "pH"], *ROWS]}), "sheets as CSV"),
    ],
    ids=lambda value: value if str(value).startswith("MAX") else "",
)
def test_what_cannot_be_read_in_pieces_has_a_limit(monkeypatch, module, limit, data, words):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(ReadError, match=words):
        read_in_pieces(3, data if isinstance(data, bytes) else data.encode(), "f", ReadOptions(), "a", {})
