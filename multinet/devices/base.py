"""What every device has."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, get_args

from pydantic import PlainValidator, TypeAdapter

from multinet.core.arrays import Numbers
from multinet.core.horizon import Horizon
from multinet.core.records import CARRIERS, Carrier, Flaw, Name, Row, Series, documented
from multinet.devices.move import Move
from multinet.modeling.scope import DEVICE, Scope

# The kinds of decision that scenarios can share.
Stage = Literal["commitment", "market", "storage", "shifting", "charging", "reserves"]
STAGES: tuple[Stage, ...] = get_args(Stage)


class Terminal(NamedTuple):
    """A device's connection to a carrier."""

    carrier: Carrier
    field: str
    """The field that names the node."""
    supplies: bool


def _slack(value: object) -> object:
    try:
        return value if value in CARRIERS else TypeAdapter(bool).validate_python(value)
    except ValueError:
        raise ValueError(f"must be true, false or a carrier, not {value!r}") from None


# Every class that names a `type`, ours and the user's. A case can only pick from these.
KNOWN_TYPES: dict[str, type["Device"]] = {}
# Shipped after the first release. A program that has its own type of such a name keeps it.
_REPLACEABLE = {"building"}


def _register(kind: type["Device"]) -> None:
    """A user's class may be defined again, as in a notebook."""
    if "type" in vars(kind):
        known = KNOWN_TYPES.get(kind.type, kind)
        is_reserved = known.__module__.startswith("multinet.") and kind.type not in _REPLACEABLE
        if known is not kind and is_reserved:
            raise TypeError(f"{kind.__name__}: multinet has a type '{kind.type}'; choose another")
        KNOWN_TYPES[kind.type] = kind


class Device(Row):
    """Something that exchanges energy with the networks."""

    type: ClassVar[str]
    voltage_rank: ClassVar[int] = 0
    """Of the devices at a reference node, the highest above 0 supplies its reactive power."""
    carrier_fields: ClassVar[dict[str, Carrier]] = {}
    """Fields that mean something for one carrier only."""

    setpoint_mw: Series | None = documented(
        "In a simulation, the quantity that its rating limits; for a store or market, the flow "
        "into the network.",
        None,
    )
    slack: Annotated[bool | Carrier, PlainValidator(_slack)] = documented(
        "In a simulation it closes its network's balance: `true`, or which carrier's.", False
    )

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _register(cls)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        # A worker rebuilds a script's class empty, and fills in its `type` only afterwards.
        _register(self.__class__)
        super().__setstate__(state)

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        if self.slack and not self.balancing_terminals():
            carrier = "" if self.slack is True else f" {self.slack}"
            yield "slack", f"this device cannot close a{carrier} balance"

    def carriers(self) -> set[Carrier]:
        return {terminal.carrier for terminal in self.terminals()}

    def balancing_terminals(self) -> list[Terminal]:
        """The terminals at which it may close a balance, as far as `slack` says."""
        terminals = self.terminals()
        if isinstance(self.slack, bool):
            return [each for each in terminals if each.supplies]
        return [t for t in terminals if t.carrier == self.slack and (t.supplies or terminals[1:])]

    def resting_mw(self, horizon: Horizon) -> Numbers:
        """Its setpoint where it has none."""
        return horizon.series(0.0)

    def running_mw(self, horizon: Horizon) -> Numbers:
        """Where it runs in a simulation, unless a schedule or a balance says otherwise."""
        is_set = self.setpoint_mw is not None
        return horizon.series(self.setpoint_mw) if is_set else self.resting_mw(horizon)

    def shareable(self) -> dict[Stage, str]:
        """The name of its decision of each kind. One that `relate` does not state is ignored."""
        return {}

    def settled_ahead(self) -> list[str]:
        """Its decisions that all scenarios share, whatever `first_stage` says."""
        return []

    def window_fields(self, horizon: Horizon) -> dict[str, Numbers]:
        """Fields that tie a part of the horizon to the whole, by the step with which it ends."""
        return {}

    def window_flaws(self) -> Iterator[Flaw]:
        """Why it cannot be scheduled in windows."""
        yield from ()

    @property
    def can_move(self) -> bool:
        """Whether it can leave its dispatch within a step, as for reserve or after an outage."""
        return False

    def move(self, dispatch: Scope, how: Callable[[Scope], Move]) -> Move:
        """States a move from the dispatch, and gives the scope that has its injections."""
        dispatch.ledger.moves[self.name].append(how)
        self.relate_move(scope := how(dispatch).about(DEVICE, self.name))
        return scope

    def relate_move(self, scope: Move) -> None:
        """States how far it can move, and its injections once it has."""
        self.relate(scope)

    @abstractmethod
    def terminals(self) -> list[Terminal]: ...

    @abstractmethod
    def relate(self, scope: Scope) -> None:
        """States the device's variables, relations, injections and costs."""


class OneCarrierDevice(Device):
    """A device that works on any one carrier."""

    supplies: ClassVar[bool] = True

    carrier: Carrier = documented("What it exchanges.")
    node: Name | None = documented("Left out when the carrier is a hub.", None)

    def terminals(self) -> list[Terminal]:
        return [Terminal(self.carrier, "node", self.supplies)]

    def flaws(self, horizon: Horizon) -> Iterator[Flaw]:
        yield from super().flaws(horizon)
        for field, carrier in self.carrier_fields.items():
            if getattr(self, field) and carrier != self.carrier:
                yield field, f"applies to {carrier} only, and this device carries {self.carrier}"


class Demand(OneCarrierDevice):
    """A customer. Summaries, timetables and charts add these up as the carrier's demand."""

    supplies = False

    @abstractmethod
    def demand_mw(self, horizon: Horizon) -> Numbers:
        """What it takes unless a schedule moves it."""
