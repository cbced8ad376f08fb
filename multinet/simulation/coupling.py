"""The coupled steady state.

Where a balancer feeds back into a network that was solved before it, the passes repeat. Broyden's
method drives them, from the derivatives of the lossless networks, so a cycle converges whatever
its gain.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from multinet.core.arrays import Array, Indices, Mask, Numbers, Values
from multinet.core.errors import NoSteadyState, Violation
from multinet.core.records import Carrier
from multinet.modeling.scope import DEVICE
from multinet.networks.simulation import Balancer
from multinet.problem.system import System
from multinet.simulation.balancers import Room, choose_balancers
from multinet.simulation.failures import failures, first_steps
from multinet.simulation.gauss_seidel import ORDER, Pass, Sweeper
from multinet.simulation.plant import Plant

TOLERANCE = 1e-8
MOST_PASSES = 40
# A balance may stay open by this much, which is within what the replay allows.
OPEN_MW = 5e-7


@dataclass(frozen=True)
class SteadyState:
    values: Values
    """Every decision and state, under the names that the exact model gives them."""
    balancers: dict[Carrier, list[str]]


@dataclass(frozen=True)
class Trial:
    """The last pass, which is a steady state in the steps that have not `failed`."""

    done: Pass
    values: Values
    open_mw: list[tuple[str, str, Numbers]]
    """Each balance that may have stayed open: its element, the cause and the amount."""

    @property
    def failed(self) -> Mask:
        is_open = [abs(amount_mw) > OPEN_MW for _, _, amount_mw in self.open_mw]
        return np.asarray(np.any([~self.done.solved, *is_open], axis=0))

    def open_balances(self, chosen: Callable[[Mask], Indices]) -> Iterator[Violation]:
        """One for each step that `chosen` picks, of those in which every network is solved."""
        is_told = ~self.done.solved
        for element, cause, amount_mw in self.open_mw:
            is_open = (abs(amount_mw) > OPEN_MW) & ~is_told
            is_told = is_told | is_open
            for at in chosen(is_open).tolist():
                open_mw = abs(amount_mw[at]).item()
                yield Violation(element, f"{cause}: {open_mw:.3g} MW", at + 1, open_mw)


def steady_state(
    system: System,
    plan: Values,
    room_mw: Room | None = None,
    balancers: dict[Carrier, list[Balancer]] | None = None,
) -> SteadyState:
    """At the setpoints, or at the plan's decisions where it has them. Raises `NoSteadyState`."""
    plant = Plant(system, plan)
    balancers = balancers or choose_balancers(system, plant, plan, room_mw)
    trial = tried(system, plant, balancers, plan)
    if trial.failed.any():
        found = list(failures(trial.done))
        violations = [*(violation for violation, _ in found), *trial.open_balances(first_steps)]
        violations.sort(key=lambda violation: violation.step or 0)
        if system.case.stores_in_pipes():  # What they hold is unknown after the first failure.
            del violations[1:]
        doubts = [violation for violation, is_certain in found if not is_certain]
        is_certain = any(violation not in doubts for violation in violations)
        raise NoSteadyState(violations, np.flatnonzero(trial.failed) + 1, is_certain)
    names = {carrier: [c.device for c in own if c.device] for carrier, own in balancers.items()}
    return SteadyState(trial.values, names)


def tried(
    system: System, plant: Plant, balancers: dict[Carrier, list[Balancer]], plan: Values
) -> Trial:
    sweeper = Sweeper(system, plant, balancers, plan)
    feedback = [
        (balancer.device, carrier)
        for carrier, own in balancers.items()
        for balancer in own
        if balancer.device is not None
        if any(
            ORDER.index(t.carrier) < ORDER.index(carrier)
            for t in plant.devices[balancer.device].terminals()
        )
    ]
    feedback = list(dict.fromkeys(feedback))  # It may close other islands in other steps.
    done, error_mw = _converge(sweeper, feedback, bool(plan))
    ledger = plant.ledger(done.extras)
    changes = {k: v for p in system.carriers for k, v in p.remembered(done.values, ledger).items()}
    if changes and done.solved.all():
        sweeper = Sweeper(system, plant, balancers, plan | changes)
        done, error_mw = _converge(sweeper, feedback, bool(plan))
    open_mw = list(_open_balances(sweeper, done))
    for (name, _), amount_mw in zip(feedback, error_mw, strict=True):
        cause = "no output closes its balance together with the other networks'"
        open_mw.append((f"{DEVICE} {name}", cause, amount_mw))
    return Trial(done, plant.decisions(done.extras) | done.values, open_mw)


def _open_balances(sweeper: Sweeper, done: Pass) -> Iterator[tuple[str, str, Numbers]]:
    for carrier, attempt in done.attempts.items():
        for balancer, needed_mw in zip(sweeper.balancers[carrier], attempt.needed_mw, strict=True):
            if balancer.device is None:
                yield (
                    f"{carrier} node {balancer.node}",
                    "no device here closes its balance",
                    needed_mw,
                )
    if "heat" in sweeper.system.site.networks:
        for each in sweeper.plant.ledger(done.extras).of_carrier("heat"):
            yield (
                f"{DEVICE} {each.device}",
                "it would have to run backwards, and take in heat",
                each.feed_mw.clip(max=0),
            )


def _converge(
    sweeper: Sweeper, feedback: list[tuple[str, Carrier]], is_planned: bool
) -> tuple[Pass, Numbers]:
    """The last pass, and by how much each feedback still changed in it."""
    if not feedback:
        return sweeper.exact({}), np.zeros((0, 0))

    def change_mw(
        sweep: Callable[..., Pass], guess_mw: Numbers, *earlier: Pass
    ) -> tuple[Pass, Numbers]:
        done = sweep(dict(zip(feedback, guess_mw.T, strict=True)), *earlier)
        return done, np.array([done.extras[key] for key in feedback]).T - guess_mw

    def times(matrices: Array, vectors: Numbers) -> Numbers:
        return np.asarray(np.einsum("sij,sj->si", matrices, vectors))

    count = len(feedback)
    guess_mw = np.ones((sweeper.system.site.horizon.steps, count))
    error_mw = change_mw(sweeper.lossless, guess_mw)[1]
    slopes = [change_mw(sweeper.lossless, guess_mw + unit)[1] - error_mw for unit in np.eye(count)]
    inverse = np.linalg.pinv(np.stack(slopes, axis=2).round(9))
    guess_mw = 0 * guess_mw if is_planned else guess_mw - times(inverse, error_mw)
    done, error_mw = change_mw(sweeper.exact, guess_mw)
    failings = 0 * guess_mw[:, 0]
    for _ in range(MOST_PASSES):
        failings += ~done.solved
        is_open: Mask = (abs(error_mw) > TOLERANCE * abs(guess_mw).clip(1, 10)).any(axis=1)
        if not (is_open & (failings < 4)).any():
            break
        step_mw, before_mw = -times(inverse, error_mw) * is_open[:, None], error_mw
        guess_mw = guess_mw + step_mw
        done, error_mw = change_mw(sweeper.exact, guess_mw, done)
        expected_mw = times(inverse, error_mw - before_mw)
        size = (step_mw * expected_mw).sum(axis=1)
        size = np.where(abs(size) > 0.01 * (step_mw**2).sum(axis=1), size, np.inf)
        row = np.einsum("si,sij->sj", step_mw, inverse) / size[:, None]
        inverse += (step_mw - expected_mw)[:, :, None] * row[:, None, :]
    return done, error_mw.T
