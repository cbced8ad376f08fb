"""How a field declares that it is a limit, which has a shadow price and may give in a cure."""

from dataclasses import dataclass

LOWER, UPPER = -1, 1

_SIDES = {"min": LOWER, "max": UPPER, "ramp": UPPER}
# By the ending of a field's name.
_UNITS = {
    "_mw_per_h": "MW/h",
    "_mw": "MW",
    "_mwh": "MWh",
    "_mvar": "Mvar",
    "_mva": "MVA",
    "_ka": "kA",
    "_pu": "pu",
    "_bara": "bara",
    "_barg": "barg",
    "_bar": "bar",
    "_c": "°C",
    "_kg_s": "kg/s",
    "_t": "t",
    "_m3": "m³",
    "_percent": "%",
    "_degree": "°",
}


@dataclass(frozen=True)
class Limiting:
    """A mark on a field's type. A name such as `min_mw` or `max_i_ka` says the same."""

    side: int
    """The way in which it gives; 0 if the field is no limit, whatever its name says."""
    unit: str = ""

    @staticmethod
    def by_name(field: str) -> "Limiting":
        # A time changes which steps are tied together, and cannot give a little.
        if field.endswith("_h") and not field.endswith("_per_h"):
            return NO_LIMIT
        unit = next((unit for ending, unit in _UNITS.items() if field.endswith(ending)), "")
        return Limiting(_SIDES.get(field.partition("_")[0], 0), unit)


NO_LIMIT = Limiting(0)
