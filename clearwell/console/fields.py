"""The keys of an entry under `files`, as questions that an operator can answer from a list."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Field:
    title: str
    # Each answer, with its words. With none, the answer is one of the file's columns, or is typed.
    answers: dict[str, str] = field(default_factory=dict)
    names_a_column: bool = False
    example: str = ""

    def values_for(self, columns: list[str]) -> dict[str, str]:
        return {name: name for name in columns if name} if self.names_a_column else self.answers


def _column(title: str) -> Field:
    return Field(title, names_a_column=True, example="The column's name")


FIELDS = {
    "time_column": _column("The date, or date and time"),
    "clock_column": _column("The time of day, if it is apart"),
    "date_order": Field(
        "The order of a date",
        {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"},
    ),
    "timezone": Field("The zone of its times"),
    "site_column": _column("The site's name"),
    "site": Field("One site for all its rows"),
    "kind": Field("It is from", {"sensor": "Sensors", "lab": "A lab, or grab samples"}),
    "decimal": Field("The decimal mark", {".": "A point: 1.5", ",": "A comma: 1,5"}),
    "signal_column": _column("What is measured, if rows say"),
    "value_column": _column("The value"),
    "unit_column": _column("The unit"),
    "censor_column": _column("Less than, or more than"),
    "sample_column": _column("The sample's id"),
    "quality_codes": Field(
        "Its quality codes",
        {
            "opc": "OPC",
            "opc_ua": "OPC UA",
            "wonderware": "Wonderware",
            "qartod": "QARTOD",
            "none": "Don't use them",
        },
    ),
    "delimiter": Field("Between its columns", {",": "Commas", ";": "Semicolons", "\t": "Tabs", "|": "Bars"}),
    "encoding": Field(
        "Its encoding",
        {
            "utf-8": "UTF-8",
            "utf-16": "UTF-16",
            "cp1252": "Western European",
            "cp1250": "Central European",
            "cp1251": "Cyrillic",
            "cp932": "Japanese",
            "gb18030": "Chinese",
            "cp949": "Korean",
        },
    ),
    "header_line": Field("The line with the headings", example="1"),
    "time_format": Field("An unusual form of time", example="%d.%m.%Y %H:%M"),
    "sheet": Field("Only this sheet"),
    "corrects": Field(
        "Where it differs from what is stored", {"true": "It is a correction, and replaces that"}
    ),
}


def named_in(refusal: str) -> list[str]:
    """The keys that a refusal says would mend it."""
    return [key for key in FIELDS if f"`{key}`" in refusal]
