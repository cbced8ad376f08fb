"""The settings that a case may give a table's file, for what the file itself leaves open."""

import codecs
import re
from datetime import datetime, tzinfo
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, FiniteFloat

from multinet.core.records import read_number
from multinet.io.numbers import Mark
from multinet.io.times.stamps import moment_in, zone_of
from multinet.io.units.parsing import unit_of

# The settings that each use of a table accepts.
OF_ROWS = ("file", "decimal", "encoding", "where", "ignore", "columns")
OF_PROFILES = (*OF_ROWS, "fill", "timezone", "time_column", "day_first", "stamps", "start")
OF_ONE_PROFILE = (*OF_PROFILES, "column", "unit", "scale", "pv", "heat")


def _text(value: object) -> str:
    if isinstance(value, dict | list) or value is None:
        raise ValueError
    return str(value).strip()


def _encoding(value: object) -> str | None:
    try:
        b"a".decode(name := _text(value), "ignore")
    except LookupError:
        return None
    # Python has codecs that no file is saved in.
    return None if re.search("escape|idna|punycode|utf-7", codecs.lookup(name).name) else name


# A validator that returns None fails the check of its type.
_Text = Annotated[str, BeforeValidator(_text)]
_Texts = Annotated[list[_Text], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]
_Number = Annotated[FiniteFloat, BeforeValidator(read_number)]
_Encoding = Annotated[str, BeforeValidator(_encoding)]
_Zone = Annotated[tzinfo, BeforeValidator(lambda v: zone_of(_text(v)))]
_Moment = Annotated[datetime, BeforeValidator(lambda v: moment_in(_text(v)))]
_Edge = Annotated[Literal["start", "end"], BeforeValidator(lambda v: _text(v).lower())]
_Unit = Annotated[str, BeforeValidator(lambda v: unit_of(_text(v)) and _text(v))]
# The BDEW's codes.
_Building = Literal[
    "EFH", "MFH", "GHD", "GBA", "GBD", "GBH", "GGA", "GGB", "GHA", "GKO", "GMF", "GMK", "GPD", "GWA"
]
_PLAIN_TEXT = "plain text, in quotes if it has brackets or commas"


class Panels(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    tilt_deg: _Number = Field(ge=0, le=90)
    azimuth_deg: _Number = Field(ge=0, le=360)
    loss_fraction: _Number = Field(0.14, ge=0, lt=1)


class HeatDemand(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    type: Annotated[_Building, BeforeValidator(lambda v: _text(v).upper())]
    year_mwh: _Number = Field(gt=0)
    hot_water: bool = True
    windy: bool = False


class Settings(BaseModel):
    """The docs on tables explain the fields. A description completes the message `must be ...`."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)

    file: Any = None
    decimal: Mark | None = Field(None, description="'.' or ','")
    encoding: _Encoding | None = Field(None, description="an encoding such as windows-1250")
    where: dict[_Text, _Text] = Field({}, description="pairs, as in {Status: built}")
    ignore: _Texts = Field([], description="a heading or a list of headings")
    columns: dict[_Text, _Text] = Field({}, description="pairs, as in {name: ID}")
    fill: Literal["previous", "linear"] | _Number | None = Field(
        None, description="previous, linear or a number"
    )
    timezone: _Zone | None = Field(None, description="a zone such as Europe/Berlin, UTC or UTC+1")
    time_column: _Text | None = Field(None, description=_PLAIN_TEXT)
    day_first: bool | None = Field(None, description="true or false")
    stamps: _Edge | None = Field(None, description="'start' or 'end'")
    start: _Moment | None = Field(None, description="a time such as 2026-01-15 00:00")
    column: _Text | None = Field(None, description=_PLAIN_TEXT)
    unit: _Unit | None = Field(None, description="a unit such as kW, EUR/MWh or pu")
    scale: _Number | None = Field(None, description="a number")
    pv: Panels | None = Field(
        None,
        description="like {tilt_deg: 30, azimuth_deg: 180, loss_fraction: 0.14}, with 0 for north",
    )
    heat: HeatDemand | None = Field(
        None,
        description="like {type: MFH, year_mwh: 900, hot_water: true, windy: false}, with a type "
        f"among {', '.join(get_args(_Building))}",
    )

    def headings(self) -> list[str]:
        """Returns the headings that these settings expect the file to have."""
        named = (self.column, self.time_column, *self.where, *self.ignore, *self.columns.values())
        return [name for name in named if name]
