"""How a table or view is described. Its DDL, its SQL comments and the data dictionary all come from this."""

from dataclasses import dataclass
from typing import NamedTuple


class Column(NamedTuple):
    name: str
    type: str
    comment: str


@dataclass(frozen=True)
class Relation:
    name: str
    comment: str
    columns: tuple[Column, ...]
    # Set for a view.
    query: str | None = None

    def statements(self) -> list[str]:
        kind = "VIEW" if self.query else "TABLE"
        if self.query:
            listed = ", ".join(f'"{c.name}"::{c.type} AS "{c.name}"' for c in self.columns)
            create = f"CREATE VIEW {self.name} AS SELECT {listed} FROM ({self.query})"
        else:
            create = (
                f"CREATE TABLE {self.name} ({', '.join(f'{quoted(c.name)} {c.type}' for c in self.columns)})"
            )
        return [
            create,
            f"COMMENT ON {kind} {self.name} IS {literal(self.comment)}",
            *(
                f"COMMENT ON COLUMN {self.name}.{quoted(c.name)} IS {literal(c.comment)}"
                for c in self.columns
            ),
        ]


def relation(name: str, comment: str, columns: str, query: str | None = None) -> Relation:
    """Describes a table, or with `query` a view.

    `columns` has a line for each: name, type and comment. A name alone is one of the common columns.
    """
    lines = (line.split(maxsplit=2) for line in columns.strip().splitlines())
    return Relation(
        name, comment, tuple(Column(*(words if words[1:] else _COMMON[words[0]])) for words in lines), query
    )


def literal(text: str) -> str:
    """Quotes text for SQL, for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


_COMMON = {
    words[0]: words
    for words in (
        ("network", "VARCHAR", "The folder under inbox/ that the site's data came from."),
        ("site", "VARCHAR", "The site's name, unique within its network."),
        ("kind", "VARCHAR", "sensor or lab."),
        ("signal", "VARCHAR", "The column or tag that the value came from."),
        ("signal_id", "INTEGER", "The signal, in signals."),
        ("parameter", "VARCHAR", "What is measured, such as chlorine. Null when the name is not recognised."),
        ("time", "TIMESTAMPTZ", "When the reading or sample was taken."),
        ("value", "DOUBLE", "The value, in unit. For a censored value, the limit; null if none was stated."),
        (
            "unit",
            "VARCHAR",
            "The unit after conversion. Empty when the file gave none and none can be assumed.",
        ),
        ("censored", "VARCHAR", "< or > when the true value is below or above value; otherwise null."),
        ("flag", "TINYINT", "QARTOD flag: 1 good, 2 not evaluated, 3 suspect, 4 fail, 9 missing."),
        ("sample", "VARCHAR", "The lab's own id for the sample, if the file has one."),
        ("file_id", "VARCHAR", "The load that it came with, in files."),
        ("line", "INTEGER", "Its line in the file, or row in the sheet or query result."),
        ("run_id", "VARCHAR", "The run that last wrote the row, in runs."),
        ("detector", "VARCHAR", "The detector's name."),
        ("track_id", "INTEGER", "The detector and signals, in tracks."),
        ("model_id", "VARCHAR", "The model, in models."),
        ("alarm_id", "VARCHAR", "The alarm. The id stays the same when data is scored again."),
        ("network_incident_id", "VARCHAR", "The group that the incident is in, in network_incidents."),
        ("severity", "VARCHAR", "advisory, alert or alarm: the highest reached."),
        ("day", "DATE", "The date at the site."),
        ("kpi", "VARCHAR", "Which figure this is."),
    )
}
