"""The top level of a case."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, model_validator

from multinet.constraints.budget import Budget
from multinet.constraints.constraint import CONSTRAINTS, Constraint
from multinet.constraints.reserve import RESERVES, Reserve
from multinet.constraints.revenue import REVENUES, Revenue
from multinet.constraints.security import SECURITY, Modelled, Security
from multinet.core.errors import InputError
from multinet.core.horizon import Horizon
from multinet.core.limiting import UPPER, Limiting
from multinet.core.records import (
    NETWORKED,
    Carrier,
    Name,
    NonNegative,
    NonNegativeSeries,
    Profiles,
    Record,
    Row,
    documented,
    read_number,
)
from multinet.core.time_axis import Time
from multinet.devices.base import KNOWN_TYPES, Device
from multinet.devices.market import Market
from multinet.devices.storage import Storage
from multinet.markets.data import Wholesale
from multinet.networks.data import Network
from multinet.networks.gas.data import GasNetwork
from multinet.networks.heat.data import HeatNetwork
from multinet.networks.power.data import PowerNetwork
from multinet.schema.curves import CURVES, Curve, curve_profiles
from multinet.schema.design import Design
from multinet.schema.uncertainty import Uncertainty

# Of cases, studies and results. docs/results.md says what a later one has to do.
FORMAT = 1
# Fields of a file that are resolved on reading, and so are no part of a case.
EXTENDS, CHANGES = "extends", "changes"


def known_format(number: float) -> float:
    if number != FORMAT:
        cure = "; upgrade multinet to open it" if number > FORMAT else ""
        other = str(number).removesuffix(".0")
        raise ValueError(f"this version of multinet reads format {FORMAT}, not {other:.20}{cure}")
    return number


def refuse_other_format(place: object, stated: object) -> None:
    """Checks the format first, since other checks would take a newer one's fields for mistakes."""
    try:
        if (number := read_number(stated)) is not None:
            known_format(number)
    except ValueError as error:
        raise InputError.at(place, str(error)) from None


class Co2(Record):
    """CO₂ is always counted, from the devices' `co2_t_per_mwh`."""

    price_per_t: NonNegativeSeries = documented("Charged to the device that emits.", 0.0)
    cap_t: Annotated[NonNegative | None, Limiting(UPPER, "t")] = documented(
        "Most that may be emitted over the horizon.", None
    )


class CaseFields(Record):
    """A carrier without its network section is one lossless hub."""

    tables: ClassVar[Mapping[str, type[Row]]] = {
        "devices": Device,
        CONSTRAINTS: Constraint,
        REVENUES: Revenue,
        RESERVES: Reserve,
        CURVES: Curve,
    }
    sections: ClassVar[Mapping[str, type[Record]]] = {
        "time": Time,
        "co2": Co2,
        "power": PowerNetwork,
        "gas": GasNetwork,
        "heat": HeatNetwork,
        "uncertainty": Uncertainty,
        "wholesale": Wholesale,
        "design": Design,
        SECURITY: Security,
    }

    format: Annotated[int, AfterValidator(known_format)] = documented("Of this file.", FORMAT)
    name: Name = documented("Also names the default result folder.")
    description: str = documented("One line about the case.", "")
    currency: Name = documented("A label for every cost and price.")
    time: Time = documented("A section.")
    profiles: Any = documented("Named lists with a value a step.", Profiles({}))
    co2: Co2 = documented("A section.", Co2.model_construct())
    power: PowerNetwork | None = documented("A section.", None)
    gas: GasNetwork | None = documented("A section.", None)
    heat: HeatNetwork | None = documented("A section.", None)
    uncertainty: Uncertainty = documented("A section.", Uncertainty.model_construct())
    wholesale: Wholesale | None = documented("A section.", None)
    design: Design | None = documented("A section.", None)
    security: Security | None = documented("A section.", None)
    devices: tuple[Device, ...] = documented("A table; `type` picks each row's fields.")
    constraints: tuple[Constraint, ...] = documented("A table of your own linear rules.", ())
    revenues: tuple[Revenue, ...] = documented("A table of what units earn by the MWh.", ())
    reserves: tuple[Reserve, ...] = documented("A table of power that is kept ready.", ())
    curves: tuple[Curve, ...] = documented("A table of profiles that follow another.", ())

    @model_validator(mode="after")
    def _with_its_water(self) -> Self:
        # A faulty field is None here, and is reported with the others.
        if (heat := self.heat) and heat.density_kg_per_m3 and heat.cp_j_per_kg_k:
            for tank in (d for d in self.devices if isinstance(d, Storage)):
                tank.fill_from(heat)
        return self

    def horizon(self) -> Horizon:
        horizon = self.time.horizon(self.profiles)
        if not self.curves:
            return horizon
        return replace(horizon, profiles={**self.profiles, **curve_profiles(self.curves, horizon)})

    def networks(self) -> dict[Carrier, Network]:
        return {carrier: network for carrier in NETWORKED if (network := getattr(self, carrier))}

    def stores_in_pipes(self) -> bool:
        return bool((self.gas and self.gas.linepack) or (self.heat and self.heat.transport_delay))

    def fails_by_profile(self) -> bool:
        """Whether a branch's availability is a profile, which scenarios may replace."""
        tables = (rows for n in self.networks().values() for rows in n.branch_tables().values())
        return any(isinstance(row.availability, str) for rows in tables for row in rows)

    def with_modelled(self, modelled: Iterable[Modelled]) -> Self:
        """Returns the same case, whose models hold the states after these outages."""
        security = self.security and self.security.with_modelled(modelled)
        return self.model_copy(update={SECURITY: security}) if security else self

    def live_devices(self) -> list[Device]:
        return [device for device in self.devices if device.in_service]

    def budgets(self) -> list[Budget]:
        """Returns the rules and revenues in service that bound a total over time."""
        rows = (*self.constraints, *self.revenues)
        return [row for row in rows if row.in_service and row.has_total]

    def bidders(self) -> dict[str, str]:
        """Returns the wholesale node of each market that has one."""
        markets = (device for device in self.live_devices() if isinstance(device, Market))
        return {each.name: each.wholesale_node for each in markets if each.wholesale_node}


SECTIONS = CaseFields.sections


def row_class(table_class: type[Row], row: Mapping[str, Any]) -> type[Row] | None:
    """Returns the class that validates this row, or None for a device of unknown type."""
    return KNOWN_TYPES.get(str(row.get("type"))) if table_class is Device else table_class
