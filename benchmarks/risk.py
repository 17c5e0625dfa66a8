"""`outburst_risk` on the real sets: over all of each, and over the part that was set aside."""

import argparse
import tempfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from benchmarks.real_sites import sites_in
from clearwell.cli.evaluate import write_findings
from clearwell.detectors.protocol import Detector
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.findings import Findings, Request
from clearwell.evaluation.risk.study import Options, evaluate
from clearwell.water.series import Site
from tests.shared_data import DATA


def brazil() -> list[Site]:
    """The wells alone, with presence and absence alone."""
    rows = (
        pl.read_csv(DATA / "bacteria/brazil_raw_water.csv.gz")
        .filter(kind="well")
        .drop_nulls(["site", "positive"])
    )
    found = pl.col("positive").replace_strict({0.0: "Absent", 1.0: "Present"}).alias("E. coli")
    with tempfile.TemporaryDirectory() as folder:
        rows.select("site", "time", found).write_csv(path := Path(folder) / "wells.csv")
        return sites_in(str(path))


def sydney() -> list[Site]:
    return sites_in("bacteria/sydney_beaches.csv") + sites_in("bacteria/sydney_rain.csv")


# Each set's sites, its limit, and the first day of what was set aside. None of Maine was looked at.
SETS = {
    "sydney": (sydney, 104, date(2016, 7, 1)),
    "sydney-35": (sydney, 35, date(2016, 7, 1)),
    "brazil": (brazil, 0, date(2020, 1, 1)),
    "maine": (lambda: sites_in("bacteria/maine_beaches.csv"), 104, None),
    "portal": (lambda: sites_in("bacteria/water_quality_portal.tsv.gz"), 235, date(2011, 1, 1)),
}


def measured(name: str) -> list[Findings]:
    load, limit, set_aside = SETS[name]

    def detector_at(site: str, detector: str) -> Detector:
        return make_detector(detector, {"limit": limit})

    request, found = Request(detector_at("", "outburst_risk"), load(), detector_at=detector_at), []
    for since in dict.fromkeys((None, set_aside)):
        print(
            f"\n== {name}, limit {limit}, {f'set aside from {since}' if since else 'all but the first year'}"
        )
        found = evaluate(request, Options(since=since))
        for one in found:
            print(pl.DataFrame(one.rows).write_csv(float_precision=4), flush=True)
    return [replace(one, title=f"{name}: {one.title}") for one in found]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(SETS), help=f"any of {', '.join(SETS)}")
    parser.add_argument("--charts", type=Path, help="a page to draw the reliability curves in")
    given = parser.parse_args()
    findings = [one for name in given.sets for one in measured(name)]
    if given.charts:
        write_findings(given.charts, "outburst_risk", findings)


if __name__ == "__main__":
    main()
