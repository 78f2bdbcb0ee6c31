"""Units: whether two spellings mean the same, and how to get from one to the other.

cf-units does the parsing, and is imported only when two spellings differ.
"""

from __future__ import annotations

import math
import re
import unicodedata
import warnings
from collections.abc import Mapping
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
    r"ppm[mw]": "mg/kg",
    r"ppb[mw]": "ug/kg",
    r"fraction|\(?0 ?- ?1\)?": "1",
}
_FRACTIONS = {"tenth": 0.1, "hundredth": 0.01, "thousandth": 0.001}
# "degC*10" is ten degrees to UDUNITS, but a tenth of a degree to those who write it.
_MULTIPLIED = re.compile(r"(?<!\*)[*×] ?10+$")
_DEGREES = re.compile(r"(?i)°|deg|celsius|fahrenheit")
_UNSTATED = ("", "-", "--", "?", "none", "unknown", "n/a", "na", "nan")
# Salinity is near 35 in all of these, and in CF's "1" as well.
_SALINITY = r"psu|pss(-?78)?|practical[ _]salinity[ _]units?"
_PER_MILLE = r"1(\.0*)?e-0*3|10(\^|\*\*)?-3|0?\.001|ppt|‰|parts per thousand"
# UDUNITS reads all of these, but not as their writers mean them.
_MISREAD = re.compile(
    r"""
    [^\W\d]\^?-?\d?\)?\ ?[-+]\ ?\d(?<![eE][-+]\d)\d   # an offset, as in kg/m3-1000
    | [^\W\d]\^?-?\d[-+]\d | [\w)]\ [-+]?\ ?\d+(?![\d.^eE*-]) (?!\ ?[^\W\d])  # a number astray
    | ^10[2-9]\b | ^101[0-8]\b                        # 10⁶, copied as 106
    | \bMm | \bM[gl]\ ?/\ ?[lL]\b                     # a million cubic metres; a capital astray
    """,
    re.VERBOSE,
)
# What a ratio is of. UDUNITS takes all of them for plain numbers.
_RATIOS = {
    "moles": r"mol|pp[mbt]v",
    "masses": r"(?<![a-z])[kmunp]?g(?![a-z])|gram|pp[mbt][mw]",
    "volumes": r"(?<![a-z])([mun]?l|c?m\^?3)(?![a-z])|lit(re|er)",
}
_RATIO_NAMES = {
    "moles": r"mole_fraction|volume_mixing",
    "masses": r"mass_fraction|mass_mixing|specific_humidity|humidity_mixing_ratio",
}
# A short word may be a sensor's name, as in "h (A)", unless it is one of these.
_EVERYDAY = r"[cmku]?m[23]?|ft[23]?|[km]?g|s|l|[hk]?pa|[dm]?bar|deg[cfk]?|k|pp[mbt]v?|rad|mol|inch"
_DIFFERENCE = r"anom|depression|difference|departure"
_DIFFERENCE_IN_CF = r"(^|_)(change|excess|bias|range|deficit|increment)(_|$)|standard_error$"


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

    Nothing changes if either is unstated. If it is not certain how they relate, nothing changes
    and it warns. Units of different quantities raise a ValueError that names both.
    """
    if not (is_stated(given) and is_stated(wanted)):
        return Conversion()
    stated = f"{name} is in {_shown(given)}"
    try:
        found = _between(str(given), str(wanted))
    except ValueError as error:
        if not _may_be_a_label(str(given)):
            message = f"{stated}, which cannot be converted to the model's {wanted}{error}"
            raise ValueError(message) from None
        found = None
    if found is None:
        message = (
            f"{stated}, but is read as the model's {wanted}: how these units relate is not "
            "understood. If they differ, correct or set units."
        )
        warnings.warn(message, stacklevel=2)
    elif found.changes and (doubt := _doubt(str(given), str(wanted))):
        warnings.warn(f"{stated}, and is converted to the model's {wanted}. {doubt}", stacklevel=2)
    return found or Conversion()


def _may_be_a_label(unit: str) -> bool:
    """Whether it may be a sensor's name or a remark, which UDUNITS happens to know."""
    if not re.fullmatch(r"[A-Za-z]{1,4}\d*|point|line|chain|count|month|board", unit):
        return False
    if len(unit) == 1:
        return unit not in "mKs"
    return not (re.fullmatch(_EVERYDAY, unit.lower()) or _respelled(unit))


def _doubt(given: str, wanted: str) -> str:
    """Why a conversion may not be what was meant, or ""."""
    if ("month" in given.lower()) != ("month" in wanted.lower()):
        return "A month is taken as 30.44 days."
    if re.fullmatch("dam|point|line|rod|chain|pace|mil|at|a|[ABDEG-JN-Z]", given):
        return "If that is a label and no unit, set units."
    return ""


def _shown(unit: Any) -> str:
    """A file's text must not steer the terminal."""
    return "".join(each if each.isprintable() else " " for each in str(unit))


def field_conversion(name: str, given: Mapping[Any, Any], wanted: Mapping[Any, Any]) -> Conversion:
    """`conversion` between two mappings of CF attributes, by all that they say of the values.

    A difference gets no offset, a flux that counts the other way changes its sign, and a direction
    that is named from its other end is turned round.
    """
    _refuse_other_quantity(name, given, wanted)
    found = conversion(name, _qualified(given), _qualified(wanted))
    if is_difference(given, name) or is_difference(wanted, name):
        found = Conversion(found.scale)
    if {_sense(given), _sense(wanted)} == {"up", "down"}:
        return Conversion(-found.scale, -found.offset)
    if {_sense(given), _sense(wanted)} == {"from", "to"}:
        return Conversion(found.scale, found.offset + full_circle(wanted) / 2)
    return found


def described(name: str, conversion: Conversion, given: Any, wanted: Any) -> str:
    """A sentence for the summary and the result."""
    steps = [f"times {conversion.scale:.6g}"] if conversion.scale != 1 else []
    if conversion.offset:
        steps.append(f"{'plus' if conversion.offset > 0 else 'minus'} {abs(conversion.offset):.6g}")
    if not is_stated(given) or same_unit(given, wanted):
        return f"{name}: counted the other way than the model's, so taken {', '.join(steps)}."
    return f"{name}: converted from {_shown(given)} to the model's {wanted} ({', '.join(steps)})."


def _refuse_other_quantity(name: str, given: Mapping[Any, Any], wanted: Mapping[Any, Any]) -> None:
    """Where the standard names show that equal units do not make equal quantities."""
    names = [str(each.get("standard_name", "")).strip() for each in (given, wanted)]
    if not all(names) or names[0] == names[1]:
        return
    ratios = {_ratio_named(each) for each in names}
    stems = {re.sub(r"_anomaly$| .*", "", each) for each in names}
    if len(stems) == 1 or ratios == {"moles", "masses"}:
        raise ValueError(
            f"{name} is {_shown(names[0])}, but the model's is {names[1]}. Convert the values, or "
            "observe a derived field that is the same quantity."
        )


def _ratio_named(standard_name: Any) -> str:
    kinds = (kind for kind, words in _RATIO_NAMES.items() if re.search(words, str(standard_name)))
    return next(kinds, "")


def _qualified(attributes: Mapping[Any, Any]) -> Any:
    """Its unit. A bare ratio, such as ppb or 1, is of what the standard name says."""
    unit = attributes.get("units")
    kind = _ratio_named(attributes.get("standard_name"))
    if kind and re.fullmatch("pp[mb]", str(unit)):
        return f"{unit}v" if kind == "moles" else f"{unit}w"
    if kind and re.fullmatch(r"1(e-0?\d)?", str(unit)):
        return f"{unit} {'mol/mol' if kind == 'moles' else 'kg/kg'}".removeprefix("1 ")
    return unit


def _sense(attributes: Mapping[Any, Any]) -> str:
    """Which way the values count: "up", "down", "from", "to", or ""."""
    positive = str(attributes.get("positive")).strip().lower()
    if positive in ("up", "down"):
        return positive
    standard_name = str(attributes.get("standard_name"))
    if found := re.search(r"_(from|to)_direction$", standard_name):
        return found[1]
    if standard_name.startswith("direction_of_"):
        return "to"
    found = re.search(r"(?:^|_)(up|down)ward_(?!derivative)", standard_name)
    return found[1] if found else ""


def full_circle(attributes: Mapping[Any, Any]) -> float:
    """In the unit of an angle."""
    return 2 * math.pi if str(attributes.get("units")).startswith("rad") else 360.0


def is_direction(attributes: Mapping[Any, Any], name: str = "") -> bool:
    """Whether a field is an angle that wraps round, by its standard name or its own."""
    names = f"{attributes.get('standard_name', '')} {name}".lower()
    if not is_stated(unit := attributes.get("units")):
        return bool(re.search(r"(from|to)_direction\b", names))
    names += f" {attributes.get('long_name', '')}".lower()
    pointing = r"direction(?![a-z])|dir\b|azimuth|heading|bearing|course|orientation|phase"
    if not (re.search(pointing, names) or "modulo" in attributes):
        return False
    return same_unit(unit, "degree") or same_unit(unit, "radian")


def is_difference(attributes: Mapping[Any, Any], name: str = "") -> bool:
    """Whether a field is a difference, such as an anomaly, by its CF attributes or its name."""
    if "units_metadata" in attributes and "on_scale" in str(attributes["units_metadata"]):
        return False
    texts = [attributes.get(key, "") for key in ("units_metadata", "standard_name", "long_name")]
    return bool(
        re.search(_DIFFERENCE, f"{name} {texts}".lower())
        or re.search(_DIFFERENCE_IN_CF, str(attributes.get("standard_name")))
        or re.search(r": (range|standard_deviation)", str(attributes.get("cell_methods")))
    )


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
    for one, other in ((given, wanted), (wanted, given)):
        if re.fullmatch(f"{_SALINITY}|{_PER_MILLE}", one.lower()):
            if re.fullmatch(f"{_SALINITY}|{_PER_MILLE}", other.lower()) or _is_g_per_kg(other):
                return Conversion()
            if other == "1":
                return Conversion() if re.fullmatch(_SALINITY, one.lower()) else None
    if _MISREAD.search(given) or _MISREAD.search(wanted):
        return None
    pairs = list(product(_readings(given), _readings(wanted)))
    if not pairs:
        return None
    found = [
        Conversion(linear.scale * factor / divisor, linear.offset / divisor)
        for (factor, source), (divisor, target) in pairs
        if (linear := _linear(source, target))
    ]
    if not found:
        raise ValueError("")
    if pairs[0][0][1].is_convertible("1"):
        _refuse_other_ratio(given.lower(), wanted.lower(), found[0])
    shouted = any(each.isupper() and not _respelled(each) for each in (given, wanted))
    if found[0].scale < 0 and not re.search("(?i)deg|°", given + wanted):
        return None
    return None if shouted and len(set(found)) > 1 else found[0]  # ML is a megalitre, or not


def _is_g_per_kg(unit: str) -> bool:
    return bool(re.fullmatch(r"g ?(/ ?kg|[ .*·]kg(\^|\*\*)?\(?-1\)?)", unit.lower()))


def _refuse_other_ratio(given: str, wanted: str, found: Conversion) -> None:
    """Moles go with volumes, as in a gas. A bare ppm may be of masses or not."""
    kinds = [
        next((kind for kind, words in _RATIOS.items() if re.search(words, unit)), "")
        for unit in (given, wanted)
    ]
    if "masses" in kinds and {"moles", "volumes"} & {*kinds}:
        raise ValueError(f": one is a ratio of {kinds[0]}, and the other of {kinds[1]}")
    bare = [unit for unit in (given, wanted) if re.fullmatch("pp[mbt]|parts per .*", unit)]
    if "masses" in kinds and bare and found.changes:
        raise ValueError(f": {bare[0]} may count moles. If it is of masses, set units, as to mg/kg")
    if "ppt" in bare and not ({"moles"} & {*kinds} or "ppb" in bare):
        raise ValueError(": ppt may be per thousand or per trillion. Set units to 1e-3 or pptv")


def _respelled(unit: str) -> list[str]:
    return [ours for theirs, ours in _SPELLINGS.items() if re.fullmatch(theirs, unit.lower())]


def _tidy(unit: str) -> str:
    text = re.sub("Â?[º˚°]", "°", unit)
    text = re.sub("(?<=10)[⁻⁺]?[⁰¹²³⁴-⁹]+", lambda power: f"^{power[0]}", text)
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = re.sub(r"^[x×] ?(?=10)", "", text)
    text = re.sub(r"/(\d+) ?([a-z]+)$", r"/(\1 \2)", text)  # as in mm/3h
    return " ".join(text.replace("μ", "u").split())


def _readings(unit: str) -> list[tuple[float, Any]]:
    """What a spelling may mean, the likeliest first: each a factor and a `cf_units.Unit`."""
    import cf_units

    if _MULTIPLIED.search(unit):
        return []
    factor, unit = _factor_and_unit(unit)
    readings = []
    lowered = [unit.lower()] if unit.isupper() and unit != "NM" else []  # which may be a mile
    for spelling in (*_respelled(unit), unit, *lowered):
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
