"""Describes which nodal prices of a schedule are empty."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, get_args

from multinet.core.errors import steps_text
from multinet.core.records import Carrier
from multinet.networks.physics import PRICE

if TYPE_CHECKING:
    import pandas as pd


def empty_prices(tables: Mapping[str, "pd.DataFrame"]) -> dict[str, str]:
    """Returns a sentence for each carrier that has empty prices."""
    texts = {}
    for carrier in get_args(Carrier):
        nodes = tables.get(f"{carrier}_nodes")
        if nodes is not None and PRICE in nodes and (is_empty := nodes[PRICE].isna()).any():
            when = steps_text(nodes["step"][is_empty].unique().tolist())
            share = f"{is_empty.sum():,} of {len(nodes):,}"
            texts[carrier] = f"Empty prices of {carrier}: {share}, in {when}."
    return texts
