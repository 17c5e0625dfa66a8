"""Seeded exports with all that is decided from a whole file, and a way to read one in tiny pieces."""

import gzip
import io
import random
import tempfile
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest.mock import patch
from zoneinfo import ZoneInfo

from clearwell.errors import ReadError
from clearwell.readers import tidy

STAMPS = ("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H:%M")
# A night on which London's clocks went back, one on which they went forward, and one whose date reads both ways.
STARTS = (datetime(2025, 10, 25, 22), datetime(2025, 3, 29, 22), datetime(2025, 3, 4, 20))
ODD_CELLS = ("", "NaN", "<0.05", "9999", "999", "junk", "1,234", "1.234", " 7 ", "ND", "-9999", "5 mg/L")
SIGNALS = ("Chlorine", "Turbidity (NTU)", "Conductivity (µS/cm)", "Level", "E. coli")


def messy_export(seed):
    """A file's bytes, and options for reading it."""
    chance = random.Random(seed)
    delimiter = chance.choice(",,;\t")
    texts = [_text(chance, delimiter) for _ in range(chance.choice((1, 1, 1, 2)))]
    encoding = chance.choice(("utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"))
    ending, packing = chance.choice(("\n", "\r\n", "\r")), chance.choice(("plain", "plain", "gzip", "zip"))
    options = {"timezone": "Europe/London"} if chance.random() < 0.7 else {}
    if packing == "zip":
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for number, text in enumerate(texts):
                archive.writestr(f"{number}.csv", text.replace("\n", ending).encode(encoding))
        return packed.getvalue(), options
    data = "".join(texts).replace("\n", ending).encode(encoding)
    data = data[: -chance.choice((4, 6))] if chance.random() < 0.15 else data
    return gzip.compress(data, mtime=0) if packing == "gzip" else data, options


def _text(chance, delimiter):
    start, step = (
        chance.choice(STARTS).replace(tzinfo=UTC),
        timedelta(minutes=chance.choice((20, 30, 30, 1440))),
    )
    times = [
        (start + step * row).astimezone(ZoneInfo("Europe/London")) for row in range(chance.randint(8, 16))
    ]
    if chance.random() < 0.2:
        times[chance.randrange(len(times))] = datetime(chance.choice((1990, 2029)), 1, 15)
    stamp, comma, odd = (
        chance.choice(STAMPS),
        delimiter == ";" and chance.random() < 0.7,
        chance.choice((0, 0.15)),
    )
    sites, signals = chance.choice(((), ("Well 1", "Süd"))), chance.sample(SIGNALS, 2)
    marks = chance.choice(
        ((), (), ("Good", "Good", "Bad", "Unchecked"), ("", "", "<", "ND", "XZ"), ("192", "0", "192"))
    )

    def value():
        number = f"{chance.uniform(0.1, 2):.{chance.choice((1, 2, 3))}f}".replace(".", "," if comma else ".")
        return chance.choice(ODD_CELLS) if chance.random() < odd else number

    def marked():
        return [value(), *([chance.choice(marks)] if marks else [])]

    site_name = [chance.choice(("Site", "Site", "Thing"))] * bool(sites)
    mark_name = [chance.choice(("Quality", "Qualifier", "Other"))] * bool(marks)
    starts = [[f"{time:{stamp}}", *site] for time in times for site in [[name] for name in sites] or [[]]]
    if chance.random() < 0.5:
        names = ["Time", *site_name, "Parameter", "Value", *mark_name]
        rows = [[*row, signal, *marked()] for row in starts for signal in signals]
    else:
        names = ["Time", *site_name, *signals, *mark_name]
        rows = [[*row, value(), *marked()] for row in starts]
    rows += [[*row[: -1 - bool(marks)], *marked()] for row in chance.sample(rows, chance.choice((0, 0, 3)))]
    chance.choice((len, len, list.reverse, chance.shuffle))(rows)
    for _ in range(chance.choice((0, 0, 2))):
        row = chance.choice(rows)
        row[:] = chance.choice((row[:-1], [*row, "1"], ["soon", *row[1:]], [], names, ["# a remark"]))
    if chance.random() < 0.2:
        names = [*names, "Comment"]
        rows = [[*row, chance.choice(("", "", "two\nlines"))] for row in rows]
    lines = (
        delimiter.join(f'"{cell}"' if delimiter in cell or "\n" in cell else cell for cell in row)
        for row in (names, *rows)
    )
    return "A title\n\n" * (chance.random() < 0.2) + "\n".join(lines) + "\n"


def all_of(read):
    """All that a reading gives, or its refusal, in a form that can be compared."""
    try:
        found = read()
    except ReadError as error:
        return str(error)
    frames = (frame.rows() for frame in (found.rows, found.refused, found.blank))
    return *frames, found.empty_lines.to_list(), found.notes, found.warnings, found.next_line


def read_in_pieces(rows, data, source, options, site, zones, from_line=0, now=None):
    """As `read_data`, but with so many rows in a piece, and all of them on disk."""
    from clearwell.readers.tables import delimited
    from clearwell.support import spools

    with (
        tempfile.TemporaryDirectory() as folder,
        patch.multiple(spools, PIECE_ROWS=rows, ALLOWANCE=0),
        patch.object(delimited, "QUOTED_CELLS", 4 * rows),
    ):
        scratch = spools.Scratch(Path(folder))
        return tidy.Tidy.of(
            tidy.read_pieces(io.BytesIO(data), source, options, site, zones, scratch, from_line, now)
        )
