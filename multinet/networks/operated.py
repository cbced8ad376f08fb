"""The fields of a branch whose whole-number position a schedule may choose."""

from typing import Any, ClassVar, Self

from multinet.core.records import NonNegative, NonNegativeSeries, documented
from multinet.networks.data import Branch

STAGES = ("switching", "taps")


class Operated(Branch):
    """A switch, a valve or a tap changer."""

    position_field: ClassVar[str]
    """Holds the position before step 1 and in a simulation. It names the result's column too."""
    stage: ClassVar[str] = "switching"
    """What `uncertainty.first_stage` calls it."""

    cost_per_move: NonNegative = documented("Cost of each move to the next position.", 0.0)
    max_moves_per_day: NonNegativeSeries | None = documented(
        "Most such moves since midnight, by the case's clock.", None
    )
    initial_moves: NonNegative = documented("Moves between midnight and step 1.", 0.0)
    set_once: bool = documented("A schedule chooses one position for the whole horizon.", False)

    @property
    def positions(self) -> range:
        """Those that a schedule chooses from. Empty if it has no say."""
        raise NotImplementedError

    @property
    def position(self) -> float:
        return float(getattr(self, self.position_field))

    def as_field(self, position: float) -> Any:
        """A position as `position_field` holds it."""
        return bool(position)

    def fixed_at(self, position: float) -> Self:
        """The same row in this position, with nothing left to choose."""
        changes = {self.position_field: self.as_field(position), "switchable": False}
        return self.model_copy(update=changes)
