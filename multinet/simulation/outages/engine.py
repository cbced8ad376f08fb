"""The exact coupled state after an outage, with the demand it cuts off and the limits it breaks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from multinet.case.cut_off import CutOff, cut_off, remaining
from multinet.case.outages import DEVICES, Outage
from multinet.core.arrays import Mask, Numbers, Values
from multinet.core.errors import Violation
from multinet.core.records import CARRIERS, Carrier
from multinet.devices.burner import Burner
from multinet.modeling.ledger import HUB, Ledger
from multinet.modeling.scope import DEVICE, REACTIVE, flow_name
from multinet.networks.gas.equations import PRESSURE, Weymouth
from multinet.networks.simulation import IDLE_MW, Balancer
from multinet.problem.replay import beyond_tolerance
from multinet.problem.system import System
from multinet.schema.fields import CaseFields
from multinet.simulation.balancers import appointed
from multinet.simulation.coupling import Trial, tried
from multinet.simulation.failures import explained
from multinet.simulation.gauss_seidel import ORDER
from multinet.simulation.outages import chain, remains
from multinet.simulation.outages.aftermath import Aftermath, Effect, NoState, State
from multinet.simulation.outages.limits import LimitScope
from multinet.simulation.outages.rated import RatedPlant
from multinet.simulation.outages.remains import Tables
from multinet.simulation.outages.takeover import Needs, Takeover
from multinet.simulation.plant import Plant

# Who balances depends on the losses, which are known only once it has been chosen.
MOST_CHOICES = 3


@dataclass
class Solved:
    state: State
    trial: Trial
    plant: RatedPlant
    """As planned, before any source stops."""
    stops: dict[str, Mask]
    ledger: Ledger


@dataclass
class Before:
    """The state without any outage, in steps that have one topology."""

    case: CaseFields
    cut: CutOff
    solved: Solved
    tables: Tables
    aftermath: Aftermath


class Outages:
    def __init__(
        self, system: System, plan: Values, cascade: bool = True, ranking: Sequence[str] = ()
    ) -> None:
        """`plan` has a schedule's values, or none for the setpoints.

        With `cascade`, burners trip below their node's lowest pressure, and heat sources stop when
        their heat is not taken. The first device of `ranking` that can close a balance does so.
        """
        self._cascade, self._plan = cascade, Tables(system, plan)
        self.steps = system.site.horizon.steps
        case, always = remains.steady(system.case), np.ones(self.steps, dtype=bool)
        self.befores = [self._before(case, always, ranking)]
        self.before = Aftermath(None)
        for before in self.befores:
            self.before.add(before.aftermath)
        self._broken = {breach.key: breach.value for breach in self.before.breaches}

    def _before(self, case: CaseFields, steps: Mask, ranking: Sequence[str]) -> Before:
        system = System(case, simulated=True)
        plan = self._plan.plan(system)
        ledger = Plant(system, plan).ledger({})
        system = System(remains.held_anew(case, case, self._plan, ledger), simulated=True)
        plant = Plant(system, plan)
        self._appointed = [*_ranked(plant, ranking), *appointed(system, plant, plan)]
        solved = self._solve(system, plan, steps, None)
        aftermath = self._judge(solved, None)
        tables = Tables(system, solved.state.values)
        return Before(system.case, cut_off(system.case), solved, tables, aftermath)

    def after(self, outage: Outage, moved: Values | None = None) -> Aftermath:
        """`moved` has the decisions of the devices that respond to this outage."""
        aftermath = Aftermath(outage)
        for before in self.befores:
            case, steps = before.case, before.solved.state.steps
            if outage.section == DEVICES:
                ledger = before.solved.ledger
                case = remains.with_new_reference(case, outage.name, before.tables, ledger)
            causes = {outage.path: ""}
            for part in self._follow(before, case, before.cut, causes, steps, moved or {}):
                aftermath.add(part)
        return self.compared(aftermath)

    def each(self, outages: Sequence[Outage]) -> list[Aftermath]:
        """Without their states, which would fill the memory."""
        return [replace(self.after(outage), states=[]) for outage in outages]

    def compared(self, aftermath: Aftermath) -> Aftermath:
        """With the earlier value of each limit that was broken before."""
        aftermath.breaches = [
            breach._replace(before=self._broken[breach.key])
            if breach.key in self._broken
            else breach
            for breach in aftermath.breaches
        ]
        return aftermath

    def _follow(
        self,
        before: Before,
        case: CaseFields,
        known: CutOff,
        causes: Mapping[str, str],
        steps: Mask,
        moved: Values,
    ) -> Iterator[Aftermath]:
        """What these failures lead to, on top of what is `known` to be out."""
        cut, ledger = cut_off(case, known.out | causes.keys()), before.solved.ledger
        yield Aftermath(
            None, effects=[Effect(t, steps) for t in chain.losses(case, cut, known, causes)]
        )
        left = remains.held_anew(case, remaining(case, cut.out), before.tables, ledger)
        if (system := System(left, simulated=True)).carriers:
            solved = self._solve(system, self._plan.plan(system) | moved, steps, before)
            for tripped, own in _trips(solved, before) if self._cascade else ():
                steps = steps & ~own
                yield from self._follow(before, case, cut, tripped, own, moved)
            if steps.any():
                solved.state = solved.state._replace(steps=steps)
                yield self._judge(solved, before)
        lost = {device.name for device in cut.devices if chain.is_customer(device)}
        cut_mw: dict[tuple[str, Carrier], Numbers] = {}
        for each in (each for each in ledger.injections if each.device in lost):
            if (drawn_mw := each.draw_mw * (steps & (each.draw_mw > IDLE_MW))).any():
                key = each.device, each.carrier
                cut_mw[key] = cut_mw.get(key, 0.0) + drawn_mw
        yield Aftermath(None, cut_off_mw=cut_mw)

    def _solve(self, system: System, plan: Values, steps: Mask, before: Before | None) -> Solved:
        earlier = before.solved.state.values if before else {}
        cascades = self._cascade and before is not None
        plant = RatedPlant(system, plan, earlier, cascades)
        takeover = Takeover(system, plant, self._appointed, cascades)
        needs, solved = _estimated(system, plant, before, bool(plan)), None
        for _ in range(MOST_CHOICES):
            balancers, stops = takeover.choose(plan, needs)
            if solved and _turns(balancers, steps) == _turns(solved.state.balancers, steps):
                break
            own = plant.replanned(released := _released(plant, plan, balancers, stops))
            trial = tried(system, own, balancers, plan | released)
            state = State(steps, system, trial.values, balancers, trial.failed)
            solved = Solved(state, trial, plant, stops, own.ledger(trial.done.extras))
            needs = _needed(solved, needs)
        assert solved is not None
        return solved

    def _judge(self, solved: Solved, before: Before | None) -> Aftermath:
        steps, system, values, balancers, failed = solved.state
        earlier = before.solved.state.values if before else values
        scope = LimitScope(system, values, earlier, steps & ~failed)
        balanced = {b.device: c for c, own in balancers.items() for b in own if b.device}
        scope.check_devices(system, balanced)
        solved.plant.saturated(scope.ledger, solved.trial.done.extras)
        for physics in system.carriers:
            scope.check_network(physics)
        failed = failed | np.any(list(scope.unsound.values()), axis=0)
        solved.state, holds = solved.state._replace(failed=failed), steps & ~failed
        aftermath = Aftermath(
            None,
            [each for each in scope.breaches.values() if holds[each.step - 1]],
            failures=list(_failures(solved, scope.unsound)),
            states=[solved.state],
        )
        for name, stops in solved.stops.items():
            if (stops & steps).any():
                text = f"{name} stops, as its heat is not taken"
                aftermath.effects.append(Effect(text, stops & steps))
        for carrier in ORDER:
            for balancer in (each for each in balancers.get(carrier, ()) if each.device):
                name = balancer.device or ""
                fed_mw = _fed_mw(solved.ledger, name, carrier)
                former_mw = _fed_mw(before.solved.ledger, name, carrier) if before else fed_mw
                most_mw, turn = solved.plant.most_mw(name, carrier), balancer.steps & holds
                aftermath.add(
                    Aftermath.of_balancer(name, carrier, former_mw, fed_mw, most_mw, steps=turn)
                )
        return aftermath


def _fed_mw(ledger: Ledger, name: str, carrier: Carrier) -> Numbers:
    return next(each.p_mw for each in ledger.of_carrier(carrier) if each.device == name)


def _ranked(plant: Plant, ranking: Sequence[str]) -> Iterator[tuple[Carrier, str, str]]:
    for device in (plant.devices[name] for name in ranking if name in plant.devices):
        for carrier, field, _ in device.balancing_terminals():
            yield carrier, getattr(device, field) or HUB, device.name


def _turns(balancers: dict[Carrier, list[Balancer]], steps: Mask) -> set[tuple[object, ...]]:
    return {
        (carrier, each.device, (each.steps & steps).tobytes())
        for carrier, own in balancers.items()
        for each in own
        if (each.steps & steps).any()
    }


def _estimated(system: System, plant: Plant, before: Before | None, is_planned: bool) -> Needs:
    """Each island's need, if it loses the same share of what is drawn as its network did."""
    needs: Needs = {}
    ledger = plant.ledger({})
    for physics in system.carriers:
        earlier = (before.solved.ledger if before else ledger).of_carrier(physics.carrier)
        drawn_mw = sum(each.draw_mw for each in earlier)
        lost = sum(each.p_mw for each in earlier) / np.maximum(drawn_mw, IDLE_MW)
        lost = np.nan_to_num(lost) * (before is not None or is_planned)
        need_mw = lost * physics.injected(ledger, "draw_mw") - physics.injected(ledger)
        islands = np.array([physics.island_of[name] for name in physics.node_names])
        for island in np.unique(islands).tolist():
            needs[physics.carrier, island] = need_mw[islands == island].sum(axis=0)
    return needs


def _needed(solved: Solved, estimated: Needs) -> Needs:
    """As it turned out, or without any loss in the steps that have no state."""
    needs = {key: np.zeros_like(need_mw) for key, need_mw in estimated.items()}
    for carrier, attempt in solved.trial.done.attempts.items():
        island_of = attempt.physics.island_of
        for balancer in (each for each in solved.state.balancers[carrier] if each.device):
            extra_mw = solved.trial.done.extras[balancer.device or "", carrier]
            needs[carrier, island_of[balancer.node]] += extra_mw * balancer.steps
        for name, stops in solved.stops.items() if carrier == "heat" else ():
            planned = solved.plant.at_setpoints[name].injection(carrier)
            needs[carrier, island_of[planned.node]] -= planned.p_mw * stops
    return needs


def _released(
    plant: Plant, plan: Values, balancers: dict[Carrier, list[Balancer]], stops: dict[str, Mask]
) -> Values:
    """Changes to the plan: a source that stops gives nothing, and one that balances heat may."""
    changed: Values = {}
    for name, steps in stops.items():
        scope = plant.at_setpoints[name]
        keys = [scope.key(flow_name(carrier)) for carrier in scope.flows]
        keys += [key for key in map(scope.key, ("on", REACTIVE)) if key in plan]
        changed |= {key: np.where(steps, 0.0, scope.known[key]) for key in keys}
    for balancer in balancers.get("heat", ()):
        if (key := (DEVICE, balancer.device or "", "on")) in plan:
            fed_mw = plant.at_setpoints[key[1]].injection("heat").p_mw
            changed[key] = np.where(
                balancer.steps & (fed_mw > IDLE_MW), 0.0, changed.get(key, plan[key])
            )
    return changed


def _trips(solved: Solved, before: Before) -> Iterator[tuple[dict[str, str], Mask]]:
    """In each step, the burners at the node that the outage takes furthest below its pressure."""
    steps, system, values, _, _ = solved.state
    gas = next((each for each in system.carriers if isinstance(each, Weymouth)), None)
    burners = [each for each in system.devices if isinstance(each, Burner) and each.burns_gas]
    if gas is None or not burners:
        return
    nodes = [burner.gas_node or HUB for burner in burners]
    rows = gas.positions(nodes)
    earlier_bara = np.array([before.tables.of("gas_nodes", "p_bara", node) for node in nodes])
    squared, least = values[PRESSURE][rows], gas.min_p_bara[rows] ** 2
    burns = np.array([_fed_mw(solved.ledger, each.name, "gas") < -IDLE_MW for each in burners])
    is_low = beyond_tolerance(least - squared, least, squared) & np.isfinite(squared)
    is_low &= burns & steps & ~beyond_tolerance(least - earlier_bara**2, least, earlier_bara**2)
    worst = np.where(is_low, squared - least, np.inf).argmin(axis=0)
    for row in np.unique(worst[is_low.any(axis=0)]).tolist():
        name, node = burners[row].name, nodes[row]
        text = f"{name} trips, as the pressure at gas node {node} falls too low"
        yield {f"{DEVICES}.{name}": text}, is_low.any(axis=0) & (worst == row)


def _failures(solved: Solved, unsound: Mapping[Carrier, Mask]) -> Iterator[NoState]:
    steps, trial = solved.state.steps, solved.trial
    for carrier, attempt in trial.done.attempts.items():
        if (failing := np.flatnonzero(steps & ~attempt.solved)).size:
            yield from (NoState(carrier, violation) for violation, _ in explained(attempt, failing))
        for step in np.flatnonzero(unsound[carrier]).tolist():
            cause = "the state that was found fails the check of its equations"
            yield NoState(carrier, Violation(f"{carrier} network", cause, step + 1))
    for violation in trial.open_balances(lambda is_open: np.flatnonzero(is_open & steps)):
        carrier = next((c for c in CARRIERS if violation.element.startswith(f"{c} ")), "heat")
        yield NoState(carrier, replace(violation, amount=None))
