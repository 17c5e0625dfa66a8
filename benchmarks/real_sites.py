"""The real sites that the benchmarks share, and which of them were set aside."""

from functools import cache

from clearwell.standalone.files import Source, sites_with_settings
from clearwell.water.series import Site
from tests.shared_data import BRISTOL_SETTINGS, DATA

DEVELOPED_ON = ("01", "02", "03", "05", "10")
# Nothing was chosen on these. Fortnight 07, also set aside, has real losses of chlorine and is reported apart.
SET_ASIDE = ("04", "06", "08", "11", "12")


def _load(source: Source, signals: str = "") -> list[Site]:
    chosen = signals.split(",") if signals else None
    return [site for site, _ in sites_with_settings(source, chosen, [], lambda note: None)]


@cache
def bristol(fortnight: str) -> list[Site]:
    return _load(Source(list(DATA.glob(f"bristol/{fortnight}-*")), BRISTOL_SETTINGS))


def all_of_bristol() -> list[Site]:
    """Its eleven fortnights, with the months between them."""
    return _load(Source(sorted(DATA.glob("bristol/[01][0-9]-*")), BRISTOL_SETTINGS))


def sites_in(path: str, signals: str = "") -> list[Site]:
    return _load(Source([DATA / path]), signals)


def gecco() -> Site:
    source = Source([DATA / "gecco/gecco2018_train.csv.gz"], label_column="EVENT")
    return _load(source, "Cl,pH,Redox,Leit,Trueb,Cl_2")[0]


def station_b() -> Site:
    source = Source([DATA / "canary/Tutorial_Station_B.csv"])
    return _load(source, "B_CL2_VAL,B_TURB_VAL,B_PH_VAL,B_TOC_VAL,B_COND_VAL")[0]
