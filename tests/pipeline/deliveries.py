"""Seeded deliveries that overlap, repeat, correct and contradict each other, and all that storing them gives."""

import json
import random

from clearwell.support.durations import DAY, HOUR, MINUTE, format_time
from tests.projects import START, Utility

TABLES = (
    "files", "signals", "internal.measurements", "revisions", "quarantine", "quality_results", "internal.spans",
    "internal.blank_signals", "internal.deliveries",
)  # fmt: skip
SUITE = [
    ("column_values_to_not_be_in_set", {"column": "Level", "value_set": [7]}, "quarantine"),
    ("column_values_to_be_between", {"column": "chlorine", "min_value": 0.3, "mostly": 0.9}, "warn"),
    ("column_pair_values_a_to_be_greater_than_b", {"column_A": "Level", "column_B": "chlorine"}, "warn"),
    ("column_mean_to_be_between", {"column": "chlorine", "min_value": 0.6}, "warn"),
    ("column_values_to_be_increasing", {"column": "Level"}, "warn"),
    ("table_row_count_to_be_between", {"min_value": 70}, "warn"),
    ("column_to_exist", {"column": "chlorine"}, "warn"),
]


def _readings(chance):
    step, first = chance.choice((MINUTE, HOUR, HOUR)), chance.choice((0, 0, 10, 25))
    changed, digits = chance.choice((0, 0, 0.1, 0.9)), chance.choice((3, 3, 2))

    def line(number, changed):
        # Chlorine is stuck for a day and a half, and has a spike.
        chlorine = 0.5 if 5 < number < 42 else 3 if number == 48 else 0.4 + number * 37 % 101 / 333
        level = number % 9
        if chance.random() < changed:
            chlorine, level = chance.choice((chance.random(), chance.random(), -50)), chance.randrange(9)
        return f"{format_time(START + number * step)},{chlorine:.{digits}f},{level}\n"

    lines = [(number, line(number, changed)) for number in range(first, first + chance.randint(20, 36))]
    repeated = chance.sample(lines, chance.choice((0, 0, 4, 18)))
    lines += [(number, line(number, chance.choice((0, 1, 1, 1, 1, 1)))) for number, _ in repeated]
    chance.choice((len, lambda rows: rows.sort(key=lambda row: row[0]), chance.shuffle))(lines)
    return "Time,Chlorine,Level\n" + "".join(text for _, text in lines)


def _results(chance):
    changed, ids, hour = chance.choice((0, 0.1, 0.6)), chance.random() < 0.3, chance.choice((0, 0, 9))
    lead = chance.choice(("Lead (µg/L)", "Lead (mg/L)", "Lead (mg/kg)", "Lead"))
    lines = [
        f"{site},{format_time(START + day * DAY + hour * HOUR)},{f'S{day}{site}' * ids},"
        f"{chance.choice(('3', '40', 'spilt')) if chance.random() < changed else '<1' if day % 4 else day},{day % 3}\n"
        for day in range(chance.choice((0, 3)), chance.randint(5, 12))
        for site in "ac"
    ]
    return f"Site,Date,Sample ID,E. coli (MPN/100mL),{lead}\n" + "".join(lines)


def stored_from(seed, folder):
    """Delivers files over three runs, the last of which reads all again. Returns what each run said and stored."""
    chance, utility = random.Random(seed), Utility(folder, only=(), as_of="2025-03-01")
    utility.configure(files=[{"match": "*/*/2.csv", "corrects": seed % 3 == 0}])
    if seed % 2:
        rules = [
            {"type": f"expect_{name}", "kwargs": given, "meta": {"action": act}} for name, given, act in SUITE
        ]
        utility.drop("s.json", json.dumps({"expectations": rules}), "expectations")
    seen = []
    for reload in (False, False, True):
        for _ in range(0 if reload else 4):
            place = chance.choice(("n/a", "n/a", "n/b", "n", "n"))
            text, name = (
                (_results if place == "n" else _readings)(chance),
                f"{place}/{chance.randrange(3)}.csv",
            )
            if (file := folder / "inbox" / name).exists() and chance.random() < 0.4:
                text = file.read_text() + text.partition("\n")[2]
            utility.drop(name, text)
        run = utility.load(reload=reload)
        seen.append({"notes": run.notes, "problems": run.problems, "counts": sorted((+run.counts).items())})
        for table in TABLES:
            rows = utility.frame(f"FROM {table}").drop("run_id", "loaded_at", strict=False).rows()
            seen[-1][table] = sorted(map(repr, rows))
    return seen
