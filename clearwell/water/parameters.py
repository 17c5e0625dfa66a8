"""The catalogue of parameters: their units and ranges."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Parameter:
    """A quantity that is measured in water, with its unit and ranges."""

    id: str
    title: str
    # Values are converted to this unit. Empty: they are kept in the unit that they came in.
    unit: str
    # Outside this, a value can't be a measurement, and is quarantined. Sensors near zero drift a
    # little below it, so small negative readings are possible.
    possible: tuple[float, float] = (-math.inf, math.inf)
    # Outside this, a reading is suspect, and is still scored.
    usual: tuple[float, float] = (-math.inf, math.inf)
    # A spike of this size, or a change of this much in a quarter of an hour, is suspect.
    jump: float | None = None
    # Whether `unit` is safe to assume when a file gives none.
    assume_unit: bool = True
    # No water gives exactly zero, so zero means that the sensor is off.
    dead_at_zero: bool = False
    microbial: bool = False


def _organism(id: str, title: str) -> Parameter:
    return Parameter(id, title, "count/100mL", (0, 1e12), microbial=True)


def _disinfectant(id: str, title: str) -> Parameter:
    return Parameter(id, title, "mg/L", (-1, 100), (0, 5), 0.5)


# Wide enough that a gross exceedance, or a value in the wrong unit, is stored and judged.
_ANY_AMOUNT = (-1e3, 1e9)


def _chemical(id: str, title: str = "") -> Parameter:
    return Parameter(id, title or id, "mg/L", _ANY_AMOUNT)


def _trace(id: str, title: str = "", unit: str = "µg/L") -> Parameter:
    # Labs report these in mg/L, µg/L and ng/L alike, so a guess could be out a thousandfold.
    return Parameter(id, title or id, unit, _ANY_AMOUNT, assume_unit=False)


_CATALOGUE = (
    _disinfectant("chlorine", "chlorine"),
    _disinfectant("total_chlorine", "total chlorine"),
    _disinfectant("combined_chlorine", "combined chlorine"),
    _disinfectant("monochloramine", "monochloramine"),
    _disinfectant("chlorine_dioxide", "chlorine dioxide"),
    Parameter("turbidity", "turbidity", "NTU", (-20, 100_000), (0, 1000), 50),
    Parameter("ph", "pH", "pH", (0, 14), (5, 10), 0.5, dead_at_zero=True),
    Parameter(
        "conductivity", "conductivity", "µS/cm", (-10, 1_000_000), (5, 80_000), 100,
        assume_unit=False, dead_at_zero=True,
    ),
    Parameter("orp", "ORP", "mV", (-2500, 2500), (-500, 1000), 100),
    Parameter("toc", "TOC", "mg/L", (-5, 100_000), (0, 50), 2),
    # The possible range admits Fahrenheit, because many files give no unit.
    Parameter("temperature", "temperature", "°C", (-60, 212), (-1, 100), 3, assume_unit=False),
    # These two are as nitrogen.
    Parameter("ammonia", "ammonia", "mg/L", (-5, 10_000), (0, 100), 10),
    Parameter("nitrate", "nitrate", "mg/L", (-5, 10_000), (0, 100), 10),
    Parameter("dissolved_oxygen", "dissolved oxygen", "mg/L", (-2, 70), (0, 20), 3),
    Parameter("airflow", "airflow", ""),
    Parameter("flow", "flow", ""),
    Parameter("pressure", "pressure", ""),
    # What fell since the reading before, or on the day that it is dated with.
    Parameter("rainfall", "rainfall", "mm", (-1, 2000)),
    _organism("e_coli", "E. coli"),
    _organism("fecal_coliform", "faecal coliforms"),
    _organism("total_coliform", "total coliforms"),
    _organism("enterococci", "enterococci"),
)  # fmt: skip
_ANALYTES = (
    # Not `microbial`: sound water has a plate count, so it is no indicator organism.
    Parameter("plate_count", "plate count", "count/mL", (0, 1e12)),
    Parameter("colour", "colour", "Pt-Co", _ANY_AMOUNT),
    # These two are as nitrogen, and the next as phosphorus.
    _chemical("nitrite"),
    _chemical("total_nitrogen", "total nitrogen"),
    _chemical("total_phosphorus", "total phosphorus"),
    # These two are as calcium carbonate. Degrees and equivalents are too common to assume mg/L.
    Parameter("alkalinity", "alkalinity", "mg/L", _ANY_AMOUNT, assume_unit=False),
    Parameter("hardness", "hardness", "mg/L", _ANY_AMOUNT, assume_unit=False),
    *map(_chemical, ("fluoride", "chloride", "sulphate", "chlorite", "chlorate")),
    *map(_chemical, ("barium", "boron", "copper", "sodium", "zinc")),
    _chemical("tds", "total dissolved solids"),
    _chemical("tss", "total suspended solids"),
    _chemical("bod", "BOD"),
    _chemical("cod", "COD"),
    *map(_trace, ("aluminium", "antimony", "arsenic", "cadmium", "chromium", "iron", "lead")),
    *map(_trace, ("manganese", "mercury", "nickel", "selenium", "uranium", "cyanide", "bromate")),
    _trace("thm", "total trihalomethanes"),
    *map(_trace, ("chloroform", "bromoform", "bromodichloromethane", "dibromochloromethane")),
    _trace("haa5", "HAA5"),
    *map(_trace, ("benzene", "atrazine", "microcystin")),
    _trace("pfoa", "PFOA", "ng/L"),
    _trace("pfos", "PFOS", "ng/L"),
)

PARAMETERS = {parameter.id: parameter for parameter in (*_CATALOGUE, *_ANALYTES)}
# The chemistry that labs report, and plate counts.
ANALYTES = tuple(parameter.id for parameter in _ANALYTES)
# All that an analyte's name can stand for: nitrate with nitrite is taken as nitrate.
CHEMISTRY = (*ANALYTES, "nitrate")
TRACES = tuple(parameter.id for parameter in _ANALYTES if parameter.unit in ("µg/L", "ng/L"))
# The traces that works also have online analysers for.
ONLINE_TRACES = (
    "aluminium", "iron", "manganese", "thm", "chloroform", "bromoform", "bromodichloromethane", "dibromochloromethane",
)  # fmt: skip
ORGANISMS = tuple(parameter.id for parameter in _CATALOGUE if parameter.microbial)
# "<1" says that none was found in 100 mL, and so does the "<1.1" of ten tubes.
NONE_FOUND = 1.1
# One refused result of these could have been the one that mattered.
TESTED_FOR = (*ORGANISMS, *CHEMISTRY)
NITROGEN_SPECIES = ("ammonia", "nitrate", "nitrite")
# The first of these that a site measures is its residual, and so its `chlorine`.
CHLORINE_FORMS = ("chlorine", "total_chlorine", "monochloramine")
# These must not run low. Beside either, monochloramine is only a part, and may be low in sound water.
RESIDUALS = ("chlorine", "total_chlorine")
CONTAMINATION_INDICATORS = frozenset(
    {
        *CHLORINE_FORMS,
        "combined_chlorine",
        "chlorine_dioxide",
        "turbidity",
        "ph",
        "conductivity",
        "orp",
        "toc",
    }
)
