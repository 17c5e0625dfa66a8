"""Refuses a file whose sheets or members give different values for the same signals and times."""

import polars as pl

from clearwell.errors import ReadError
from clearwell.support.spools import Scratch
from clearwell.water.parameters import ORGANISMS


class Parts:
    """Compares a file's parts. Sheets that are really different sites would overwrite each other's readings."""

    def __init__(self, source: str, names: set[str], scratch: Scratch) -> None:
        self._source, self._names, self._values = source, sorted(names), scratch.spool()
        self._has_organisms = False

    def add(self, cells: pl.DataFrame) -> None:
        if len(self._names) < 2 or not len(values := cells.filter(~pl.col("empty"))):
            return
        self._has_organisms |= values["parameter"].is_in(ORGANISMS).any()
        hashed = values.select(
            moment=pl.struct("site", "signal", "time", "sample").hash(),
            value=pl.struct("value", "censored").hash(),
            part=pl.lit(self._names.index(values["part"][0]), pl.UInt16),
        )
        self._values.add(hashed.unique())

    def refuse_clashes(self) -> None:
        """Raises `ReadError` if the parts often disagree."""
        moments, clashes, clashing = 0, 0, []
        for piece in self._values.grouped("moment") if len(self._values) else ():
            each = piece.group_by("moment").agg(pl.n_unique("part", "value"))
            own = each.filter(pl.col("part") > 1, pl.col("value") > 1)
            moments, clashes = moments + len(each), clashes + len(own)
            if len(own):
                moment = own.select(pl.min("moment")).item()
                clashing.append(
                    (moment, piece.filter(piece["moment"] == moment)["part"].unique().sort().to_list())
                )
        # A few corrected readings are ordinary, but a lab sheet may have only a few rows.
        if clashes > max(0 if self._has_organisms else 2, moments // 5):
            names = " and ".join(self._names[part] for part in min(clashing)[1])
            raise ReadError(
                f"{self._source}: {names} give different values for the same signals and times. "
                'If each is a site, set `site` to "{part}"; to read only one sheet, set `sheet`.'
            )
