"""Units: whether two spellings mean the same, and how to get from one to the other.

cf-units does the parsing, and is imported only when two spellings differ.
"""

from __future__ import annotations

import math
import re
import unicodedata
import warnings
from contextlib import suppress
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

# What providers write, in lower case, where UDUNITS knows no such unit or means another by it:
# there "C" is a coulomb, "mb" a millibarn and "nmi" a nanomile.
_SPELLINGS = {
    r"(deg(rees?)?\.?|grad(er|en|os)?|°|o)?[ _]?(c|cel|celsius|centigrade)": "degC",
    r"(deg(rees?)?\.?|°|o)?[ _]?(f|fahrenheit)": "degF",
    r"(deg(rees?)?\.?|°)?[ _]?(k|kelvins?)": "K",
    r"(decimal[ _])?(deg(rees?)?\.?|°)[ _]?(t|true|n|north|e|east)?": "degree",
    r"(deg(rees?)?\.?|°)[ _]?(s|south|w|west)": "degree_west",
    r"mb|mbars?|hpa": "hPa",
    r"db|dbars?": "dbar",
    r"kpa": "kPa",
    r"pa": "Pa",
    r"gpm|m ?a\.?s\.?l\.?": "m",
    r"nmi": "nautical_mile",
    r"kn|kts?": "knot",
    r"mph": "mile/hour",
    r"kph|kmh": "km/hour",
    r"mps|ms\^?-1": "m/s",
    r"cms\^?-1": "cm/s",
    r"cfs": "ft3/s",
    r"cumecs?": "m3/s",
    r"sv": "sverdrup",
    r"pct": "percent",
    r"ugm-3": "ug m-3",
    r"mgm-3": "mg m-3",
    r"parts per million": "ppm",
    r"parts per billion": "ppb",
    r"fraction|\(?0 ?- ?1\)?": "1",
}
_FRACTIONS = {"tenth": 0.1, "hundredth": 0.01, "thousandth": 0.001}
# "degC*10" is ten degrees to UDUNITS, but a tenth of a degree to those who write it.
_MULTIPLIED = re.compile(r"(?<!\*)[*×] ?10+$")
_DEGREES = re.compile(r"(?i)°|deg|celsius|fahrenheit")
_UNSTATED = ("", "-", "--", "?", "none", "unknown", "n/a", "na", "nan")
# Salinity is near 35 in all of these, and in CF's "1" as well.
_SALINITY = r"psu|pss(-?78)?|practical[ _]salinity[ _]units?"
_PER_MILLE = r"1(\.0*)?e-0*3|0?\.001|ppt|‰"


class Conversion(NamedTuple):
    """A value in the new unit is ``scale * value + offset``."""

    scale: float = 1.0
    offset: float = 0.0

    @property
    def changes(self) -> bool:
        return self != (1.0, 0.0)

    def values(self, values: Any) -> Any:
        return values * self.scale + self.offset if self.changes else values

    def differences(self, values: Any) -> Any:
        """For an error or a spread, which has no offset and no sign."""
        return values * abs(self.scale) if self.changes else values


def conversion(name: str, given: Any, wanted: Any) -> Conversion:
    """How to bring ``name`` from the unit ``given`` to the model's unit ``wanted``.

    Nothing changes if either is unstated. If either is not understood, nothing changes and it
    warns. Units of different quantities raise a ValueError that names both.
    """
    if not (is_stated(given) and is_stated(wanted)):
        return Conversion()
    try:
        found = _between(str(given), str(wanted))
    except ValueError:
        raise ValueError(
            f"{name} is in {_shown(given)}, which cannot be converted to the model's {wanted}"
        ) from None
    if found is None:
        warnings.warn(
            f"{name} is in {_shown(given)}, but is read as the model's {wanted}: how these units "
            "relate is not understood. If they differ, correct or set units.",
            stacklevel=2,
        )
    return found or Conversion()


def _shown(unit: Any) -> str:
    """A file's text must not steer the terminal."""
    return "".join(each if each.isprintable() else " " for each in str(unit))


def field_conversion(name: str, given: Any, wanted: Any) -> Conversion:
    """`conversion` between two mappings of CF attributes. An anomaly gets no offset."""
    found = conversion(name, given.get("units"), wanted.get("units"))
    return Conversion(found.scale) if is_difference(given) or is_difference(wanted) else found


def is_difference(attributes: Any) -> bool:
    """Whether its CF attributes make a field a difference, such as an anomaly."""
    anomaly = str(attributes.get("standard_name")).endswith("_anomaly")
    return anomaly or "difference" in str(attributes.get("units_metadata"))


def same_unit(first: Any, second: Any) -> bool:
    """Whether both are unstated, or are known to be one unit, as m/s and m s-1 are."""
    if not (is_stated(first) and is_stated(second)):
        return is_stated(first) == is_stated(second)
    try:
        return _between(str(first), str(second)) == Conversion()
    except ValueError:
        return False


def square_root(unit: str) -> str:
    """The unit of an error, from that of its variance. Unless it is a square, it is unstated."""
    text = _tidy(unit)
    if found := re.fullmatch(r"(?:\((.+)\)|([^\s/*^\d]+))(?:\^|\*\*)?2", text):
        return found[1] or found[2]
    for factor, square in _readings(text) if is_stated(text) else ():
        with suppress(ValueError):
            return (
                f"{math.sqrt(factor):.15g} {square.root(2)}" if factor != 1 else str(square.root(2))
            )
    return ""


def is_stated(unit: Any) -> bool:
    return unit is not None and str(unit).strip().lower() not in _UNSTATED


def is_understood(unit: str) -> bool:
    return bool(_readings(_tidy(unit)))


@lru_cache(maxsize=256)
def _between(given: str, wanted: str) -> Conversion | None:
    """None if it cannot be told. Raises ValueError for units of different quantities."""
    given, wanted = _tidy(given), _tidy(wanted)
    if given == wanted:
        return Conversion()
    for one, other in ((given.lower(), wanted.lower()), (wanted.lower(), given.lower())):
        if re.fullmatch(f"{_SALINITY}|{_PER_MILLE}", one):
            if re.fullmatch(f"{_SALINITY}|{_PER_MILLE}|g/kg|g kg-1", other):
                return Conversion()
            if other == "1":
                return Conversion() if re.fullmatch(_SALINITY, one) else None
    pairs = list(product(_readings(given), _readings(wanted)))
    if not pairs:
        return None
    for (factor, source), (divisor, target) in pairs:
        if linear := _linear(source, target):
            return Conversion(linear.scale * factor / divisor, linear.offset / divisor)
    raise ValueError


def _tidy(unit: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("Â?[º˚°]", "°", unit)).replace("−", "-")
    text = re.sub(r"/(\d+) ?([a-z]+)$", r"/(\1 \2)", text)  # as in mm/3h
    return " ".join(text.replace("μ", "u").split())


def _readings(unit: str) -> list[tuple[float, Any]]:
    """What a spelling may mean, the likeliest first: each a factor and a `cf_units.Unit`."""
    import cf_units

    if _MULTIPLIED.search(unit):
        return []
    factor, unit = _factor_and_unit(unit)
    spellings = [ours for theirs, ours in _SPELLINGS.items() if re.fullmatch(theirs, unit.lower())]
    readings = []
    lowered = [unit.lower()] if unit.isupper() and unit != "NM" else []  # which may be a mile
    for spelling in (*spellings, unit, *lowered):
        try:
            with cf_units.suppress_errors():
                parsed = cf_units.Unit(spelling)
        except ValueError:
            continue
        if parsed.is_udunits() and not _lost_its_zero(spelling, parsed):
            readings.append((factor, parsed))
    return readings


def _factor_and_unit(text: str) -> tuple[float, str]:
    """Of "0.1 degC", "1/10 °C", "degC/10" or "tenths of mm". UDUNITS would drop an offset."""
    rest = r"(?![eE][-+]?\d)([^\W\d].*|[°%].*)"
    if found := re.fullmatch(rf"(tenth|hundredth|thousandth)s? (?:of )?(?:an? )?{rest}", text):
        return _FRACTIONS[found[1]], found[2]
    if found := re.fullmatch(rf"1/(10+) ?{rest}", text):
        return 1 / int(found[1]), found[2]
    if found := re.fullmatch(rf"{rest}/ ?(10+)", text):
        return 1 / int(found[2]), found[1].strip()
    found = re.fullmatch(rf"((?:\d*\.|0,)?\d+(?:[eE][-+]?\d+)?)[ *]?{rest}", text)
    if found and (factor := float(found[1].replace(",", "."))):
        return factor, found[2]
    return 1.0, text


def _lost_its_zero(spelling: str, parsed: Any) -> bool:
    """In a product, such as "10^-2 degC", UDUNITS counts from absolute zero."""
    if not (_DEGREES.search(spelling) and re.search(r"\d", spelling)):
        return False
    return bool(parsed.is_convertible("K") and parsed.convert(0.0, type(parsed)("K")) == 0)


def _linear(source: Any, target: Any) -> Conversion | None:
    """UDUNITS also converts to reciprocals, to logarithms, and from angles to pure numbers."""
    if not source.is_convertible(target):
        return None
    if ("rad" in source.definition) != ("rad" in target.definition):
        return None
    far = 2.0**60
    offset = source.convert(0.0, target)
    scale = (source.convert(far, target) - offset) / far
    if not math.isclose(source.convert(64.0, target), 64 * scale + offset, rel_tol=1e-9):
        return None
    return Conversion(float(f"{scale:.15g}"), float(f"{offset:.15g}"))
