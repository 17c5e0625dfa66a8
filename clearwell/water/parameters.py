"""The catalogue of parameters: their names, units and ranges."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache


@dataclass(frozen=True)
class Parameter:
    """A quantity that is measured in water, with its unit, names and ranges."""

    id: str
    title: str
    # Values are converted to this unit. Empty: they are kept in the unit that they came in.
    unit: str
    aliases: str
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


def _organism(id: str, title: str, aliases: str) -> Parameter:
    return Parameter(id, title, "count/100mL", aliases, (0, 1e12), microbial=True)


# An alias is a run of whole words in a name. Where several match, the longest wins.
_CATALOGUE = (
    Parameter(
        "chlorine", "chlorine", "mg/L",
        "chlorine, cl2, fcl, tcl, frc, trc, freecl, free cl, total cl, cl res, cl residual, residual cl, "
        "chlor, chloramine, chlore, cloro",
        (-1, 100), (0, 5), 0.5,
    ),
    Parameter(
        "turbidity", "turbidity", "NTU",
        "turbidity, turb, turbid, ntu, fnu, trueb, trubung, truebung, turbidite, turbidez",
        (-20, 100_000), (0, 1000), 50,
    ),
    Parameter("ph", "pH", "pH", "ph", (0, 14), (5, 10), 0.5, dead_at_zero=True),
    Parameter(
        "conductivity", "conductivity", "µS/cm",
        "conductivity, conductance, cond, spcond, spc, sp c, ec, leit, "
        "leitfahigkeit, leitfaehigkeit, conductivite",
        (-10, 1_000_000), (5, 80_000), 100, assume_unit=False, dead_at_zero=True,
    ),
    Parameter(
        "orp", "ORP", "mV", "orp, redox, oxidation reduction potential", (-2500, 2500), (-500, 1000), 100,
    ),
    Parameter("toc", "TOC", "mg/L", "toc, organic carbon", (-5, 100_000), (0, 50), 2),
    # The possible range admits Fahrenheit, because many files give no unit.
    Parameter(
        "temperature", "temperature", "°C", "temperature, temp, temperatur, temperatura, wtemp",
        (-60, 212), (-1, 100), 3, assume_unit=False,
    ),
    Parameter(
        "ammonia", "ammonia", "mg/L", "ammonia, ammonium, ammoniacal, amonio, nh4, nh3, nh4n, nh3n",
        (-5, 10_000), (0, 100), 10,
    ),
    Parameter("nitrate", "nitrate", "mg/L", "nitrate, no3, no3n", (-5, 10_000), (0, 100), 10),
    Parameter(
        "dissolved_oxygen", "dissolved oxygen", "mg/L", "dissolved oxygen, oxygen, do, odo, o2, ox",
        (-2, 70), (0, 20), 3,
    ),
    Parameter("airflow", "airflow", "", "airflow, air flow, scfm, header flow, blower flow, aeration flow"),
    Parameter("flow", "flow", "", "flow, flowrate, discharge, durchfluss"),
    Parameter("pressure", "pressure", "", "pressure, pres, press, druck"),
    _organism("e_coli", "E. coli", "e coli, ecoli, escherichia coli"),
    _organism(
        "fecal_coliform", "faecal coliforms",
        "fecal coliform, fecal coliforms, faecal coliform, faecal coliforms, f coliform, "
        "thermotolerant coliform, thermotolerant coliforms, coliformes fecales, coliformes fecaux, fakalcoliforme",
    ),
    _organism(
        "total_coliform", "total coliforms",
        "total coliform, total coliforms, t coliform, coliform, coliforms, coliforme, coliformes",
    ),
    _organism("enterococci", "enterococci", "enterococci, enterococcus, entero, enterokokken, enterococos, "
    "enterocoques"),
)  # fmt: skip

PARAMETERS = {parameter.id: parameter for parameter in _CATALOGUE}
ORGANISMS = tuple(parameter.id for parameter in _CATALOGUE if parameter.microbial)
CONTAMINATION_INDICATORS = frozenset({"chlorine", "turbidity", "ph", "conductivity", "orp", "toc"})

_ALIASES = {alias: parameter.id for parameter in _CATALOGUE for alias in parameter.aliases.split(", ")}
_ALIASES |= {parameter.id.replace("_", " "): parameter.id for parameter in _CATALOGUE}

# A name with one of these words is about a parameter without being a measurement of it in water.
_NOT_A_MEASUREMENT = re.compile(
    r"\b(set ?point|sp$|target|limit|alarm|alm|status|flag|qual|quality|qualifier|code|cd|sat|saturation|"
    r"demand|dose|dosing|dioxide|air temp\w*|temp\w* air|ambient|panel|battery|internal|baro\w*|"
    r"alkalinity|valve|pump|std ?dev|std$|motor|bearing|tank level|ph mv|turbidity raw|odo local|oxygen "
    "18|nitrite|isotope|"
    r"partial|uncertainty|solids|event)\b"
)


def words_of(name: str) -> str:
    """A name as lower-case words: "FreeCl2_mg/L" gives "free cl2 mg l"."""
    plain = unicodedata.normalize("NFKD", name)
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter)).replace("pH", " ph ")
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower()))


@lru_cache(maxsize=4096)
def recognise(name: str) -> str | None:
    """The parameter that a column or tag name stands for, if it is plain which."""
    words = words_of(name)
    if _NOT_A_MEASUREMENT.search(words):
        return None
    # "Turb2" is a second turbidity sensor, but the digits of "Cl2" and "NH4" are part of the name.
    unnumbered = re.sub(r"(?<=[a-z]{2})\d+\b", "", words)
    found = [alias for alias in _ALIASES if f" {alias} " in f" {words} " or f" {alias} " in f" {unnumbered} "]
    outermost = [alias for alias in found if not any(f" {alias} " in f" {a} " and a != alias for a in found)]
    candidates = {_ALIASES[alias] for alias in outermost}
    if candidates == {"airflow", "flow"}:
        return "airflow"
    if len(candidates) > 1:
        # "Fecal coliform, EC medium" and "coliform, faecal" name one organism.
        organisms = candidates & set(ORGANISMS)
        candidates = organisms or candidates
    if candidates == {"total_coliform"} and re.search(r"\b(fa?ecal|thermotolerant)\b", words):
        return "fecal_coliform"
    return candidates.pop() if len(candidates) == 1 else None
