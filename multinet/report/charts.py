"""What a page is made of. `assets/` has a script that draws each kind of chart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

# Okabe and Ito's colours and two of Tol's, which stay apart with every common colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, "#56B4E9", "#CC79A7", "#332288", "#F0E442", "#882255")
INK, GREY = "#1F2933", "#8793A0"


@dataclass(frozen=True)
class Chart:
    kind: str
    key: str
    """Unique on the page: its anchor, and the name of its exported file."""
    title: str
    caption: str
    content: Mapping[str, Any]
    """What the kind's script reads. It may hold arrays."""
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The options of each menu above the chart, by the menu's label."""
    wide: bool = False


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    introduction: str
    charts: Sequence[Chart]
