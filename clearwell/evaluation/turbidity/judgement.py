"""A team's labels as the paper uses them: averaged, and matched by a sigmoid of the residual."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
from scipy.optimize import least_squares

from clearwell.detectors.turbidity.scale import event_score
from clearwell.errors import UsageError
from clearwell.readers.marks import read_trainset
from clearwell.water.series import Floats, Label, Series, Site, Times

# The range of centre times steepness. The paper's are near 2. Under this range, a reading that is just as
# expected would score over 0.2, and the fit can drift to calling every rise an event.
_SHARPNESS = (1.4, 100.0)


def series_name(site: Site, series: Series) -> str:
    """A series' name in a Trainset file, with no commas, quotes or leading formula signs.

    Trainset splits lines at commas, and a spreadsheet would run a name that starts like a formula.
    """
    return (
        f"{site.name} {series.signal.name}".translate(str.maketrans(',"\r\n', "    "))
        .lstrip("=+-@ \t")
        .strip()
    )


def export_trainset(sensors: Sequence[tuple[Site, Series]], path: Path) -> int:
    """Writes the series as Trainset's CSV, for labelling, and returns the number of readings."""
    if path.exists():
        raise UsageError(f"{path} exists, and may hold someone's labels. Give --export a new name.")
    frames = [
        pl.DataFrame({"timestamp": series.times * 1000, "value": series.values}).select(
            pl.lit(series_name(site, series)).alias("series"),
            pl.col("timestamp").cast(pl.Datetime("ms")).dt.to_string("%Y-%m-%dT%H:%M:%S.000Z"),
            "value",
            label=pl.lit(None, pl.String),
        )
        for site, series in sensors
    ]
    pl.concat(frames).write_csv(path)
    return sum(map(len, frames))


def team_marks(paths: Sequence[Path], names: Sequence[str]) -> pl.DataFrame:
    """For each series and time, the share of the people who saw it that marked it."""
    marks = []
    for path in paths:
        own = read_trainset(path).unique(["site", "seconds"])
        if len(names) == 1 and own["site"].n_unique() == 1:
            own = own.with_columns(site=pl.lit(names[0]))
        if not own["site"].is_in(names).any():
            raise UsageError(
                f"{path} has none of the series in the data, which are: {', '.join(names[:20])}."
            )
        marks.append(own)
    return pl.concat(marks).group_by("site", "seconds").agg(share=pl.col("marked").mean())


def shares_at(times: Times, name: str, marks: pl.DataFrame) -> Floats:
    """The share of the team that marked the named series at each time. NaN where nobody saw it."""
    steps = pl.DataFrame({"seconds": times})
    return steps.join(marks.filter(site=name), on="seconds", how="left", maintain_order="left")[
        "share"
    ].to_numpy()


def inside(times: Times, labels: Sequence[Label]) -> Floats:
    """1 at the times within a label, and 0 at the others."""
    marked = np.zeros(len(times))
    for label in labels:
        marked[(times >= label.start) & (times <= label.end)] = 1.0
    return marked


def rmse(score: Floats, shares: Floats) -> float:
    """The root mean squared error of event scores against the team's shares.

    A step with no forecast has no event score, which is to say 0.
    """
    return float(np.sqrt(np.mean((np.nan_to_num(score) - shares) ** 2))) if len(shares) else float("nan")


def fit_sigmoid(residual: Floats, shares: Floats) -> tuple[float, float]:
    """The sigmoid's centre and steepness with the least RMSE.

    The error is flat far from them, so several starts are tried.
    """
    rises = residual[residual > 0]
    starts = np.quantile(rises, [0.25, 0.5, 0.75, 0.9, 0.99]) if len(rises) else np.ones(1)

    def sigmoid(logs: Floats) -> tuple[float, float]:
        return float(np.exp(logs[0])), float(np.exp(logs[1] - logs[0]))

    def errors(logs: Floats) -> Floats:
        return np.nan_to_num(event_score(residual, *sigmoid(logs))) - shares

    bounds = ([-12, np.log(_SHARPNESS[0])], [12, np.log(_SHARPNESS[1])])
    fits = [least_squares(errors, [np.clip(np.log(start), -11, 11), 1.0], bounds=bounds) for start in starts]
    centre, steepness = sigmoid(min(fits, key=lambda fit: fit.cost).x)
    return float(f"{centre:.4g}"), float(f"{steepness:.4g}")
