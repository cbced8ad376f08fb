"""The base of every record in a case, and the field types that records share."""

import math
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from multinet.core.horizon import Horizon, SeriesValue
from multinet.core.limiting import Limiting

Carrier = Literal["power", "gas", "heat", "hydrogen"]
CARRIERS: tuple[Carrier, ...] = get_args(Carrier)
# Those that a case can give a network. The others are always hubs.
NETWORKED: tuple[Carrier, ...] = ("power", "gas", "heat")

LARGEST = 1e12
# Of what must be above 0, and so may be divided by.
SMALLEST = 1e-15
# The air has more than 0.25 bar at any node's height, so no absolute pressure is 0 or less.
LEAST_BARG = -0.25
# The one scenario of a case that has none.
BASE = "base"

# A mistake inside one record: the field, and what is wrong with it.
Flaw = tuple[str, str]


def read_number(value: object) -> float | None:
    """The number that a value spells, finite or not; None if it spells none."""
    if type(value) is float:  # A year of profiles has so many that the tests below would tell.
        return value
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return None
    if isinstance(value, str) and value.lower().lstrip("+-") in (".nan", ".inf"):
        value = value.replace(".", "")
    try:
        return float(value)
    except (ValueError, OverflowError):
        return None


def _finite(value: object) -> float:
    number = read_number(value)
    if number is None:
        raise ValueError(f"must be a number, not {'empty' if value is None else repr(value)}")
    if not math.isfinite(number):
        raise ValueError(f"must be a finite number, not {'NaN' if math.isnan(number) else number}")
    if abs(number) > LARGEST:
        raise ValueError(
            f"must be within ±{LARGEST:g}, not {number:g}; a limit left out is no limit"
        )
    return number


def _divisor(number: float) -> float:
    if number < SMALLEST:
        raise ValueError(f"must be at least {SMALLEST:g}, not {number:g}; check its unit")
    return number


def read_numbers(values: object) -> tuple[float, ...]:
    """A list of finite numbers, one a step."""
    if not isinstance(values, list | tuple):
        raise ValueError("must be a list of numbers, one a step")
    # A year of profiles is checked at once. Their sum is finite only if each of them is.
    is_plain = set(map(type, values)) == {float} and math.isfinite(sum(values))
    if is_plain and max(map(abs, values)) <= LARGEST:
        return tuple(values)
    numbers, mistakes = [], []
    for step, value in enumerate(values, start=1):
        try:
            numbers.append(_finite(value))
        except ValueError as error:
            mistakes.append(f"step {step} {error}")
    if mistakes:
        more = f" (and {len(mistakes) - 3} more steps)" if len(mistakes) > 3 else ""
        raise ValueError("; ".join(mistakes[:3]) + more)
    return tuple(numbers)


def tidy_name(text: str) -> str:
    """Names that look the same are the same, however their accents and spaces are stored."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u202f", " ")
    return text.strip().strip("\u200b\ufeff")


def _series(value: object) -> SeriesValue:
    if read_number(value) is not None:
        return _finite(value)
    if isinstance(value, str):
        return tidy_name(value)
    if isinstance(value, dict) and "file" in value:
        raise ValueError("put the file under `profiles`, and give that profile's name here")
    if not isinstance(value, list | tuple):
        raise ValueError("must be a number, a list with a value a step, or a profile's name")
    return read_numbers(value)


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Real) or not str(value).strip():
        raise ValueError("must be a name")
    name = tidy_name(str(value))
    # Persian words and some emoji have joiners within them.
    if not name.replace("\u200c", "").replace("\u200d", "").isprintable():
        raise ValueError("a name cannot hold line breaks or other control characters")
    return name


def listed(value: object) -> object:
    """For a list of names, of which a single one may stand alone."""
    return value if isinstance(value, list | tuple) else [value]


@dataclass(frozen=True)
class Varying:
    """Marks a field that can vary in time, with the range that each of its values must keep."""

    lowest: float = -math.inf
    highest: float = math.inf
    above_lowest: bool = False
    keeps_sign: bool = False
    """Either sign is valid, but a random draw must not turn its forecast's."""


_AnySeries = Annotated[SeriesValue, PlainValidator(_series)]
Series = Annotated[_AnySeries, Varying()]
DemandSeries = Annotated[_AnySeries, Varying(keeps_sign=True)]
NonNegativeSeries = Annotated[_AnySeries, Varying(0)]
PositiveSeries = Annotated[_AnySeries, Varying(0, above_lowest=True)]
ShareSeries = Annotated[_AnySeries, Varying(0, 1)]
RatioSeries = Annotated[_AnySeries, Varying(1)]
GaugeSeries = Annotated[_AnySeries, Varying(LEAST_BARG)]
GroundSeries = Annotated[_AnySeries, Varying(-90, 100)]
WaterSeries = Annotated[_AnySeries, Varying(0, 250)]

Name = Annotated[str, BeforeValidator(_name)]
Number = Annotated[float, BeforeValidator(_finite)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0), AfterValidator(_divisor)]
Share = Annotated[Number, Field(ge=0, le=1)]
Gauge = Annotated[Number, Field(ge=LEAST_BARG)]
Efficiency = Annotated[Number, Field(gt=0, le=1)]


class Profiles(Mapping[str, tuple[float, ...]]):
    """Named lists with a value a step, which cannot be changed."""

    def __init__(self, lists: Mapping[str, tuple[float, ...]], gauge: Iterable[str] = ()) -> None:
        self._lists = dict(lists)
        self.gauge = frozenset(gauge)
        """The names of those in barg, which a later change must not take for absolute."""

    def __getitem__(self, name: str) -> tuple[float, ...]:
        return self._lists[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._lists)

    def __len__(self) -> int:
        return len(self._lists)

    def __hash__(self) -> int:
        return hash(frozenset(self._lists.items()))

    def __repr__(self) -> str:
        return repr(self._lists)


def documented(description: str, default: Any = ..., *, alias: str | None = None) -> Any:
    """A field with the text that the reference tables show for it."""
    return Field(default, description=description, alias=alias)


class Record(BaseModel):
    """A frozen part of a case that refuses unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    # The fields that are tables, each with the class of its rows.
    tables: ClassVar[Mapping[str, type["Row"]]] = {}
    # The fields that are sections, each with its class.
    sections: ClassVar[Mapping[str, type["Record"]]] = {}

    @classmethod
    @cache
    def field_names(cls) -> Mapping[str, str]:
        """Each field as users write it, with the attribute that holds it."""
        return {field.alias or name: name for name, field in cls.model_fields.items()}

    @classmethod
    @cache
    def varying(cls, attribute: str) -> Varying | None:
        """The range of a field that can vary in time; None for any other field."""
        return next((mark for mark in cls._marks(attribute) if isinstance(mark, Varying)), None)

    @classmethod
    @cache
    def limit_fields(cls) -> Mapping[str, Limiting]:
        """The attributes that are limits, by their marks or else by their names."""
        limits = {}
        for name in cls.model_fields:
            own = (mark for mark in cls._marks(name) if isinstance(mark, Limiting))
            limits[name] = next(own, None) or Limiting.by_name(name)
        return {name: limit for name, limit in limits.items() if limit.side}

    @classmethod
    @cache
    def value_range(cls, attribute: str) -> tuple[float, float]:
        """The lowest and the highest number that a field takes."""
        allowed, marks = cls.varying(attribute) or Varying(), cls._marks(attribute)
        return (
            max([allowed.lowest, *(mark.ge for mark in marks if hasattr(mark, "ge"))]),
            min([allowed.highest, *(mark.le for mark in marks if hasattr(mark, "le"))]),
        )

    @classmethod
    def _marks(cls, attribute: str) -> list[Any]:
        """What is annotated on a field's type, also where the field may be None."""
        field = cls.model_fields[attribute]
        marks = list(field.metadata)
        for choice in get_args(field.annotation):
            for mark in getattr(choice, "__metadata__", ()):
                marks += getattr(mark, "metadata", [mark])
        return marks

    @classmethod
    @cache
    def point_lists(cls) -> list[str]:
        """The fields that list records without names, such as a curve's points."""
        return [
            name
            for name, field in cls.model_fields.items()
            for choice in get_args(field.annotation)
            for entry in get_args(choice)[:1]
            if isinstance(entry, type) and issubclass(entry, Record) and name not in cls.tables
        ]

    def records(self) -> Iterator["Record"]:
        """Itself, and every section and row within it."""
        yield self
        parts = [getattr(self, section) for section in self.sections]
        parts += [row for table in self.tables for row in getattr(self, table) or ()]
        for part in filter(None, parts):
            yield from part.records()

    def profile_uses(self) -> Iterator[tuple[str, str, Varying]]:
        """Each field that names a profile, with that name and the range that the field allows."""
        for field, value in vars(self).items():
            if isinstance(value, str) and (allowed := self.varying(field)):
                yield field, value, allowed

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        """Conflicts among fields that are each valid. `min_x` above `max_x` is found for you."""
        yield from ()


class Row(Record):
    """A named row of a table."""

    name: Name = documented("Unique in its table.")
    in_service: bool = documented("`false` leaves the row out.", True)
