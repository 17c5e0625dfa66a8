"""`clearwell sql`."""

from argparse import Namespace

import duckdb

from clearwell.cli.printing import print_table, write_csv
from clearwell.config.project import Project
from clearwell.errors import UsageError
from clearwell.support.progress import tell
from clearwell.warehouse.connection import open_published

_TABLE_ROWS = 10_000


def sql(given: Namespace) -> None:
    by_ending = given.out and {".csv": "csv", ".parquet": "parquet"}.get(given.out.suffix.lower())
    form = given.format or by_ending or "table"
    if (form == "table" and given.out) or (form == "parquet" and not given.out):
        raise UsageError(
            "Give --out a name that ends in .csv or .parquet. Without --out, the format is table or csv."
        )
    with open_published(Project.at(given.project).published) as warehouse:
        # Or a mistyped table's name is looked for among this program's variables.
        warehouse.execute("SET python_enable_replacements = false")
        try:
            if form == "table":
                result = warehouse.connection.execute(given.query)
                headings, rows = (
                    [column[0] for column in result.description or ()],
                    result.fetchmany(_TABLE_ROWS + 1),
                )
            else:
                frame = warehouse.frame(given.query)
        except (duckdb.Error, AttributeError) as error:  # A statement with no result gives None.
            raise UsageError(
                f'The query can\'t be run. {error}\n`clearwell sql "SHOW TABLES"` lists the tables.'
            ) from error
    if form == "parquet":
        frame.write_parquet(given.out)
    elif form == "csv":
        write_csv(frame, given.out)
    else:
        print_table(headings, rows[:_TABLE_ROWS])
        if len(rows) > _TABLE_ROWS:
            tell(f"Only the first {_TABLE_ROWS:,} rows are shown. --format csv gives them all.")
