"""Finds units in names, and converts values to the catalogue's units."""

import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple

from clearwell.water.parameters import PARAMETERS, Parameter, words_of


class Conversion(NamedTuple):
    """How to give a value in `unit`: multiply it by `scale`, and add `shift`."""

    unit: str
    scale: float = 1.0
    shift: float = 0.0


_UNIT = re.compile(
    r"[^/]{1,12}/ ?(\d+ ?)?(m?l|cm|m|m3|s|sec|min|h|hr|d|day|k?g|gram|gal)\b.*|%.*|(°|deg\.? ?|degrees? )?[cfk]|"
    r"celsius|fahrenheit|m?ntu|fnu|ftu|ntru|fnru|fau|pp[mbt]|psu|m?v|volts?|ma|[um]s|[um]mhos?|ph|s\.?u\.?|"
    r"(ph|std|standard) units?|cfu|mpn|psi[ag]?|m?bar|[hk]?pa|m|cm|ft|feet|meters?|hz|gpm|mgd|mld|cfs|s?cfm|rfu"
)
_UNIT_ENDINGS = {
    r"mg ?(n )?(per )?l": "mg/L", r"[uμ]g ?(per )?l": "µg/L", r"g ?m3": "g/m3", r"ppm": "ppm", r"ppb": "ppb",
    r"[uμ] ?s ?(per )?cm|u scm": "µS/cm", r"m ?s ?(per )?cm|m scm": "mS/cm", r"m ?s (per )?m": "mS/m",
    r"ntu": "NTU", r"fnu": "FNU", r"m ?v": "mV", r"pct|percent": "%", r"psi": "psi", r"bar": "bar", r"kpa": "kPa",
    r"scfm": "SCFM", r"mgd": "MGD", r"gpm": "gpm", r"m3 ?h": "m3/h", r"cfu( per)? ?100 ?m ?l": "CFU/100mL",
    r"mpn( per)? ?100 ?m ?l": "MPN/100mL", r"cfu( per)? m ?l": "CFU/mL", r"mpn( per)? m ?l": "MPN/mL",
}  # fmt: skip
_SPELT_OUT = re.compile(
    r"degrees? (celsius|fahrenheit)|(milli|micro)(grams|siemens) per \w+|\b[fn][nt]r?u\b", re.I
)
_NO_UNIT = frozenset({"", "-", "none", "na", "n/a", "unitless"})
_SAME = {
    "mg/L": "mg/l|ppm|g/m3|milligrams per liter",
    "NTU": "ntu|fnu|ftu|ntru|fnru|fau|fbu|te/f",
    "pH": "ph|ph units?|s\\.?u\\.?|std\\.? units?|standard units?|units?",
    "µS/cm": "us/cm|us|umhos?(/cm)?|microsiemens per centimeter",
    "mV": "mv",
    "°C": "(°|deg\\.? ?|degrees? )?(c|celsius)",
}
_FOR_PINT = {
    "ug/l": "ug/L", "ppb": "ug/L", "mg/m3": "ug/L", "ms/cm": "mS/cm", "ms": "mS/cm", "ms/m": "mS/m", "s/m": "S/m",
    "s/cm": "S/cm", "ds/m": "dS/m", "us/m": "uS/m", "mmho/cm": "mS/cm", "mmhos/cm": "mS/cm", "v": "V",
    "f": "degF", "k": "kelvin", "mg/l": "mg/L", "°c": "degC", "us/cm": "uS/cm", "mv": "mV",
}  # fmt: skip
# The catalogue's ammonia and nitrate are as nitrogen.
_NITROGEN_SHARE = {"nh4": 14.007 / 18.039, "nh3": 14.007 / 17.031, "no3": 14.007 / 62.004}


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower().replace("μ", "u").replace("^3", "3")
    return " ".join(text.strip(" _()[]").split())


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(_plain(text)))


def split_unit(heading: str) -> tuple[str, str]:
    """The name and unit in "Temp (°F)", "Temp [°F]", "Temp, °F", "Temp °F" or "temp_f"."""
    heading = " ".join(re.sub(r"\((LGR|SEN) S/N[^)]*\)", "", heading).split())
    for bracket in reversed(list(re.finditer(r"\(([^()]*)\)|\[([^\[\]]*)\]", heading))):
        inside = bracket[1] or bracket[2] or ""
        if (
            is_unit(inside)
            and bracket.start()
            and (len(inside) > 1 or _is_temperature(heading) or inside in "%mV")
        ):
            # s::can follows the unit with the probe's range.
            rest = re.sub(r"^[-\d._]+$", "", heading[bracket.end() :])
            return f"{heading[: bracket.start()].rstrip(' _,')} {rest.strip()}".strip(), inside.strip()
    if (tail := re.fullmatch(r"(.+?)(?:,\s*|\s+in\s+|\s+-\s+)([^,]+)", heading)) and _is_trailing_unit(
        tail[2]
    ):
        return tail[1], tail[2]
    if (tail := re.fullmatch(r"(.+?)[\s_]+([^\s_]*[/°%][^_]*)", heading)) and is_unit(tail[2]):
        return tail[1], tail[2]
    words = words_of(heading)
    if _is_temperature(heading) and (degrees := re.search(r"(?: |deg)([cf]|celsius|fahrenheit)$", words)):
        return heading, f"°{degrees[1][0].upper()}"
    return heading, next(
        (unit for ending, unit in _UNIT_ENDINGS.items() if re.search(f" ({ending})$", words)), ""
    )


def _is_temperature(heading: str) -> bool:
    return "temp" in heading.lower()


def _is_trailing_unit(text: str) -> bool:
    return is_unit(text) and _plain(text) != "ph" and len(text) > 1


def unit_in_description(description: str) -> str:
    """The unit in a description such as "Temperature, water, degrees Celsius"."""
    match = _SPELT_OUT.search(description)
    return match[0] if match else description.rpartition(",")[2].strip()


def parameter_for(recognised: str | None, name: str, unit: str) -> str | None:
    """The parameter that a name and its unit stand for together.

    The unit can settle what the name leaves open, or rule out what it suggests.
    """
    plain = _plain(unit)
    if re.match(r"cfu|mpn|.*/ ?100 ?ml", plain) and words_of(name) in ("ec", "fc", "tc"):
        return {"ec": "e_coli", "fc": "fecal_coliform", "tc": "total_coliform"}[words_of(name)]
    if (recognised, plain[:2]) == ("ph", "mv") or (
        recognised == "dissolved_oxygen" and plain.startswith("%")
    ):
        return None
    if (
        recognised is None
        and re.fullmatch(r"(full|low|high) range", words_of(name))
        and plain.endswith("s/cm")
    ):
        return "conductivity"
    return recognised


@cache
def conversion(parameter_id: str | None, unit: str) -> Conversion | None:
    """The conversion from this unit to the parameter's, or None when there is none."""
    parameter = PARAMETERS.get(parameter_id or "")
    plain = _plain(unit)
    if not parameter or not parameter.unit:
        return Conversion("" if plain in _NO_UNIT else unit.strip())
    if plain in _NO_UNIT:
        return Conversion(parameter.unit if parameter.assume_unit else "")
    if parameter.microbial:
        return _count_conversion(plain)
    basis = re.search(r"\b(nh4|nh3|no3)\b(?!-n)", plain)
    share = _NITROGEN_SHARE[basis[1]] if basis and parameter.id in ("ammonia", "nitrate") else 1.0
    plain = re.sub(r" ?(\bas\b|\bat\b|@).*|[ -](n|c|cl2?|o2|nh[34]|no3)(-n)?(?=/)|(?<=/l)[ -].*", "", plain)
    plain = re.sub(r" ?/ ?", "/", plain)
    if re.fullmatch(_SAME[parameter.unit], plain):
        return Conversion(parameter.unit, share)
    if (parameter.unit, plain) == ("NTU", "mntu"):
        return Conversion("NTU", 1e-3)
    found = _by_pint(parameter, plain) if parameter.unit not in ("NTU", "pH") else None
    return found and found._replace(scale=found.scale * share)


def _count_conversion(plain: str) -> Conversion | None:
    """The conversion to a count in 100 mL.

    A count with no volume is taken to be of the standard 100 mL.
    """
    if re.fullmatch(r"p[/-]?a|presence/absence|present/absent", plain):
        return Conversion("count/100mL")
    match = re.fullmatch(
        r"(cfu|ufc|kbe|mpn|npp|col|cols|colonies|#|n|no\.?|num|number|counts?|orgs?|organisms)? ?"
        r"(?:(?:/|per|in)? ?(\d+(?:\.\d+)?)? ?(ml|l))?",
        plain,
    )
    if not match or float(match[2] or 1) == 0:
        return None
    method = {"cfu": "CFU", "ufc": "CFU", "kbe": "CFU", "col": "CFU", "mpn": "MPN", "npp": "MPN"}
    millilitres = float(match[2] or 1) * (1000 if match[3] == "l" else 1) if match[3] else 100
    return Conversion(f"{method.get((match[1] or '')[:3], 'count')}/100mL", 100 / millilitres)


def _by_pint(parameter: Parameter, plain: str) -> Conversion | None:
    import pint

    plain = re.sub(r"^(°|deg\.? ?|degrees? )?(f|fahrenheit)$", "f", plain).replace("m3", "m**3")
    # Pint evaluates what it is given, so give it nothing but a unit, or one unit over another.
    if not re.fullmatch(r"[a-z]{1,20}((/| per )[a-z]{1,20}(\*\*3)?)?", plain):
        return None
    target = _FOR_PINT[_plain(parameter.unit)]
    try:
        zero, one = (_registry().Quantity(x, _FOR_PINT.get(plain, plain)).m_as(target) for x in (0.0, 1.0))
    except (pint.PintError, ValueError, TypeError):
        return None
    return Conversion(parameter.unit, float(f"{one - zero:.12g}"), zero)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
