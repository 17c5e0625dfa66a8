"""Simulated beaches whose true chance of an exceedance is known."""

import numpy as np
import polars as pl
from scipy.special import expit

from clearwell.support.durations import DAY, format_time
from tests.projects import START

LIMIT = 100


def beaches(seed, days, count=6, every=3):
    """Frames of samples, with their `chance` and the day before's `turbidity`, and of each day's rain.

    Yesterday's rain and turbidity raise the chance. Today's rain does too, and can't be known at midnight.
    """
    rng = np.random.default_rng(seed)
    rain = (rng.exponential(9, days) * (rng.random(days) < 0.3)).round(1)
    rows = []
    for number, own in enumerate(np.linspace(-4.5, -1.5, count)):
        cloud = rng.normal(0, 0.7, days)
        for day in range(1 + number % every, days, every):
            chance = expit(own + 1.1 * np.log1p(rain[day - 1] / 2) + 0.3 * (rain[day] > 5) + cloud[day - 1])
            over = rng.random() < chance
            result = int(rng.uniform(LIMIT + 1, 900) if over else rng.uniform(0, 1) ** 3 * LIMIT)
            rows.append((f"Beach {number}", day, result, chance, round(3 * np.exp(cloud[day - 1]), 2)))
    samples = pl.DataFrame(rows, ["site", "day", "result", "chance", "turbidity"], orient="row")
    return samples, pl.DataFrame({"day": range(days), "mm": rain})


def _dates(days):
    return [format_time(START + day * DAY)[:10] for day in days]


def samples_csv(samples):
    table = {
        "Site": samples["site"],
        "Date": _dates(samples["day"]),
        "Enterococci (CFU/100mL)": samples["result"],
    }
    return pl.DataFrame(table).write_csv()


def turbidity_csv(samples):
    table = {
        "Site": samples["site"],
        "Date": _dates(samples["day"] - 1),
        "Turbidity (NTU)": samples["turbidity"],
    }
    return pl.DataFrame(table).write_csv()


def rain_csv(rain):
    return pl.DataFrame({"Date": _dates(rain["day"]), "Rainfall (mm)": rain["mm"]}).write_csv()
