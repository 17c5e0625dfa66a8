"""Converts values to the catalogue's units."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import polars as pl

from clearwell.water.parameters import ANALYTES, NITROGEN_SPECIES, PARAMETERS, Parameter


class Unit(NamedTuple):
    """A unit as it was understood."""

    # In its usual spelling if it is `known`, and otherwise as written. Empty if none was given.
    name: str = ""
    known: bool = False
    # What the mass is of, in lower case, as in mg/L as NO3.
    basis: str = ""
    # For a count of organisms, the volume that was counted.
    millilitres: float | None = None


class Conversion(NamedTuple):
    """How to give a value in `unit`: multiply it by `scale`, and add `shift`."""

    unit: str
    scale: float = 1.0
    shift: float = 0.0


_NITROGEN = 14.007
# The share of nitrogen in each basis.
NITROGEN_SHARES = {
    "n": 1.0,
    "nh4": _NITROGEN / 18.039,
    "nh3": _NITROGEN / 17.031,
    "no3": _NITROGEN / 62.004,
    "no2": _NITROGEN / 46.005,
}
_PHOSPHORUS, _SULPHATE, _LIME = 30.974, 96.06, 100.087
_AS_LIME = {
    "caco3": 1.0,
    "hco3": _LIME / 2 / 61.017,
    "co3": _LIME / 60.009,
    "cao": _LIME / 56.077,
    "ca": _LIME / 40.078,
}
# What a mass on each basis is multiplied by. None where it can't be converted: COD as C is dissolved organic carbon.
BASES: dict[str, Mapping[str, float | None]] = {
    **dict.fromkeys((*NITROGEN_SPECIES, "total_nitrogen"), NITROGEN_SHARES),
    "total_phosphorus": {"p": 1.0, "po4": _PHOSPHORUS / 94.971, "p2o5": 2 * _PHOSPHORUS / 141.943},
    "alkalinity": _AS_LIME,
    "hardness": _AS_LIME,
    "sulphate": {"s": _SULPHATE / 32.06, "caco3": None},
    "chloride": {"nacl": 35.453 / 58.443, "caco3": None},
    "sodium": {"nacl": 22.99 / 58.443, "caco3": None},
    "cod": {"c": None},
}
_MOLAR_MASSES = dict.fromkeys((*NITROGEN_SPECIES, "total_nitrogen"), _NITROGEN) | {
    "dissolved_oxygen": 31.998,
    "toc": 12.011,
    "total_phosphorus": _PHOSPHORUS,
    "fluoride": 18.998,
    "chloride": 35.453,
    "sodium": 22.99,
    "sulphate": _SULPHATE,
    "hardness": _LIME,
    # A millimole of alkalinity is one of acid.
    "alkalinity": _LIME / 2,
}
_DEGREES = {
    "°dH": 17.848,
    "°fH": 10.0,
    "°e": 14.254,
    "gpg": 17.118,
    "meq/L": _LIME / 2,
    "µeq/L": _LIME / 2000,
}
# The units that only some parameters have, each in the parameter's unit.
OWN_UNITS = {
    "colour": {"Pt-Co": 1.0, "mg/L": 1.0},
    "plate_count": {"count/mL": 1.0},
    "alkalinity": _DEGREES,
    "hardness": _DEGREES,
    "sulphate": {"meq/L": _SULPHATE / 2, "µeq/L": _SULPHATE / 2000},
    "pfoa": {"ppt": 1.0},
    "pfos": {"ppt": 1.0},
    "tds": {"ppt": 1000.0},
    "rainfall": {"in": 25.4, "l/m2": 1.0},
}
_MILLIGRAMS = {"g/L": 1e3, "mg/L": 1.0, "µg/L": 1e-3, "ng/L": 1e-6}
# The catalogue's units, each with those that measure the same.
_ALIKE = {
    "mg/L": ("µg/L", "ng/L", "g/L", "mmol/L", "µmol/L"),
    "NTU": ("mNTU",),
    "pH": (),
    "µS/cm": ("mS/cm", "mS/m", "S/m", "S/cm", "µS/m"),
    "mV": ("V",),
    "°C": ("°F", "K"),
}
_FOR_PINT = {"°C": "degC", "°F": "degF", "K": "kelvin"}


def measures(parameter_id: str, unit: Unit) -> bool | None:
    """Whether a unit is one that the parameter is measured in. None if that can't be told."""
    parameter = PARAMETERS[parameter_id]
    if parameter.microbial:
        return True if unit.millilitres else None
    if not unit.known:
        return None
    if parameter_id in (*ANALYTES, "rainfall"):
        return conversion(parameter_id, unit) is not None
    if not parameter.unit:
        of_quality = unit.millilitres or any(unit.name in (name, *alike) for name, alike in _ALIKE.items())
        return False if of_quality else None
    return unit.name in (parameter.unit, *_ALIKE[parameter.unit])


@cache
def conversion(parameter_id: str, unit: Unit) -> Conversion | None:
    """The conversion from this unit to that of a parameter that has one, or None when there is none."""
    parameter = PARAMETERS[parameter_id]
    unknown = None if unit.basis and parameter_id in NITROGEN_SPECIES else 1.0
    share = BASES.get(parameter_id, {}).get(unit.basis, unknown)
    if share is None:
        return None
    if not unit.name:
        return Conversion(parameter.unit if parameter.assume_unit else "", share)
    if parameter.microbial:
        return Conversion(f"{unit.name}/100mL", 100 / unit.millilitres) if unit.millilitres else None
    if scale := OWN_UNITS.get(parameter_id, {}).get(unit.name):
        return Conversion(parameter.unit, scale)
    if parameter_id == "plate_count":
        return Conversion(parameter.unit, 1 / unit.millilitres) if unit.millilitres else None
    if unit.name == parameter.unit:
        return Conversion(parameter.unit, share)
    if (parameter.unit, unit.name) == ("NTU", "mNTU"):
        return Conversion("NTU", 1e-3)
    if unit.name in ("mmol/L", "µmol/L"):
        mass = _MOLAR_MASSES.get(parameter_id)
        return Conversion("mg/L", mass * (1 if unit.name == "mmol/L" else 1e-3)) if mass else None
    if unit.name in _MILLIGRAMS and parameter.unit in _MILLIGRAMS:
        ratio = float(f"{_MILLIGRAMS[unit.name] / _MILLIGRAMS[parameter.unit]:.12g}")
        return Conversion(parameter.unit, ratio * share)
    found = _by_pint(parameter, unit.name) if parameter.unit not in ("NTU", "pH", "Pt-Co") else None
    return found and found._replace(scale=found.scale * share)


def converted(value: pl.Expr, scale: pl.Expr, shift: pl.Expr) -> pl.Expr:
    """Values in another unit, rounded so that 0.005 mg/L and 5 µg/L become the same number."""
    rounded = (value * scale + shift).round_sig_figs(11).round(12)
    return pl.when((scale == 1) & (shift == 0)).then(value).otherwise(rounded)


def _by_pint(parameter: Parameter, name: str) -> Conversion | None:
    import pint

    given, target = (_FOR_PINT.get(unit, unit).replace("m3", "m**3") for unit in (name, parameter.unit))
    # Pint evaluates what it is given, so give it nothing but a unit, or one unit over another.
    if not re.fullmatch(r"[a-zA-Zµ]{1,20}((/| per )[a-zA-Z]{1,20}(\*\*3)?)?", given):
        return None
    try:
        zero, one = (_registry().Quantity(value, given).m_as(target) for value in (0.0, 1.0))
    except (pint.PintError, ValueError, TypeError):
        return None
    return Conversion(parameter.unit, float(f"{one - zero:.12g}"), zero)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
